// UNITY (Rubin et al. 2015); equation numbers are the paper's. It works on whole columns, and
// integrates out each true x1 and c. A part that is off has length zero.
functions {
  #include functions/elementwise.stan
  #include functions/packing.stan
  #include functions/distances.stan
  #include functions/host.stan
  #include functions/dispersion.stan
  #include functions/ridge.stan
  #include functions/population.stan
  #include functions/stretch.stan
  #include functions/colour.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/cosmology_prior_data.stan
  vector<lower=0, upper=1>[n_cosmology] is_stretched;  // see ridge.stan
  #include functions/packed_data.stan
  array[2] int at_cosmology;
  array[2] int at_M_B;
  array[2] int at_delta_0;
  array[2] int at_delta_ratio;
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
  array[2] int at_fitted_limit;
  array[2] int at_systematic;
  array[2] int at_c_break;
  array[2] int at_outlier_mean;
  array[2] int at_outlier_log_sd;
  array[2] int at_contaminant_mean;
  array[2] int at_contaminant_log_sd;
  array[2] int at_contaminant_drift;
  array[2] int at_log_odds;
  array[2] int at_bin_offset;
  vector[n_packed] packed_lean;  // a log-linear factor, by which reweighting tunes the target
  int<lower=1> N;
  int<lower=1> n_samples;
  array[N] int<lower=1, upper=n_samples> sample_of;
  vector[n_samples] sample_share;
  vector[N] mu_linear;
  matrix[N, n_z_nodes] z_basis;

  // Light-curve fits. The covariance is mm, xx, cc, mx, mc, xc, with lensing and velocities.
  vector[N] mb;
  vector[N] x1;
  vector[N] c;
  array[6] vector[N] covariance;
  vector[N] p_high_mass;
  vector[N] host_fading;

  // Linear splines in redshift: the node below, and the weight of the next.
  int<lower=1> n_nodes;
  array[N] int<lower=1, upper=n_nodes> node_below;
  vector[N] node_weight;

  // The same for distances in bins, which are offsets from a fixed universe. The first is zero.
  int<lower=0> n_bins;
  array[(n_bins > 0) * N] int<lower=1, upper=n_bins + 1> bin_below;
  vector[(n_bins > 0) * N] bin_weight;

  // Selection on mB + cut_x1 x1 + cut_c c. `limit_of` is n_limits + 1 where the limit is fixed.
  vector<lower=0, upper=1>[N] selected;
  vector[N] mag_limit;
  vector<lower=0>[N] limit_width;
  vector[N] cut_x1;
  vector[N] cut_c;
  matrix[N, 6] cut_weights;  // give that magnitude's variance from the six covariances
  vector[N] cut_variance;  // its measured variance
  int<lower=0> n_limits;
  array[N] int<lower=1, upper=n_limits + 1> limit_of;
  vector[n_limits] limit_prior_mean;
  vector<lower=0>[n_limits] limit_prior_sd;
  real<lower=0> epsilon;
  int<lower=0> n_colour_nodes;  // none takes colour as Gaussian in Eq. B10, as the paper does
  vector[n_colour_nodes] colour_node;
  vector[n_colour_nodes] colour_weight;
  int<lower=0, upper=1> lists_efficiency;

  // Change in each measurement for one sigma of each systematic, as compressed sparse rows.
  int<lower=0> n_systematics;
  array[3] int<lower=0> n_shifts;
  vector[n_shifts[1]] d_mb;
  vector[n_shifts[2]] d_x1;
  vector[n_shifts[3]] d_c;
  array[n_shifts[1]] int d_mb_source;
  array[n_shifts[2]] int d_x1_source;
  array[n_shifts[3]] int d_c_source;
  array[N + 1] int d_mb_start;
  array[N + 1] int d_x1_start;
  array[N + 1] int d_c_start;

  // A classifier's probabilities. Contaminants are standardised with fixed slopes.
  int<lower=0, upper=1> has_contaminants;
  vector<lower=0, upper=1>[has_contaminants * N] p_ia;
  vector[has_contaminants * N] log_p_ia;
  vector[has_contaminants * N] log_p_other;
  vector[has_contaminants * N] z_centred;
  vector[has_contaminants * N] residual_variance;
  vector[2] typical_slopes;

  // Switches
  int<lower=1, upper=2> n_alpha;
  int<lower=1, upper=2> n_beta;
  int<lower=0, upper=1> has_host_step;
  int<lower=0, upper=1> has_host_evolution;
  int<lower=0, upper=1> has_outliers;
  int<lower=0, upper=1> has_fitted_outliers;
  int<lower=0, upper=1> has_colour_break;
  int<lower=0, upper=1> has_selection;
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
  // Gaussian priors of packed parts 19 to 24, which describe what is not a normal Ia.
  int<lower=0> n_strays;
  vector[n_strays] stray_prior_mean;
  vector<lower=0>[n_strays] stray_prior_sd;
}
transformed data {
  vector[N] cut_margin = mag_limit - (mb + cut_x1 .* x1 + cut_c .* c);
  vector[N] host_excess = 0.5 - p_high_mass;  // Eq. B9 has half of the hosts massive
  vector[N] cut_blur = cut_variance + square(limit_width);
  vector[N] detection = floored_Phi(cut_margin ./ limit_width);
  real least_efficiency = epsilon + 1e-100;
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
  vector[n_packed] free = packed_centre + packed_factor * packed;
  vector[n_packed] bounded = clamp(free, packed_lower, packed_upper, packed_spread);
  real M_B = bounded[at_M_B[1]];
  vector[has_host_step] delta_0 = part(bounded, at_delta_0);
  vector[has_host_evolution] delta_ratio = part(bounded, at_delta_ratio);
  vector[has_outliers] f_outlier = part(bounded, at_f_outlier);
  vector[n_nodes] x1_mean = part(bounded, at_x1_mean);
  vector[n_nodes] c_mean = part(bounded, at_c_mean);
  vector[has_skew * n_nodes] c_skew = part(bounded, at_c_skew);
  vector[n_limits] fitted_limit = part(bounded, at_fitted_limit);
  vector[n_systematics] systematic = part(bounded, at_systematic);
  vector[has_colour_break] c_break = part(bounded, at_c_break);
  vector[3 * has_fitted_outliers] outlier_mean = part(bounded, at_outlier_mean);
  vector[3 * has_fitted_outliers] outlier_sd = exp(part(bounded, at_outlier_log_sd));
  vector[3 * has_contaminants] contaminant_mean = part(bounded, at_contaminant_mean);
  vector[3 * has_contaminants] contaminant_sd = exp(part(bounded, at_contaminant_log_sd));
  vector[has_contaminants] contaminant_drift = part(bounded, at_contaminant_drift);
  vector[has_contaminants] odds = exp(part(bounded, at_log_odds));
  vector[n_bins] bin_offset = part(bounded, at_bin_offset);
  // These follow from part 1 and parts 6 to 12 through the coordinates of ridge.stan.
  vector[n_cosmology] cosmology = part(bounded, at_cosmology);
  vector[4] universe = cosmology_fixed;
  vector[n_samples] sigma_sample = rep_vector(0, n_samples);
  vector[3] fraction;
  vector[3] rho = rep_vector(0, 3);
  vector[6] shape;
  vector[n_samples] x1_sd;
  vector[n_samples] c_sd;
  real alpha;
  real d_alpha;
  real beta;
  real d_beta;
  real log_prior = clamp_log_slope(free, packed_lower, packed_upper, packed_spread);

  #include functions/unity_globals.stan
}
model {
  {
    #include functions/unity_terms.stan
    target += sum(term);
  }
  target += log_prior + dot_product(packed_lean, bounded);
  x1_mean ~ cauchy(0, x1_mean_scale);
  c_mean ~ cauchy(0, c_mean_scale);
  f_outlier ~ lognormal(log_f_outlier_mean, log_f_outlier_sd);
  fitted_limit ~ normal(limit_prior_mean, limit_prior_sd);
  systematic ~ std_normal();
  if (n_cosmology > 0) {
    target += -0.5 * dot_self(cosmology_prior_root * (cosmology - cosmology_prior_mean));
  }
  if (n_strays > 0) {
    segment(bounded, at_outlier_mean[1], n_strays) ~ normal(stray_prior_mean, stray_prior_sd);
  }
}
generated quantities {
  vector[N] p_outlier = rep_vector(0, N);
  vector[has_contaminants * N] p_contaminant;
  vector[lists_efficiency * N] p_detect;  // Eq. B10
  {
    #include functions/unity_terms.stan
    if (has_outliers) p_outlier = exp(outlier - term);
    if (has_contaminants) p_contaminant = exp(contaminant - term);
    if (lists_efficiency) p_detect = efficiency;
  }
}
