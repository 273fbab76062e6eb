/** The normal CDF, floored 21 sigma out so that its log and gradient stay finite. */
vector floored_Phi(vector x) {
  return Phi(x) + 1e-100;
}

/** |x|, at least 1e-100. Not every Stan release has a vector abs, and fmax is far slower. */
vector floored_abs(vector x) {
  return sqrt(square(x) + 1e-200);
}

/** log(exp(a) + exp(b)), which cannot underflow. */
vector log_add(vector a, vector b) {
  return a + log1p_exp(b - a);
}

/**
 * Sums of the runs of `x` that begin at each `start`; the last start is one past the end.
 * With gathered products this is csr_matrix_times_vector, which stanli runs a row at a time.
 */
vector row_sums(vector x, array[] int start) {
  int n = size(start);
  vector[rows(x) + 1] running = append_row(0, cumulative_sum(x));
  vector[n] before = running[start];
  return before[2:n] - before[1:(n - 1)];
}
