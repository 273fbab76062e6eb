"""The toy model of Kunz et al. (2007), over many draws."""
