"""BEAMS: cosmology from contaminated samples (Kunz et al. 2007, 2012)."""
