// Gaussians convolved with an exponential: the closed forms of unity_dust.stan. Throughout, u is
// a unit exponential, and the reddening is tau u. An argument whose `rows` is taken must be a plain
// variable: stanli would evaluate an expression there too early, and its gradient would be NaN.

// Under stanli every operation on a whole column costs about the same, in time and in memory. So
// constants are gathered, and what does not depend on the stretch component is formed first.

/** The standard normal density. */
vector unit_normal(vector x) {
  return exp(-0.5 * square(x) - 0.5 * log(2 * pi()));
}

/** The larger of x and `least`. Under stanli fmax is slower, and crashes off the main thread. */
vector at_least(vector x, real least) {
  return 0.5 * (x + least + abs(x - least));
}

/** `tilted_Phi(n, chi2)` times sqrt(8) / 30, from `a` = -n / sqrt(8) and half of chi2. */
vector scaled_tilted_Phi(vector a, vector half_chi2) {
  real edge = 30 / sqrt(8);
  vector[rows(a)] total = a + edge;
  vector[rows(a)] gap = abs(a - edge);
  vector[rows(a)] held = total - gap;  // twice the less of a and the edge
  return exp(square(held) - half_chi2) .* erfc(held) ./ (total + gap);
}

/**
 * exp((n^2 - chi2) / 2) Phi(n), the form that every integral over u takes. Below n = -30, where
 * Phi would soon underflow, it continues as 1 / |n|, which is right to 0.1%.
 */
vector tilted_Phi(vector n, vector chi2) {
  vector[rows(n)] a = (-1 / sqrt(8)) * n;
  vector[rows(n)] half_chi2 = 0.5 * chi2;
  vector[rows(n)] scaled = scaled_tilted_Phi(a, half_chi2);
  return (30 / sqrt(8)) * scaled;
}

/**
 * The density of (mB, x1, c) = Gaussian + (beta, 0, 1) tau u, times (2 pi)^1.5.
 *
 * @param m, x, c the measurements less the Gaussian's mean
 * @param mm, xx, cc, mx, mc, xc its covariance
 * @param beta, beta_sd, steps the slope is beta + step * beta_sd, for each step as often
 */
vector reddened_density(vector m, vector x, vector c, vector mm, vector xx, vector cc, vector mx,
                        vector mc, vector xc, vector tau, vector beta, vector beta_sd,
                        vector steps) {
  int n = rows(tau);
  // Three independent Gaussians: x1, c given x1, and mB given both. Dust moves the last two.
  vector[n] x_pull = x ./ xx;
  vector[n] c_on_x = xc ./ xx;
  vector[n] c_left = c - xc .* x_pull;
  vector[n] c_var = cc - c_on_x .* xc;
  vector[n] c_pull = c_left ./ c_var;
  vector[n] m_with_c = mc - c_on_x .* mx;
  vector[n] m_on_c = m_with_c ./ c_var;
  vector[n] m_left = m - mx .* x_pull - m_with_c .* c_pull;
  vector[n] m_var = mm - square(mx) ./ xx - m_on_c .* m_with_c;
  vector[n] m_pull = m_left ./ m_var;
  vector[n] half_chi2 = 0.5 * (x .* x_pull + c_left .* c_pull + m_left .* m_pull);
  vector[n] c_precision = 8 ./ c_var;
  vector[n] m_precision = 8 ./ m_var;
  vector[n] c_reach = inv(tau) - c_pull;
  vector[n] total;
  for (j in 1:rows(steps)) {
    vector[n] m_per_dust = beta + steps[j] * beta_sd - m_on_c;
    // Together they measure the reddening with this inverse error, times sqrt(8).
    vector[n] sharpness = sqrt(c_precision + square(m_per_dust) .* m_precision);
    vector[n] reach = (c_reach - m_per_dust .* m_pull) ./ sharpness;
    vector[n] integral = scaled_tilted_Phi(reach, half_chi2);
    total = j == 1 ? integral ./ sharpness : total + integral ./ sharpness;
  }
  return total .* ((30 * sqrt(2 * pi()) / rows(steps)) * inv(tau)) ./ sqrt(xx .* c_var .* m_var);
}

/** The chance that normal(0, variance) + dimming u is below `headroom`. `dimming` is positive. */
vector detected_share(vector headroom, vector variance, vector dimming) {
  int n = rows(dimming);
  vector[n] width = sqrt(variance);
  vector[n] t = headroom ./ width;
  vector[n] reach = t - width ./ dimming;
  vector[n] lost = tilted_Phi(reach, t .* t);
  return Phi(t) - lost;
}

/**
 * The same, averaged over dimmings of usual + step * spread. Far in the infrared one of those
 * could be negative, and its dust then adds to the chance.
 */
vector detected_by_slope(vector headroom, vector variance, vector usual, vector spread,
                         vector steps) {
  int n = rows(usual);
  vector[n] width = sqrt(2 * variance);
  vector[n] t = headroom ./ width;
  vector[n] half_chi2 = square(t);
  vector[n] total = 0.5 * erfc(-t);
  for (j in 1:rows(steps)) {
    vector[n] signed_dimming = usual + steps[j] * spread;
    vector[n] quarter_rate = 0.25 ./ (abs(signed_dimming) + 1e-12);
    vector[n] half_sign = 2 * signed_dimming .* quarter_rate;
    vector[n] reach = width .* quarter_rate - half_sign .* t;
    vector[n] lost = scaled_tilted_Phi(reach, half_chi2);
    total -= ((60 / sqrt(8) / rows(steps)) * half_sign) .* lost;
  }
  return total;
}

/**
 * How much better a population measures its colour offset if that moves magnitudes by `excess`
 * more than dust does: a ratio of Fisher informations, with tau unknown.
 *
 * @param mm, mc, cc the Gaussian covariance of mB + alpha x1 and c
 */
real offset_sharpening(real excess, real beta_R, real tau, real mm, real mc, real cc) {
  // Dust leaves the residual mB - beta_R c alone, and gives colours a blue edge. The variance of
  // that edge, for one supernova, is a fit to the exact one within about 15%.
  real residual_var = mm - 2 * beta_R * mc + square(beta_R) * cc;
  real c_on_residual = (mc - beta_R * cc) / residual_var;
  real edge_var = 3 * (cc - square(c_on_residual) * residual_var) + square(tau) / 4;
  return square(1 - c_on_residual * excess) + square(excess) * edge_var / residual_var;
}
