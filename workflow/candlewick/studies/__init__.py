"""Repeated fits of any model: variants, ensembles, reweighting and calibration."""
