// The magnitude given the observed x1 and c, if its colour term were Gaussian. In both
// functions `miss` is its residual before any x1 term, with variance `miss_var`. The true x1 has
// mean `x`, variance `x_var`, and covariance `coupling` with that residual.

/** Log likelihood, less 0.5 log(2 pi), when the magnitude gains slope * x1. */
vector stretch_line(vector slope, vector miss, vector miss_var, vector x, vector x_var,
                    vector coupling) {
  vector[rows(x)] total = miss_var + slope .* (2 * coupling + slope .* x_var);
  return -0.5 * (square(miss - slope .* x) ./ total + log(total));
}

/**
 * The same, for the part of the integral over the true x1 that lies on one side of the break.
 *
 * @param side -1 for x1 < 0, +1 for x1 > 0
 */
vector stretch_side(real side, real slope, vector miss, vector miss_var, vector x, vector x_var,
                    vector coupling) {
  vector[rows(x)] step = coupling + slope * x_var;
  vector[rows(x)] total = miss_var + slope * (coupling + step);
  vector[rows(x)] left = miss - slope * x;
  vector[rows(x)] pull = left ./ total;
  vector[rows(x)] reach = (x + step .* pull) ./ sqrt(x_var - square(step) ./ total);
  return log(floored_Phi(side * reach) ./ sqrt(total)) - 0.5 * (left .* pull);
}
