// exp(-chi^2 / 2) of Rubin et al. (2015), Eqs. 1 and 2, as in their Sec. 4.1. The dispersions
// and the clipping were iterated beforehand and are fixed here.
functions {
  #include functions/distances.stan
  #include functions/probes.stan
  #include functions/host.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/probes_data.stan
  int<lower=1> N;
  vector[N] mu_linear;
  matrix[N, n_z_nodes] z_basis;
  vector[N] mb;
  vector[N] x1;
  vector[N] c;
  matrix[N, 6] covariance;  // mm, xx, cc, mx, mc, xc; mm holds every grey dispersion
  vector[N] p_high_mass;
  vector[N] host_fading;
  int<lower=0, upper=1> has_host_step;
  int<lower=0, upper=1> has_host_evolution;
  int<lower=0> n_systematics;
  matrix[N, n_systematics] d_mb;
  matrix[N, n_systematics] d_x1;
  matrix[N, n_systematics] d_c;
  // Further terms of the magnitude, with the Gaussian priors of their coefficients
  int<lower=0> n_terms;
  matrix[N, n_terms] term_columns;
  vector[n_terms] term_mean;
  vector[n_terms] term_sd;
  // Far from the data chi^2 levels off in the slopes, so they need bounds to be proper.
  vector[2] alpha_range;
  vector[2] beta_range;
  vector[2] delta_0_range;
}
parameters {
  vector<lower=cosmology_lower, upper=cosmology_upper>[n_cosmology] cosmology;
  real M_B;
  real<lower=alpha_range[1], upper=alpha_range[2]> alpha;
  real<lower=beta_range[1], upper=beta_range[2]> beta;
  vector<lower=delta_0_range[1], upper=delta_0_range[2]>[has_host_step] delta_0;
  vector<lower=0, upper=1>[has_host_evolution] delta_ratio;
  vector[n_terms] term_pull;
  vector[n_systematics] systematic;
}
transformed parameters {
  vector[n_terms] coefficient = term_mean + term_sd .* term_pull;
}
model {
  vector[n_universe] universe = cosmology_fixed + cosmology_map * cosmology;
  vector[N] residual = mb + alpha * x1 - beta * c - M_B - mu_linear
                       - z_basis * node_moduli(universe, z_node, z_average);
  vector[6] weights = [1, square(alpha), square(beta), 2 * alpha, -2 * beta, -2 * alpha * beta]';
  if (has_host_step) {
    residual += p_high_mass
                .* host_step(host_fading, delta_0[1], has_host_evolution ? sum(delta_ratio) : 1.0);
  }
  if (n_terms > 0) {
    residual -= term_columns * coefficient;
    target += -0.5 * dot_self(term_pull);
  }
  if (n_systematics > 0) {
    residual -= d_mb * systematic + alpha * (d_x1 * systematic) - beta * (d_c * systematic);
  }
  target += -0.5 * (sum(square(residual) ./ (covariance * weights)) + dot_self(systematic));
  if (n_probe_values > 0) {
    target += probes_log_likelihood(universe, probe_a_inv, probe_light, probe_weights,
                                    probe_powers, probe_measured, probe_whiten, probe_gain);
  }
}
