/**
 * Map the real line onto (low, high). Unlike Stan's logistic map it is the identity except
 * within about `softness` of a bound, so that it does not bend a straight ridge.
 */
vector clamp(vector free, vector low, vector high, vector softness) {
  return low + softness .* (log1p_exp((free - low) ./ softness)
                            - log1p_exp((free - high) ./ softness));
}

/** The log Jacobian of `clamp`. */
real clamp_log_slope(vector free, vector low, vector high, vector softness) {
  return sum(log1m_exp((low - high) ./ softness) - log1p_exp((low - free) ./ softness)
             - log1p_exp((free - high) ./ softness));
}

/** A block of a packed vector; `at` holds its first index and its size. */
vector part(vector values, array[] int at) {
  if (at[2] == 0) return rep_vector(0, 0);  // even an empty range must start within the vector
  return values[at[1]:(at[1] + at[2] - 1)];
}

/** A block of one element, or `otherwise` if it is switched off. */
real scalar_part(vector values, array[] int at, real otherwise) {
  if (at[2] == 0) return otherwise;
  return values[at[1]];
}
