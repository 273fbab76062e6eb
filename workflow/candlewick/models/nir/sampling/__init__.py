"""Training by the Gibbs sampler or by Stan, and cross-validation."""
