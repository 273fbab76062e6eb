"""SALT2 and SALT3 fits to optical light curves, with derivatives for calibration."""
