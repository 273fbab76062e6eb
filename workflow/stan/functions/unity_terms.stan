// Statements of unity.stan: the log likelihood `term` of each supernova, with its true x1 and c
// integrated out. `outlier` and `contaminant` are the logs of those components' parts of it.

// Eqs. A3 and 5: the magnitude at x1 = 0 and the colour break. High-mass hosts are the brighter.
real c_zero = sum(c_break);
vector[N] m_low_mass = mu_linear + z_basis
    * (M_B + beta * c_zero + node_moduli(universe, z_node, z_average));
vector[N] delta = has_host_step
    ? host_step(host_fading, sum(delta_0), has_host_evolution ? sum(delta_ratio) : 1.0)
    : rep_vector(0, N);
vector[N] m_excess = mb;
vector[N] x1_obs = x1;
vector[N] c_obs = c;

// Sec. 2.5: the population at each supernova's redshift.
vector[N] x1_pop = spline(x1_mean, node_below, node_weight);
vector[N] c_pop = spline(c_mean - c_zero, node_below, node_weight);
vector[N] skew = has_skew ? spline(c_skew, node_below, node_weight) : rep_vector(0, N);
vector[N] x1_width = x1_sd[sample_of];
vector[N] c_width = c_sd[sample_of];
vector[N] x1_var = square(x1_width);
vector[N] c_var = square(c_width);
vector[N] sigma2 = square(sigma_sample)[sample_of];

vector[N] x1_offset;
vector[N] term;
vector[has_outliers * N] outlier;
vector[has_contaminants * N] contaminant;
vector[has_selection * N] efficiency;

if (has_colour_break) c_obs -= c_zero;
if (n_bins > 0) m_low_mass += spline(append_row(0, bin_offset), bin_below, bin_weight);
// Eq. A4: the measurements without their systematic shifts.
if (n_shifts[1] > 0) m_excess -= row_sums(d_mb .* systematic[d_mb_source], d_mb_start);
if (n_shifts[2] > 0) x1_obs -= row_sums(d_x1 .* systematic[d_x1_source], d_x1_start);
if (n_shifts[3] > 0) c_obs -= row_sums(d_c .* systematic[d_c_source], d_c_start);
m_excess += delta .* p_high_mass - m_low_mass;
x1_offset = x1_obs - x1_pop;

