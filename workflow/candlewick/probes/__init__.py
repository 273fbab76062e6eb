"""The physics and the likelihood of baryon acoustic oscillations (BAO) and of the CMB."""
