// The factors of UNITY's likelihood, each with one value a supernova. `m` is the measured
// magnitude less the distance modulus, M_B and the host step. Log densities omit 1.5 log(2 pi).

/**
 * The break in alpha (Eq. A5), integrated exactly with the colour term taken as Gaussian. That
 * gives the straight line to use with the true colour term, and the little that it misses.
 * The vectors are those of `ia_log_likelihood`, given the observed x1.
 *
 * @return the line's slope, its offset in magnitude, and the log likelihood that it misses
 */
array[] vector stretch_break(vector m_left, vector c_left, vector left_mm, vector left_mc,
                             vector left_cc, vector x1_true, vector x1_true_var,
                             vector m_against_x1, vector c_against_x1, vector c_pop, vector c_var,
                             real alpha, real d_alpha, real beta, real d_beta) {
  int n = rows(m_left);
  vector[n] c_total = c_var + left_cc;
  vector[n] c_pull = (c_left - c_pop) ./ c_total;
  vector[n] c_true = c_pop + c_var .* c_pull;
  vector[n] c_true_var = c_var .* left_cc ./ c_total;
  vector[n] c_true_sd = sqrt(c_true_var);
  vector[n] c_sign = mean_sign(c_true, c_true_sd);
  vector[n] c_size = mean_abs(c_true, c_true_sd, c_sign);
  vector[n] c_slope = beta + d_beta / 2 * c_sign;
  vector[n] by_colour = c_slope .* c_var;
  vector[n] c_with_m = left_mc + by_colour;
  vector[n] gain = c_with_m ./ c_total;
  vector[n] miss = m_left - broken_line(c_true, c_size, beta, d_beta) - left_mc .* c_pull;
  vector[n] miss_var = left_mm + c_slope .* by_colour - gain .* c_with_m + square(d_beta) / 4
      * (c_true_var .* (1 - square(c_sign)) + square(c_true) - square(c_size));
  vector[n] x = x1_true - c_against_x1 .* c_pull;
  vector[n] x_var = x1_true_var - square(c_against_x1) ./ c_total;
  vector[n] coupling = c_against_x1 .* gain - m_against_x1;
  vector[n] narrow = stretch_side(-1, d_alpha / 2 - alpha, miss, miss_var, x, x_var, coupling);
  vector[n] broad = stretch_side(1, -d_alpha / 2 - alpha, miss, miss_var, x, x_var, coupling);
  vector[n] both = log_add(narrow, broad);
  vector[n] log_broad = broad - both;
  vector[n] slope = d_alpha / 2 - alpha - d_alpha * exp(log_broad);
  // About d_alpha / 2 (E|x| - E sign(x) E x), from the two sides' probabilities.
  vector[n] gap = d_alpha / sqrt(2 * pi()) * 4 ^ (pi() / 4) * sqrt(x_var)
                  .* exp(pi() / 4 * (narrow - both + log_broad));
  vector[n] missed = both - stretch_line(slope, miss + gap, miss_var, x, x_var, coupling);
  // It is large only where the Gaussian fits badly and so says nothing. Unbounded, it would
  // draw a chain to parameters that fit badly on purpose, so it levels off at 0.5.
  return {slope, gap, missed ./ sqrt(sqrt(1 + square(square(2 * missed))))};
}

/**
 * A normal Ia (Eq. A1) times its population (Sec. 2.5), with the true x1 and c integrated out.
 *
 * @param covariance the measured one: mm, xx, cc, mx, mc, xc
 * @param shape, sigma2 the unexplained one is their product (Eq. 6)
 * @param x1_offset the measured x1 less its population's mean
 */
vector ia_log_likelihood(vector m, vector x1, vector c, array[] vector covariance, vector shape,
                         vector sigma2, vector x1_offset, vector x1_var, vector c_pop,
                         vector c_width, vector c_var, vector c_skew, real alpha, real d_alpha,
                         real beta, real d_beta, int has_broken_alpha) {
  int n = rows(m);
  vector[n] noise_xx = covariance[2] + shape[2] * sigma2;
  vector[n] noise_mx = covariance[4] + shape[4] * sigma2;
  vector[n] noise_xc = covariance[6] + shape[6] * sigma2;

  // Sec. 2.1: the true x1 given the observed one, and what that leaves of mB and c.
  vector[n] x1_total = x1_var + noise_xx;
  vector[n] x1_pull = x1_offset ./ x1_total;
  vector[n] x1_share = x1_var ./ x1_total;
  vector[n] x1_true = x1 - noise_xx .* x1_pull;
  vector[n] x1_true_var = x1_share .* noise_xx;
  vector[n] m_left = m - noise_mx .* x1_pull;
  vector[n] c_left = c - noise_xc .* x1_pull;
  vector[n] m_on_x1 = noise_mx ./ x1_total;
  vector[n] left_mm = covariance[1] + shape[1] * sigma2 - m_on_x1 .* noise_mx;
  vector[n] left_mc = covariance[5] + shape[5] * sigma2 - m_on_x1 .* noise_xc;
  vector[n] left_cc = covariance[3] + shape[3] * sigma2 - square(noise_xc) ./ x1_total;
  vector[n] m_against_x1 = x1_share .* noise_mx;
  vector[n] c_against_x1 = x1_share .* noise_xc;
  vector[n] of_x1 = -0.5 * (x1_offset .* x1_pull + log(x1_total));
  vector[n] x1_slope = rep_vector(-alpha, n);
  vector[n] m_on_c;

  // Eq. A5: take the stretch term out of the magnitude.
  if (has_broken_alpha) {
    array[3] vector[n] line = stretch_break(
        m_left, c_left, left_mm, left_mc, left_cc, x1_true, x1_true_var, m_against_x1,
        c_against_x1, c_pop, c_var, alpha, d_alpha, beta, d_beta);
    x1_slope = line[1];
    m_left += line[2];
    of_x1 += line[3];
  }
  m_left -= x1_slope .* x1_true;
  left_mm += x1_slope .* (x1_slope .* x1_true_var - 2 * m_against_x1);
  left_mc -= x1_slope .* c_against_x1;
  m_on_c = left_mc ./ left_cc;

  // Eq. A6: the colour term.
  return of_x1 + colour_marginal(c_left, m_left, beta - d_beta / 2, beta + d_beta / 2, c_pop,
                                 c_width, c_skew, left_cc, left_mm - m_on_c .* left_mc, m_on_c);
}

/** What the cut's term `slope * x` adds to the variance of the selected magnitude. */
vector cut_term_variance(vector slope, vector x_var, vector m_with_x) {
  return slope .* (2 * m_with_x + slope .* x_var);
}

/** Eq. B2: the chance that this supernova was detected, over that of any at its redshift. */
vector selection_log_factor(vector detected, vector efficiency, real epsilon) {
  return log(detected ./ (epsilon + 1e-100 + efficiency));
}

/** A contaminant: Gaussian in x1, c and its Hubble residual under fixed slopes. */
vector contaminant_log_density(vector m, vector x1, vector c, vector slopes, vector centre,
                               vector width, vector var_residual, vector var_x1, vector var_c) {
  vector[rows(m)] residual = m + slopes[1] * x1 - slopes[2] * c;
  return independent_log_density(residual, x1, c, centre, width, var_residual, var_x1, var_c);
}
