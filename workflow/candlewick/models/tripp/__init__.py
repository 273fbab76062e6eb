"""The classic Tripp fit with iterated dispersion and clipping, kept as a baseline."""
