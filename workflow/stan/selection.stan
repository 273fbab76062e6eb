// The toy models of Hinton, Kim & Davis (2017): K independent normal variables, seen only where
// plane . (x, y) is above a threshold. The sample's means and deviations are sufficient.
data {
  int<lower=1> N;
  int<lower=1, upper=2> K;
  vector[K] sample_mean;
  vector<lower=0>[K] sample_sd;
  // Uniform priors need ends: a truncated normal's likelihood levels off as mu falls.
  vector<lower=0>[K] reach;
  int<lower=0, upper=1> is_corrected;
  real threshold;
  vector[K] plane;
}
transformed data {
  vector[K] lowest = sample_mean - reach;
  vector[K] highest = sample_mean + reach;
}
parameters {
  vector<lower=lowest, upper=highest>[K] mu;
  vector<lower=0, upper=reach>[K] sigma;
}
model {
  // Eq. 11
  target += -N * sum(log(sigma)
                     + 0.5 * (square(sample_sd) + square(sample_mean - mu)) ./ square(sigma));
  // Eqs. 18 and 27
  if (is_corrected) {
    real width = sqrt(2 * dot_self(plane .* sigma));
    target += -N * log(0.5 * erfc((threshold - dot_product(plane, mu)) / width));
  }
}
