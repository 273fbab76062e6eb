"""Simulated surveys for `unity_dust`, and its calibration."""
