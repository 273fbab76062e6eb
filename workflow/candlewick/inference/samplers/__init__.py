"""The samplers, and their warm-up."""
