// Nearby distances, to first order in redshift.
data {
  int<lower=1> n;
  vector[n] z;
  vector[n] mu;
  vector[n] mu_err;
  real<lower=0> prior_sd;
}
parameters {
  real intercept;
  real q0;
}
model {
  q0 ~ normal(0, prior_sd);
  mu ~ normal(intercept + 5 * log10(z) + 1.086 * (1 - q0) * z, mu_err);
}
