"""Reading light curves."""
