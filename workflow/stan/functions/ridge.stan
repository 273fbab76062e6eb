// Coordinates that straighten the ridge between the population and the unexplained dispersion.
// The data fix the total width of x1 and of c, and the slopes of a plain regression. The true
// widths and slopes then trade against the unexplained covariance, along a curve.

/** True population variances, from log total widths; `range` bounds the true widths. */
vector true_variance(vector log_total, vector unexplained, vector range, vector softness) {
  return exp(2 * clamp(log_total, 0.5 * log(unexplained + square(range[1])),
                       0.5 * log(unexplained + square(range[2])), softness)) - unexplained;
}

/** A log-uniform prior on the true widths, as a log density of the log total widths. */
real width_log_prior(vector log_total, vector unexplained, vector range, vector softness) {
  return clamp_log_slope(log_total, 0.5 * log(unexplained + square(range[1])),
                         0.5 * log(unexplained + square(range[2])), softness)
         + sum(log1p(unexplained ./ true_variance(log_total, unexplained, range, softness)));
}

/**
 * True slopes, before their bounds, from the slopes of a plain regression.
 *
 * @param pivot the slope that defines h in dispersion.stan
 * @param dilution total variance over true variance
 * @param shift the part of the slope that the unexplained covariance with h hides
 */
vector undiluted(vector apparent, real pivot, real dilution, real shift) {
  return pivot + shift + dilution * (apparent - pivot);
}
