"""UNITY, the hierarchical model of Rubin et al. (2015)."""
