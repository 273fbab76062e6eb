"""Candlewick: Bayesian Type Ia supernova cosmology."""

from candlewick import _compat

__version__ = "0.1.0"

_compat.install()
