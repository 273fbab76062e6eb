// A Gaussian fit to distances. Python has already whitened by their covariance and projected
// onto the redshift nodes, so the cost does not depend on the number of supernovae.
functions {
  #include functions/distances.stan
  #include functions/probes.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/probes_data.stan
  #include functions/cosmology_prior_data.stan
  int<lower=1> n_modes;
  vector[n_modes] projected;
  matrix[n_modes, n_z_nodes] response;
  int<lower=0, upper=1> has_ladder;
  vector[has_ladder * n_modes] ladder_response;  // to a shift of the calibrators alone
}
parameters {
  vector<lower=cosmology_lower, upper=cosmology_upper>[n_cosmology] cosmology;
  real mu_offset;
  vector[has_ladder] H0;  // far from zero, so it needs no bound
}
model {
  vector[n_universe] universe = cosmology_fixed + cosmology_map * cosmology;
  vector[n_z_nodes] moduli = node_moduli(universe, z_node, z_average);
  if (has_ladder) {  // every modulus is that of H0 = 70, so the calibrators' are rescaled to it
    target += -0.5 * dot_self(projected - response * (moduli + mu_offset)
                              - 5 * log10(H0[1] / 70) * ladder_response);
  } else {
    target += -0.5 * dot_self(projected - response * (moduli + mu_offset));
  }
  target += -0.5 * dot_self(cosmology_prior_root * (cosmology - cosmology_prior_mean));
  if (n_probe_values > 0) {
    target += probes_log_likelihood(universe, probe_a_inv, probe_light, probe_weights,
                                    probe_powers, probe_measured, probe_whiten, probe_gain);
  }
}
