// Today's UNITY (Rubin et al. 2023, 2026), with every latent integrated out. A supernova has
//
//   x1 ~ one of a few Gaussians,   c = c_B + tau u + offset,   c_B ~ Gaussian,   u ~ exponential,
//   mB = M_B + mu - alpha x1 + beta_B c_B + beta_R tau u + beta_offset offset + linear terms,
//
// is measured with nearly Gaussian noise, and enters the catalogue if it is detected and passes the cuts.
// functions/unity_dust_terms.stan holds that likelihood. A part that is off has length zero.
functions {
  #include functions/elementwise.stan
  #include functions/packing.stan
  #include functions/distances.stan
  #include functions/probes.stan
  #include functions/catalogue.stan
  #include functions/dust.stan
  #include functions/cuts.stan
  #include functions/redshift_sum.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/probes_data.stan
  #include functions/cosmology_prior_data.stan
  #include functions/packed_data.stan
  #include functions/catalogue_data.stan
  #include functions/flow_data.stan
  #include functions/redshift_data.stan
  // For how many supernovae each one stands: see candlewick.inference.rows.
  vector[n_objects] object_weight;

  // The covariance of the measurements, with lensing and velocities
  vector[N] cov_mm;
  vector[N] cov_xx;
  vector[N] cov_cc;
  vector[N] cov_mx;
  vector[N] cov_mc;
  vector[N] cov_xc;

  // What the errors say of the light curves: see candlewick.survey.noise.
  vector[N] noise_of_mb;  // cov_mm without lensing and velocities
  vector[N] mb_shift;  // from the peak of a fit's likelihood to its mean
  vector[N] x1_shift;
  vector[N] c_shift;
  vector[N] dust_on_colour;
  vector[N] dust_on_magnitude;
  vector[n_samples] sample_share;

  // Each supernova's own limit, and who is selected on true magnitudes: see survey.quality.
  int<lower=0, upper=1> has_quality;
  vector[N] quality_room;
  vector[N] quality_c;
  real quality_x1;
  real<lower=0> quality_width;
  int<lower=0, upper=1> has_unseen;
  vector[N] unseen_given;

  // The slope of dust is beta_R plus sigma_beta_R times one of these.
  int<lower=1> n_slopes;
  vector[n_slopes] slope_steps;

  // The linear terms of the magnitude, as Design.term_columns gives them
  int<lower=0> n_terms;
  int<lower=0, upper=1> has_step;  // the host step, which is then the first
  matrix[N, 2 * n_terms] term_columns;
  int<lower=0, upper=1> has_term_variances;
  matrix[N, n_terms] term_variances;  // of each true column about the expected one

  // A supernova's population is a weighted mean of nodes.
  int<lower=1> n_nodes;
  matrix[N, n_nodes] node_weights;
  vector[n_nodes] node_share;
  matrix[2, n_nodes] host_shares;  // of the supernovae in light hosts, and of those in massive ones
  // For the prior of the colour offsets: see prepare.py.
  real<lower=0, upper=1> offset_freedom;
  vector[3] typical_noise;  // variance of mB + alpha x1, its covariance with c, variance of c

  // With a distance ladder, 1 for each supernova whose mu_linear is a Cepheid distance.
  int<lower=0, upper=1> has_ladder;
  vector[has_ladder * N] is_calibrator;

  // The cuts
  vector[2] x1_range;
  vector[2] c_range;
  // Once detected, a supernova passes the cuts with the chance of a similar one, its peer.
  int<lower=1> n_peers;
  array[n_peers] int<lower=1, upper=N> peer;
  array[N] int<lower=1, upper=n_peers> peer_of;
  // The cuts were made on values that hold the systematics. These are each group's mean shifts.
  matrix[n_peers, n_systematics] peer_x1_shifts;
  matrix[n_peers, n_systematics] peer_c_shifts;

  // The skewed x1 is a Gaussian plus x1_tail times this mixture, which is nearly an exponential.
  vector[4] tail_weight;
  vector[4] tail_centre;
  vector[4] tail_width;

  // Switches
  int<lower=0, upper=1> has_modes;
  int<lower=0, upper=1> normalises_each_mode;
  int<lower=0, upper=1> has_offsets;
  real<lower=0, upper=1> fixed_dustiness;
  real<lower=0, upper=1> fixed_dust_law;
  int<lower=0, upper=1> has_cuts;

  // The parameters, from candlewick.models.unity_dust.prepare
  array[2] int at_H0;
  array[2] int at_alpha;
  array[2] int at_alpha_fast;
  array[2] int at_delta_fast;
  array[2] int at_beta_B;
  array[2] int at_beta_R_low;
  array[2] int at_beta_R_high;
  array[2] int at_coefficient;
  array[2] int at_sigma_beta_R;
  array[2] int at_dust_law_share;
  array[2] int at_dust_response;
  array[2] int at_x1_mean;
  array[2] int at_x1_sd;
  array[2] int at_x1_tail;
  array[2] int at_f_slow;
  array[2] int at_c_mean;
  array[2] int at_c_sd;
  array[2] int at_tau;
  array[2] int at_colour_offset;
  array[2] int at_offset_dustiness;
  array[2] int at_sigma_sample;
  array[2] int at_sigma_fast;
  array[2] int at_variance_split;
  array[2] int at_mag_limit_width;
  array[2] int at_log_f_outlier;
}
transformed data {
  int n_components = has_modes ? 2 : 4;
  int n_populations = has_modes ? 2 : n_nodes;
  vector[N] fading_high_mass = host_fading .* p_high_mass;
  vector[n_peers] peer_xx = cov_xx[peer];
  vector[n_peers] peer_cc = cov_cc[peer];
  vector[3] dispersion_units = [1, 1 / square(0.14), 1 / square(3.0)]';
}
parameters {
  vector[n_packed] packed;
}
transformed parameters {
  #include functions/catalogue_parameters.stan
  #include functions/flow_parameters.stan
  real H0 = scalar_part(bounded, at_H0, 70.0);

  // Standardisation
  real alpha = scalar_part(bounded, at_alpha, 0.0);
  real alpha_fast = scalar_part(bounded, at_alpha_fast, 0.0);
  real delta_fast = scalar_part(bounded, at_delta_fast, 0.0);
  real beta_B = scalar_part(bounded, at_beta_B, 0.0);
  real beta_R_low = scalar_part(bounded, at_beta_R_low, 0.0);
  real beta_R_high = scalar_part(bounded, at_beta_R_high, beta_R_low);
  real sigma_beta_R = scalar_part(bounded, at_sigma_beta_R, 0.0);
  real dust_law_share = scalar_part(bounded, at_dust_law_share, fixed_dust_law);
  vector[at_dust_response[2]] dust_response = part(bounded, at_dust_response);
  vector[n_terms] coefficient = part(bounded, at_coefficient);

  // Populations
  vector[n_populations] x1_mean = part(bounded, at_x1_mean);
  vector[n_populations] x1_sd = part(bounded, at_x1_sd);
  vector[(1 - has_modes) * n_nodes] x1_tail = part(bounded, at_x1_tail);
  vector[has_modes * n_nodes] f_slow = part(bounded, at_f_slow);
  vector[n_populations] c_mean;
  vector[n_populations] c_sd = part(bounded, at_c_sd);
  vector[n_nodes] tau = part(bounded, at_tau);
  vector[has_offsets * n_nodes] colour_offset = part(bounded, at_colour_offset);
  real offset_dustiness = scalar_part(bounded, at_offset_dustiness, fixed_dustiness);

  // Unexplained dispersion
  vector[n_samples] sigma_sample = part(bounded, at_sigma_sample);
  real sigma_fast = scalar_part(bounded, at_sigma_fast, 0.0);
  vector[3] variance_fraction = [1, 0, 0]';
  vector[3] shape;

  // Selection and outliers
  vector[n_limits] mag_limit_width = part(bounded, at_mag_limit_width);
  real f_outlier = exp(scalar_part(bounded, at_log_f_outlier, 0.0));

  // Uncertain redshifts
  vector[n_shapes] redshift_shape = part(bounded, at_redshift_shape);
  real f_wrong_host = exp(scalar_part(bounded, at_log_wrong_host, 0.0));
  real host_prior_power = scalar_part(bounded, at_host_prior_power, held_host_power);
  real z_host_offset = scalar_part(bounded, at_z_host_offset, 0.0);

  // Slopes are uniform in their angles.
  log_prior -= log1p(square(alpha)) + log1p(square(alpha_fast)) + log1p(square(beta_B))
               + log1p(square(beta_R_low)) + at_beta_R_high[2] * log1p(square(beta_R_high));
  // With offsets, the nodes of the skewed form share one c_mean.
  if (at_c_mean[2] == 1) {
    c_mean = rep_vector(scalar_part(bounded, at_c_mean, 0.0), n_populations);
  } else {
    c_mean = part(bounded, at_c_mean);
  }
  // The fractions are uniform on the simplex: x1 takes a share, and c a share of the rest.
  if (at_variance_split[2] > 0) {
    vector[2] split = part(bounded, at_variance_split);
    variance_fraction = [(1 - split[1]) * (1 - split[2]), split[1], (1 - split[1]) * split[2]]';
    log_prior += log1m(split[1]);
  }
  shape = variance_fraction .* dispersion_units;
  // A shift of every node would repeat c_mean, so the offsets average to zero.
  if (has_offsets) {
    real beta_R = (beta_R_low + beta_R_high) / 2;
    vector[3] unexplained = mean(square(sigma_sample)) * shape;
    real c_var = mean(square(c_sd));
    real sharpening = offset_sharpening(
        (offset_dustiness - 1) * (beta_R - beta_B), beta_R, mean(tau),
        typical_noise[1] + unexplained[1] + square(alpha) * unexplained[2] + square(beta_B) * c_var,
        typical_noise[2] + beta_B * c_var, typical_noise[3] + unexplained[3] + c_var);
    colour_offset -= dot_product(node_share, colour_offset);
    colour_offset *= pow(sharpening, -offset_freedom / 2);
  }
  // Slopes times mean colours bend the posterior into a funnel where a mode of stretch goes with a
  // kind of host. So the sampler moves mean magnitudes, and those products are taken off here. That
  // is a shear, which has no Jacobian, and the priors are those of the sheared values.
  {
    vector[2] beta_R = [beta_R_low, beta_R_high]';
    vector[2] dimming = beta_R .* (host_shares * tau);
    vector[n_packed] sheared = bounded;
    if (has_offsets) {
      dimming += (offset_dustiness * beta_R + (1 - offset_dustiness) * beta_B)
                 .* (host_shares * colour_offset);
    }
    M_B -= dimming[1] + beta_B * (has_modes ? c_mean[2] : mean(c_mean));
    sheared[at_M_B[1]] = M_B;
    if (has_step) {
      coefficient[1] += dimming[2] - dimming[1];
      sheared[at_coefficient[1]] = coefficient[1];
    }
    if (has_modes) {
      delta_fast -= beta_B * (c_mean[1] - c_mean[2]);
      sheared[at_delta_fast[1]] = delta_fast;
    }
    log_prior += 0.5 * (dot_self(prior_inverse_sd .* (bounded - prior_mean))
                        - dot_self(prior_inverse_sd .* (sheared - prior_mean)));
  }
}
model {
  #include functions/unity_dust_terms.stan
  #include functions/redshift_weights.stan
  vector[n_objects] total = by_object(likelihood, node_weight, rows_of_objects, n_objects);
  target += dot_product(object_weight, log(total));
  target += log_prior + redshift_prior + dot_product(packed_lean, bounded);
}
generated quantities {
  vector[n_objects] log_likelihood;
  vector[n_objects] p_outlier = rep_vector(0, n_objects);
  vector[has_contaminants * n_objects] p_contaminant;
  vector[has_modes * n_objects] p_slow;  // if it is a normal Ia
  vector[lists_efficiency * n_components * N] p_detect;  // and pass the cuts; by component
  {
    #include functions/unity_dust_terms.stan
    #include functions/redshift_weights.stan
    vector[n_objects] total = by_object(likelihood, node_weight, rows_of_objects, n_objects);
    log_likelihood = log(total);
    if (has_outliers) {
      p_outlier = by_object(outlier, node_weight, rows_of_objects, n_objects) ./ total;
    }
    if (has_contaminants) {
      p_contaminant = by_object(contaminant, node_weight, rows_of_objects, n_objects) ./ total;
    }
    if (has_modes) {
      vector[N] as_slow = slow .* likelihood;
      p_slow = by_object(as_slow, node_weight, rows_of_objects, n_objects) ./ total;
    }
    if (lists_efficiency) p_detect = efficiencies;
  }
}
