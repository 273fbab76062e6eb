// The chance of being detected and also passing the cuts in x1 and c. The chance of each cut is
// exact. What a cut leaves of the Gaussian magnitude is taken as Gaussian, with its exact mean
// and variance. The survey's own blur makes that accurate.

/** The chance that a standard normal lies between two ends, floored so that it can divide. */
vector window_chance(vector low, vector high) {
  return Phi(high) - Phi(low) + 1e-10;
}

/** The chance that measured x1 and c, which are independent Gaussians, pass the cuts. */
vector independent_pass(vector centre, vector width, vector x1_var, vector c_var, vector x1_range,
                        vector c_range) {
  vector[rows(c_var)] x1_sd = sqrt(x1_var + square(width[2]));
  vector[rows(c_var)] c_sd = sqrt(c_var + square(width[3]));
  vector[rows(c_var)] x1_passes = window_chance((x1_range[1] - centre[2]) ./ x1_sd,
                                                (x1_range[2] - centre[2]) ./ x1_sd);
  vector[rows(c_var)] c_passes = window_chance((c_range[1] - centre[3]) ./ c_sd,
                                               (c_range[2] - centre[3]) ./ c_sd);
  return x1_passes .* c_passes;
}

/**
 * The chance that dust carries a colour from below an edge to above it, and that the supernova is
 * still detected. An exponential has no memory, so the dust beyond the edge is again tau u.
 *
 * @param edge in standard deviations of the Gaussian colour
 * @param steepness that standard deviation over tau
 * @param lean the change in magnitude for one such standard deviation
 * @param headroom, variance, dimming as for detected_share
 */
vector crosses_detected(vector edge, vector steepness, vector lean, vector headroom,
                        vector variance, vector dimming) {
  int n = rows(edge);
  vector[n] reach = edge - steepness;
  vector[n] crosses = tilted_Phi(reach, edge .* edge);
  // The Gaussian colour fell short of the edge by normal(reach, 1), truncated at zero.
  vector[n] held = at_least(reach, -30);
  vector[n] hazard = unit_normal(held) ./ Phi(held);
  vector[n] shortfall = held + hazard;
  vector[n] cost = dimming .* steepness - lean;
  vector[n] detected = detected_share(headroom - lean .* edge - cost .* shortfall,
                                    variance - lean .* lean
                                    + cost .* cost .* (1 - hazard .* shortfall), dimming);
  return crosses .* detected;
}

/**
 * The chance of detection with a colour inside the cuts: the Gaussian colour is inside or dust
 * carries it in, and dust does not carry it out.
 *
 * @param c_mean, c_var the Gaussian part of the measured colour
 * @param covariance of that part with the magnitude that is selected on
 */
vector colour_efficiency(vector range, vector c_mean, vector c_var, vector covariance, vector tau,
                         vector headroom, vector variance, vector dimming) {
  int n = rows(tau);
  vector[n] c_sd = sqrt(c_var);
  vector[n] lean = covariance ./ c_sd;
  vector[n] steepness = c_sd ./ tau;
  vector[n] low = (range[1] - c_mean) ./ c_sd;
  vector[n] high = (range[2] - c_mean) ./ c_sd;
  vector[n] inside = window_chance(low, high);
  vector[n] at_low = unit_normal(low) ./ inside;
  vector[n] at_high = unit_normal(high) ./ inside;
  vector[n] shift = at_low - at_high;
  vector[n] narrowing = shift .* shift + high .* at_high - low .* at_low;
  vector[n] detected = detected_share(headroom - lean .* shift,
                                    variance - lean .* lean .* narrowing, dimming);
  vector[n] carried_in = crosses_detected(low, steepness, lean, headroom, variance, dimming);
  vector[n] carried_out = crosses_detected(high, steepness, lean, headroom, variance, dimming);
  return inside .* detected + carried_in - carried_out;
}

/**
 * The same with x1 inside its cuts too.
 *
 * @param x1_mean, xx, cc, xc the Gaussian parts of the measured x1 and c
 * @param with_x1, with_c their covariances with the magnitude that is selected on
 */
vector cut_efficiency(vector x1_range, vector c_range, vector x1_mean, vector c_mean, vector xx,
                      vector cc, vector xc, vector with_x1, vector with_c, vector tau,
                      vector headroom, vector variance, vector dimming) {
  int n = rows(tau);
  vector[n] x1_sd = sqrt(xx);
  vector[n] m_lean = with_x1 ./ x1_sd;
  vector[n] c_lean = xc ./ x1_sd;
  vector[n] low = (x1_range[1] - x1_mean) ./ x1_sd;
  vector[n] high = (x1_range[2] - x1_mean) ./ x1_sd;
  vector[n] inside = window_chance(low, high);
  vector[n] at_low = unit_normal(low) ./ inside;
  vector[n] at_high = unit_normal(high) ./ inside;
  vector[n] shift = at_low - at_high;
  vector[n] narrowing = shift .* shift + high .* at_high - low .* at_low;
  vector[n] m_narrowing = m_lean .* narrowing;
  vector[n] detected = colour_efficiency(
      c_range, c_mean + c_lean .* shift, cc - c_lean .* c_lean .* narrowing,
      with_c - c_lean .* m_narrowing, tau, headroom - m_lean .* shift,
      variance - m_lean .* m_narrowing, dimming);
  return inside .* detected;
}