{
  // Eq. 6: measured plus unexplained covariance.
  vector[N] noise_xx = covariance[2] + shape[2] * sigma2;
  vector[N] noise_mx = covariance[4] + shape[4] * sigma2;
  vector[N] noise_xc = covariance[6] + shape[6] * sigma2;

  // Sec. 2.1: the true x1 given the observed one, and what that leaves of mB and c.
  vector[N] x1_total = x1_var + noise_xx;
  vector[N] x1_pull = x1_offset ./ x1_total;
  vector[N] x1_share = x1_var ./ x1_total;
  vector[N] x1_true = x1_obs - noise_xx .* x1_pull;
  vector[N] x1_true_var = x1_share .* noise_xx;
  vector[N] m_left = m_excess - noise_mx .* x1_pull;
  vector[N] c_left = c_obs - noise_xc .* x1_pull;
  vector[N] m_on_x1 = noise_mx ./ x1_total;
  vector[N] left_mm = covariance[1] + shape[1] * sigma2 - m_on_x1 .* noise_mx;
  vector[N] left_mc = covariance[5] + shape[5] * sigma2 - m_on_x1 .* noise_xc;
  vector[N] left_cc = covariance[3] + shape[3] * sigma2 - square(noise_xc) ./ x1_total;
  vector[N] m_against_x1 = x1_share .* noise_mx;
  vector[N] c_against_x1 = x1_share .* noise_xc;
  vector[N] x1_slope = rep_vector(-alpha, N);
  vector[N] m_on_c;

  term = -0.5 * (x1_offset .* x1_pull + log(x1_total));
  // Eq. A5. The break in alpha is integrated exactly with the colour term taken as Gaussian.
  // That gives the straight line to use with the true colour term, and the little that it misses.
  if (n_alpha == 2) {
    vector[N] c_total = c_var + left_cc;
    vector[N] c_pull = (c_left - c_pop) ./ c_total;
    vector[N] c_true = c_pop + c_var .* c_pull;
    vector[N] c_true_var = c_var .* left_cc ./ c_total;
    vector[N] c_true_sd = sqrt(c_true_var);
    vector[N] c_sign = mean_sign(c_true, c_true_sd);
    vector[N] c_size = mean_abs(c_true, c_true_sd, c_sign);
    vector[N] c_slope = beta + d_beta / 2 * c_sign;
    vector[N] by_colour = c_slope .* c_var;
    vector[N] c_with_m = left_mc + by_colour;
    vector[N] gain = c_with_m ./ c_total;
    vector[N] miss = m_left - broken_line(c_true, c_size, beta, d_beta) - left_mc .* c_pull;
    vector[N] miss_var = left_mm + c_slope .* by_colour - gain .* c_with_m + square(d_beta) / 4
        * (c_true_var .* (1 - square(c_sign)) + square(c_true) - square(c_size));
    vector[N] x = x1_true - c_against_x1 .* c_pull;
    vector[N] x_var = x1_true_var - square(c_against_x1) ./ c_total;
    vector[N] coupling = c_against_x1 .* gain - m_against_x1;
    vector[N] narrow = stretch_side(-1, d_alpha / 2 - alpha, miss, miss_var, x, x_var, coupling);
    vector[N] broad = stretch_side(1, -d_alpha / 2 - alpha, miss, miss_var, x, x_var, coupling);
    vector[N] both = log_add(narrow, broad);
    vector[N] log_broad = broad - both;
    // About d_alpha / 2 (E|x| - E sign(x) E x), from the two sides' probabilities.
    vector[N] gap = d_alpha / sqrt(2 * pi()) * 4 ^ (pi() / 4) * sqrt(x_var)
                    .* exp(pi() / 4 * (narrow - both + log_broad));
    vector[N] missed;
    x1_slope = d_alpha / 2 - alpha - d_alpha * exp(log_broad);
    m_left += gap;
    missed = both - stretch_line(x1_slope, miss + gap, miss_var, x, x_var, coupling);
    // It is large only where the Gaussian fits badly and so says nothing. Unbounded, it would
    // draw a chain to parameters that fit badly on purpose, so it levels off at 0.5.
    term += missed ./ sqrt(sqrt(1 + square(square(2 * missed))));
  }
  m_left -= x1_slope .* x1_true;
  left_mm += x1_slope .* (x1_slope .* x1_true_var - 2 * m_against_x1);
  left_mc -= x1_slope .* c_against_x1;
  m_on_c = left_mc ./ left_cc;

  // Eq. A1 times the population.
  term += colour_marginal(c_left, m_left, beta - d_beta / 2, beta + d_beta / 2, c_pop, c_width,
                          skew, left_cc, left_mm - m_on_c .* left_mc, m_on_c);
}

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
    vector[N] cut_var = cut_blur + square(delta / 2) + m_var
                        + sigma2 .* (cut_weights * shape);
    vector[N] detected = detection;
    if (has_cut_plane) {
      headroom += cut_x1 .* x1_offset + cut_c .* (c_obs - c_pop);
      cut_var += cut_x1 .* (2 * m_with_x1 + cut_x1 .* x1_var)
                 + cut_c .* (2 * m_with_c + cut_c .* c_var);
    }
    if (n_limits > 0) {
      vector[N] shift = append_row(fitted_limit - limit_prior_mean, 0)[limit_of];
      headroom += shift;
      detected = floored_Phi((cut_margin + shift) ./ limit_width);
    }
    if (n_colour_nodes > 0) {
      efficiency = skewed_efficiency(
          headroom + colour_term + cut_c .* c_pop,
          cut_var - colour_var - cut_c .* (2 * m_with_c + cut_c .* c_var),
          c_pop, c_width, skew, beta, d_beta, cut_c, colour_node, colour_weight);
    } else {
      efficiency = Phi(headroom ./ sqrt(cut_var));
    }
    term += selected .* log(detected ./ (least_efficiency + efficiency));
  }

  // Eq. A2, or the fitted distribution of Sec. 4.9
  if (has_outliers) {
    if (has_fitted_outliers) {
      outlier = independent_log_density(m_excess + beta * c_zero, x1_obs, c_obs + c_zero,
                                        outlier_mean, outlier_sd, covariance[1], covariance[2],
                                        covariance[3]);
    } else {
      outlier = outlier_log_density(m_excess - m_pop, x1_offset, c_obs - c_pop, m_var, x1_var,
                                    c_var, m_with_x1, m_with_c, square(outlier_width));
    }
    outlier += log(f_outlier[1]);
    term = log_add(term + log1m(f_outlier[1]), outlier);
  }
}

// BEAMS (Kunz et al. 2012): a classifier's odds of a Ia, times A, weigh all the above.
if (has_contaminants) {
  vector[N] log_total = log(1 + (odds[1] - 1) * p_ia);
  vector[N] log_ia = log(odds[1]) + log_p_ia - log_total;
  vector[N] colour = c_obs + c_zero;
  vector[N] residual = m_excess + beta * c_zero + typical_slopes[1] * x1_obs
                       - typical_slopes[2] * colour - contaminant_drift[1] * z_centred;
  contaminant = log_p_other - log_total
      + independent_log_density(residual, x1_obs, colour, contaminant_mean, contaminant_sd,
                                residual_variance, covariance[2], covariance[3]);
  if (has_outliers) outlier += log_ia;
  term = log_add(term + log_ia, contaminant);
}
