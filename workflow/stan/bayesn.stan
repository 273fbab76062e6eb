// The populations of BayeSN (Thorp et al. 2021, Grayling et al. 2024), with selection. A supernova has
//
//   D ~ normal(mu + linear terms, sigma_grey),   A_V ~ exponential(tau_A),
//   R_V ~ normal(mean_RV, sigma_RV), above 1.2.
//
// Its light curve gives three independent Gaussian estimates, which are linear in D, A_V and
// A_V / R_V. functions/bayesn_terms.stan integrates those out. A part that is off has length zero.
functions {
  #include functions/elementwise.stan
  #include functions/packing.stan
  #include functions/distances.stan
  #include functions/probes.stan
  #include functions/dust.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/probes_data.stan
  #include functions/cosmology_prior_data.stan
  #include functions/packed_data.stan

  // The parameters, from candlewick.models.bayesn.prepare
  vector[n_packed] prior_mean;
  vector[n_packed] prior_inverse_sd;
  array[2] int at_cosmology;
  array[2] int at_H0;
  array[2] int at_mu_offset;
  array[2] int at_coefficient;
  array[2] int at_mean_RV;
  array[2] int at_sigma_RV;
  array[2] int at_tau_A;
  array[2] int at_sigma_grey;
  array[2] int at_log_f_outlier;
  array[2] int at_mag_limit;
  array[2] int at_mag_limit_width;
  array[2] int at_systematic;

  int<lower=1> N;
  vector[N] mu_linear;
  matrix[N, n_z_nodes] z_basis;
  vector[at_H0[2] * N] is_calibrator;
  vector[N] external_variance;  // of lensing and velocities
  matrix[N, at_coefficient[2]] term_columns;
  matrix[N, at_coefficient[2]] term_variances;
  matrix[N, at_tau_A[2]] membership;  // of each population

  // The estimates of D less on_av times the second, of A_V, and of E(B-V) beyond the fit's own law
  matrix[N, 3] estimate;
  matrix[N, 3] noise;
  matrix[N, 3] at_zero;  // dust adds A_V (at_zero + per_inverse / R_V)
  matrix[N, 3] per_inverse;
  vector[N] on_av;
  matrix[3 * N, at_systematic[2]] shifts;

  int<lower=2> n_cells;
  vector[n_cells] RV_edges;  // the lower ones
  vector[n_cells] inverse_RV;

  // Selection, on the magnitude at maximum in the band of discovery: see survey.depths.
  int<lower=0, upper=1> has_selection;
  int<lower=0> n_limits;
  array[N] int<lower=1, upper=n_limits + 1> limit_of;
  vector[N] limit_given;
  vector[N] width_given;
  vector[N] peak_mag;
  vector[N] peak_less_mu;  // of the average supernova with no dust
  vector[N] peak_sd;  // from shapes and residuals
  vector[N] peak_at_zero;  // dust adds A_V (peak_at_zero + peak_per_ebv / R_V)
  vector[N] peak_per_ebv;
}
transformed data {
  int n_groups = at_tau_A[2];
  int n_terms = at_coefficient[2];
  int n_systematics = at_systematic[2];
  int has_ladder = at_H0[2];
  int has_outliers = at_log_f_outlier[2];
  real least_efficiency = 1e-4;
  vector[3] outlier_sd = [0.7, 0.7, 0.2]';
  vector[N] distance_estimate = estimate[:, 1];
  vector[N] av_estimate = estimate[:, 2];
  vector[N] ebv_estimate = estimate[:, 3];
  vector[N] distance_noise = noise[:, 1];
  vector[N] av_noise = noise[:, 2];
  vector[N] ebv_noise = noise[:, 3];
  // These have an element for each supernova in each cell.
  array[N * n_cells] int owner;
  vector[N * n_cells] on_distance;
  vector[N * n_cells] av_weight;
  vector[N * n_cells] ebv_weight;
  vector[N * n_cells] dust_precision;
  for (k in 1:n_cells) {
    matrix[N, 3] per_av = at_zero + per_inverse * inverse_RV[k];
    int last = k * N;
    int first = last - N + 1;
    owner[first:last] = linspaced_int_array(N, 1, N);
    on_distance[first:last] = per_av[:, 1];
    av_weight[first:last] = per_av[:, 2] ./ av_noise;
    ebv_weight[first:last] = per_av[:, 3] ./ ebv_noise;
    dust_precision[first:last] = square(per_av[:, 2]) ./ av_noise + square(per_av[:, 3]) ./ ebv_noise;
  }
  vector[N * n_cells] on_distance_squared = square(on_distance);
}
parameters {
  vector[n_packed] packed;
}
transformed parameters {
  vector[n_packed] free = packed_centre + packed_factor * packed;
  vector[n_packed] bounded = clamp(free, packed_lower, packed_upper, packed_spread);
  vector[n_cosmology] cosmology = part(bounded, at_cosmology);
  vector[n_universe] universe = cosmology_fixed + cosmology_map * cosmology;
  real H0 = scalar_part(bounded, at_H0, 70.0);
  real mu_offset = scalar_part(bounded, at_mu_offset, 0.0);
  vector[n_terms] coefficient = part(bounded, at_coefficient);
  vector[n_groups] mean_RV = part(bounded, at_mean_RV);
  vector[n_groups] sigma_RV = part(bounded, at_sigma_RV);
  vector[n_groups] tau_A = part(bounded, at_tau_A);
  vector[n_groups] sigma_grey = part(bounded, at_sigma_grey);
  real f_outlier = exp(scalar_part(bounded, at_log_f_outlier, 0.0));
  vector[n_limits] mag_limit = part(bounded, at_mag_limit);
  vector[n_limits] mag_limit_width = part(bounded, at_mag_limit_width);
  vector[n_systematics] systematic = part(bounded, at_systematic);
  matrix[n_groups, n_cells] RV_shares;
  for (g in 1:n_groups) {
    vector[n_cells] above = Phi((mean_RV[g] - RV_edges) / sigma_RV[g]);
    vector[n_cells] beyond = append_row(above[2:n_cells], 0);
    RV_shares[g] = (above - beyond)' / above[1];
  }
}
model {
  #include functions/bayesn_terms.stan
  target += sum(log(likelihood));
  target += clamp_log_slope(free, packed_lower, packed_upper, packed_spread);
  target += -0.5 * dot_self(prior_inverse_sd .* (bounded - prior_mean));
  target += -sum(log1p(square(tau_A))) - sum(log1p(square(sigma_grey / 0.1)));
  target += -0.5 * dot_self(cosmology_prior_root * (cosmology - cosmology_prior_mean));
  if (n_probe_values > 0) {
    target += probes_log_likelihood(universe, probe_a_inv, probe_light, probe_weights,
                                    probe_powers, probe_measured, probe_whiten, probe_gain);
  }
}
generated quantities {
  vector[N] p_outlier;
  {
    #include functions/bayesn_terms.stan
    p_outlier = outlier ./ likelihood;
  }
}
