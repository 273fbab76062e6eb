// Exact moments of the broken line g = slope x + change |x| / 2 for x ~ normal(m, r). They
// replace the first-order expansions in Eqs. B8 and B9, whose variance can go negative.

/** The line itself (Eqs. A5 and A6), from x and |x|; or its mean, from their means. */
vector broken_line(vector x, vector abs_x, real slope, real change) {
  return slope * x + change / 2 * abs_x;
}

/** E sign(x). */
vector mean_sign(vector m, vector r) {
  return erf(sqrt(0.5) * (m ./ r));
}

/** E |x|, given E sign(x). */
vector mean_abs(vector m, vector r, vector signs) {
  return m .* signs + sqrt(2 / pi()) * (r .* exp(-0.5 * square(m ./ r)));
}

/** Var g, given r^2, E sign(x) and E |x|. */
vector broken_line_variance(vector m, vector r2, vector signs, vector sizes,
                            real slope, real change) {
  return r2 .* (square(slope) + square(change) / 4 + slope * change * signs)
         + square(change) / 4 * (square(m) - square(sizes));
}

/**
 * Log density of the outlier term (Eq. A2) with the true x1 and c integrated out: a Gaussian
 * with the population's moments plus `wide` on the diagonal, less 1.5 log(2 pi).
 *
 * @param m, x, c measurements minus their population means
 */
vector outlier_log_density(vector m, vector x, vector c, vector var_m, vector var_x,
                           vector var_c, vector cov_mx, vector cov_mc, real wide) {
  vector[rows(m)] xx = var_x + wide;
  vector[rows(m)] cc = var_c + wide;
  vector[rows(m)] m_per_x = cov_mx ./ xx;
  vector[rows(m)] m_per_c = cov_mc ./ cc;
  vector[rows(m)] mm = var_m + wide - m_per_x .* cov_mx - m_per_c .* cov_mc;
  return -0.5 * (square(x) ./ xx + square(c) ./ cc + square(m - m_per_x .* x - m_per_c .* c) ./ mm
                 + log(xx .* cc .* mm));
}

/**
 * Eq. B10 with a skew-normal colour, which is a Gaussian about a half-normal centre. The centre
 * is integrated by quadrature.
 *
 * @param headroom, variance of the selected magnitude, without its colour term
 * @param m, r, delta the colour's mean, standard deviation and skew
 * @param extra what the cut adds to the colour's slope
 */
vector skewed_efficiency(vector headroom, vector variance, vector m, vector r, vector delta,
                         real slope, real change, vector extra, vector node, vector weight) {
  int n = rows(m);
  vector[n] scale = r ./ sqrt(1 - 2 / pi() * square(delta));
  vector[n] stride = delta .* scale;
  vector[n] r2 = square(scale) - square(stride);
  vector[n] width = sqrt(r2);
  vector[n] shared = variance + r2 .* extra .* (extra + 2 * slope);
  vector[n] crossed = change * (r2 .* extra);
  vector[n] total = rep_vector(0, n);
  for (k in 1:rows(node)) {
    vector[n] centre = m + (node[k] - sqrt(2 / pi())) * stride;
    vector[n] signs = mean_sign(centre, width);
    vector[n] sizes = mean_abs(centre, width, signs);
    vector[n] spread = broken_line_variance(centre, r2, signs, sizes, slope, change);
    vector[n] margin = headroom - broken_line(centre, sizes, slope, change) - extra .* centre;
    total += weight[k] * Phi(margin ./ sqrt(shared + crossed .* signs + spread));
  }
  return total;
}
