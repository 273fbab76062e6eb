"""The classic fit to distances with a full covariance, kept as a baseline."""
