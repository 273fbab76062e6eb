// UNITY (Rubin et al. 2015); equation numbers are the paper's. It works on whole columns, and
// integrates out each true x1 and c. A part that is off has length zero.
functions {
  #include functions/elementwise.stan
  #include functions/packing.stan
  #include functions/distances.stan
  #include functions/probes.stan
  #include functions/catalogue.stan
  #include functions/host.stan
  #include functions/dispersion.stan
  #include functions/ridge.stan
  #include functions/population.stan
  #include functions/stretch.stan
  #include functions/colour.stan
  #include functions/unity_likelihood.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/probes_data.stan
  #include functions/cosmology_prior_data.stan
  #include functions/packed_data.stan
  #include functions/catalogue_data.stan
  vector[n_samples] sample_share;
  array[6] vector[N] covariance;  // mm, xx, cc, mx, mc, xc, with lensing and velocities

  // Linear splines in redshift: the node below, and the weight of the next.
  int<lower=1> n_nodes;
  array[N] int<lower=1, upper=n_nodes> node_below;
  vector[N] node_weight;

  // Selection is on mB + cut_x1 x1 + cut_c c.
  vector<lower=0, upper=1>[N] selected;
  vector[N] cut_x1;
  matrix[N, 6] cut_weights;  // give that magnitude's variance from the six covariances
  vector[N] cut_variance;  // its measured variance
  int<lower=0> n_colour_nodes;  // none takes colour as Gaussian in Eq. B10, as the paper does
  vector[n_colour_nodes] colour_node;
  vector[n_colour_nodes] colour_weight;

  // A classifier's probabilities. Contaminants are standardised with fixed slopes.
  vector[has_contaminants * N] log_p_ia;
  vector[has_contaminants * N] log_p_other;
  vector[2] typical_slopes;

  // Switches
  int<lower=1, upper=2> n_alpha;
  int<lower=1, upper=2> n_beta;
  int<lower=0, upper=1> has_host_step;
  int<lower=0, upper=1> has_fitted_outliers;
  int<lower=0, upper=1> has_colour_break;
  int<lower=0, upper=1> has_cut_plane;
  int<lower=0, upper=1> has_skew;
  int<lower=0, upper=1> has_dispersion;
  int<lower=0, upper=1> has_dispersion_3d;

  // Priors (Appendix A). The plain uniform ones are the bounds of the packed parameters.
  vector[n_alpha + n_beta] slope_lower;
  vector[n_alpha + n_beta] slope_upper;
  vector[2] sigma_range;
  vector[2] x1_sd_range;
  vector[2] c_sd_range;
  real<lower=0> x1_mean_scale;
  real<lower=0> c_mean_scale;
  real<lower=0> lkj_eta;
  real log_f_outlier_mean;
  real<lower=0> log_f_outlier_sd;
  real<lower=0> outlier_width;

  // The parameters, from candlewick.models.unity.prepare
  array[2] int at_delta_0;
  array[2] int at_f_outlier;
  array[2] int at_tilt;
  array[2] int at_own;
  array[2] int at_log_hubble_scatter;
  array[2] int at_log_x1_total;
  array[2] int at_log_c_total;
  array[2] int at_apparent_alpha;
  array[2] int at_apparent_beta;
  array[2] int at_x1_mean;
  array[2] int at_c_mean;
  array[2] int at_c_skew;
  array[2] int at_c_break;
  array[2] int at_outlier_mean;
}
transformed data {
  vector[N] cut_margin = limit_given - (mb + cut_x1 .* x1 + cut_c .* c);
  vector[N] host_excess = 0.5 - p_high_mass;  // Eq. B9 has half of the hosts massive
  vector[N] cut_blur = cut_variance + square(width_given);
  vector[N] detection = floored_Phi(cut_margin ./ width_given);
  vector[6] gram_units = [1, 1 / 0.0169, 1.0 / 9, 1 / 0.13, -1.0 / 3, -1 / 0.39]';
  vector[n_samples] log_sigma_lower = rep_vector(log(sigma_range[1]), n_samples);
  vector[n_samples] log_sigma_upper = rep_vector(log(sigma_range[2]), n_samples);
  vector[n_samples] softness = part(packed_spread, at_log_x1_total);
  vector[n_alpha + n_beta] slope_softness =
      append_row(part(packed_spread, at_apparent_alpha), part(packed_spread, at_apparent_beta));
}
parameters {
  vector[n_packed] packed;
}
transformed parameters {
  #include functions/catalogue_parameters.stan
  real delta_0 = scalar_part(bounded, at_delta_0, 0.0);
  real f_outlier = scalar_part(bounded, at_f_outlier, 0.0);
  vector[n_nodes] x1_mean = part(bounded, at_x1_mean);
  vector[n_nodes] c_mean = part(bounded, at_c_mean);
  vector[has_skew * n_nodes] c_skew = part(bounded, at_c_skew);
  real c_break = scalar_part(bounded, at_c_break, 0.0);
  vector[3 * has_fitted_outliers] outlier_mean = part(bounded, at_outlier_mean);
  // These follow from the coordinates of ridge.stan, in which the posterior is nearly Gaussian.
  vector[n_samples] sigma_sample = rep_vector(0, n_samples);
  vector[3] variance_fraction;
  vector[3] rho = rep_vector(0, 3);
  vector[6] shape;
  vector[n_samples] x1_sd;
  vector[n_samples] c_sd;
  real alpha;
  real d_alpha;
  real beta;
  real d_beta;
  real log_likelihood;
  vector[has_outliers * N] log_outlier_share;
  vector[has_contaminants * N] log_contaminant_share;
  vector[lists_efficiency * N] listed_efficiency;

  #include functions/unity_globals.stan
  {
    // Eqs. A3 and 5: the magnitude at x1 = 0 and the colour break. High-mass hosts are brighter.
    vector[N] m_low_mass = mu_linear + z_basis
        * (M_B + beta * c_break + node_moduli(universe, z_node, z_average));
    vector[N] delta = has_host_step ? host_step(host_fading, delta_0, delta_ratio)
                                    : rep_vector(0, N);

    vector[N] m_obs = mb;
    vector[N] x1_obs = x1;
    vector[N] c_obs = c;

    // Sec. 2.5: the population at each supernova's redshift.
    vector[N] x1_pop = spline(x1_mean, node_below, node_weight);
    vector[N] c_pop = spline(c_mean - c_break, node_below, node_weight);
    vector[N] skew = has_skew ? spline(c_skew, node_below, node_weight) : rep_vector(0, N);
    vector[N] x1_width = x1_sd[sample_of];
    vector[N] c_width = c_sd[sample_of];
    vector[N] x1_var = square(x1_width);
    vector[N] c_var = square(c_width);
    vector[N] sigma2 = square(sigma_sample)[sample_of];

    vector[N] x1_offset;
    vector[N] m_excess;
    vector[N] term;  // each supernova's log likelihood
    vector[has_outliers * N] outlier;  // the log of that component's part of it

    // Eq. A4: the measurements without their systematic shifts.
    if (n_tiles > 0) {
      vector[3 * N] shift = systematic_shifts(systematic, tile_columns, tile_start, tile_source,
                                              shift_of);
      m_obs -= segment(shift, 1, N);
      x1_obs -= segment(shift, N + 1, N);
      c_obs -= segment(shift, 2 * N + 1, N);
    }
    x1_offset = x1_obs - x1_pop;
    if (has_colour_break) c_obs -= c_break;
    if (n_bins > 0) m_low_mass += spline(append_row(0, bin_offset), bin_below, bin_weight);
    m_excess = m_obs + delta .* p_high_mass - m_low_mass;

    // Eq. A1
    term = ia_log_likelihood(m_excess, x1_obs, c_obs, covariance, shape, sigma2, x1_offset, x1_var,
                             c_pop, c_width, c_var, skew, alpha, d_alpha, beta, d_beta,
                             n_alpha == 2);

    if (has_selection || has_outliers) {
      // Eqs. B8 and B9: the population's spread in mB, and how it goes with x1 and c.
      vector[N] x1_signs = mean_sign(x1_pop, x1_width);
      vector[N] c_signs = mean_sign(c_pop, c_width);
      vector[N] x1_sizes = mean_abs(x1_pop, x1_width, x1_signs);
      vector[N] c_sizes = mean_abs(c_pop, c_width, c_signs);
      vector[N] colour_term = broken_line(c_pop, c_sizes, beta, d_beta);
      vector[N] colour_var = broken_line_variance(c_pop, c_var, c_signs, c_sizes, beta, d_beta);
      vector[N] m_pop = colour_term - broken_line(x1_pop, x1_sizes, alpha, d_alpha);
      vector[N] m_var = colour_var
                        + broken_line_variance(x1_pop, x1_var, x1_signs, x1_sizes, alpha, d_alpha);
      vector[N] m_with_x1 = x1_var .* (-alpha - d_alpha / 2 * x1_signs);
      vector[N] m_with_c = c_var .* (beta + d_beta / 2 * c_signs);

      // Eqs. B2, B7 and B10. The cut is on measured values, so their mean holds the systematics.
      if (has_selection) {
        vector[N] headroom = cut_margin + m_excess + delta .* host_excess - m_pop;
        vector[N] cut_var = cut_blur + square(delta / 2) + m_var + sigma2 .* (cut_weights * shape);
        vector[N] detected = detection;
        vector[N] efficiency;
        if (has_cut_plane) {
          headroom += cut_x1 .* x1_offset + cut_c .* (c_obs - c_pop);
          cut_var += cut_term_variance(cut_x1, x1_var, m_with_x1)
                     + cut_term_variance(cut_c, c_var, m_with_c);
        }
        if (n_limits > 0) {
          vector[N] shift = append_row(mag_limit, 0)[limit_of];
          headroom += shift;
          detected = floored_Phi((cut_margin + shift) ./ width_given);
        }
        if (n_colour_nodes > 0) {
          cut_var -= colour_var + cut_term_variance(cut_c, c_var, m_with_c);
          efficiency = skewed_efficiency(headroom + colour_term + cut_c .* c_pop, cut_var, c_pop,
                                         c_width, skew, beta, d_beta, cut_c, colour_node,
                                         colour_weight);
        } else {
          efficiency = Phi(headroom ./ sqrt(cut_var));
        }
        term += selected .* selection_log_factor(detected, efficiency, epsilon);
        if (lists_efficiency) listed_efficiency = efficiency;
      }

      // Eq. A2, or the fitted distribution of Sec. 4.9
      if (has_outliers) {
        if (has_fitted_outliers) {
          outlier = independent_log_density(m_excess + beta * c_break, x1_obs, c_obs + c_break,
                                            outlier_mean, outlier_sd, covariance[1],
                                            covariance[2], covariance[3]);
        } else {
          outlier = outlier_log_density(m_excess - m_pop, x1_offset, c_obs - c_pop, m_var, x1_var,
                                        c_var, m_with_x1, m_with_c, square(outlier_width));
        }
        outlier += log(f_outlier);
        term = log_add(term + log1m(f_outlier), outlier);
      }
    }

    // BEAMS (Kunz et al. 2012): a classifier's odds of a Ia, times A, weigh all the above.
    if (has_contaminants) {
      vector[N] log_total = log(1 + (A - 1) * p_ia);
      vector[N] log_ia = log(A) + log_p_ia - log_total;
      vector[N] contaminant = log_p_other - log_total + contaminant_log_density(
          m_excess + beta * c_break - contaminant_drift * z_centred, x1_obs, c_obs + c_break,
          typical_slopes, contaminant_mean, contaminant_sd, residual_variance, covariance[2],
          covariance[3]);
      if (has_outliers) outlier += log_ia;
      term = log_add(term + log_ia, contaminant);
      log_contaminant_share = contaminant - term;
    }
    if (has_outliers) log_outlier_share = outlier - term;
    log_likelihood = sum(term);
  }
}
model {
  target += log_likelihood + log_prior + dot_product(packed_lean, bounded);
  x1_mean ~ cauchy(0, x1_mean_scale);
  c_mean ~ cauchy(0, c_mean_scale);
  if (has_outliers) f_outlier ~ lognormal(log_f_outlier_mean, log_f_outlier_sd);
}
generated quantities {
  vector[N] p_outlier = rep_vector(0, N);
  vector[has_contaminants * N] p_contaminant = exp(log_contaminant_share);
  vector[lists_efficiency * N] p_detect = listed_efficiency;  // Eq. B10
  if (has_outliers) p_outlier = exp(log_outlier_share);
}
