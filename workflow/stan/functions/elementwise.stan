/** The normal CDF, floored 21 sigma out so that its log and gradient stay finite. */
vector floored_Phi(vector x) {
  return Phi(x) + 1e-100;
}

/** |x|, floored so that its log stays finite. Under stanli, fmax is far slower. */
vector floored_abs(vector x) {
  return abs(x) + 1e-100;
}

/** log(exp(a) + exp(b)), which cannot underflow. */
vector log_add(vector a, vector b) {
  return a + log1p_exp(b - a);
}
