// BAO and the compressed CMB, as in candlewick.cosmology.probes. It needs distances.stan.

/**
 * The logs of what the probes' measurements are products of: D_M at each BAO redshift and at last
 * scattering, D_H at each BAO redshift, r_* and r_d, all in units of c / H0; omega_b and omega_bc.
 *
 * @param universe as for expansion_squared
 * @param nuisance logs of factors on the pivot's omega_b and omega_bc, and on r_d
 * @param a_inv 1 + z at the nodes: today first; last, the BAO redshifts, z_* and z_drag
 * @param light Omega h^2 of photons and neutrinos there
 * @param weights integrals over z: up to each BAO redshift and z_*, and on from z_* and z_drag
 */
vector log_probe_factors(vector universe, vector nuisance, vector a_inv, vector light,
                         matrix weights) {
  int K = rows(a_inv);
  int n = rows(weights) - 3;
  real omega_b = 0.0222 * exp(nuisance[1]);
  real omega_bc = 0.142 * exp(nuisance[2]);
  real per_h2 = universe[1] / (omega_bc + 6.449e-4);  // omega_m includes the massive neutrino
  real omega_k = 1 - universe[1] - universe[2];
  real matter = per_h2 * omega_bc;
  real dark_energy = 1 - omega_k - matter - per_h2 * light[1];
  vector[K] e_squared = expansion_squared(universe, a_inv, matter, omega_k, dark_energy);
  vector[K] hubble_length = inv(sqrt(e_squared + per_h2 * light));
  vector[K] sound_length = hubble_length ./ sqrt(3 + 2.25 / 2.47298e-5 * omega_b * inv(a_inv));
  // How far z_* and z_drag are from their nodes: power laws, fitted to CAMB.
  real star_step = a_inv[K - 1] * (-0.027733 * nuisance[1] + 0.01142 * nuisance[2]);
  real drag_step = a_inv[K] * (0.047221 * nuisance[1] + 0.00967 * nuisance[2]);
  vector[n + 1] radial = weights[1:(n + 1)] * hubble_length;
  vector[2] horizon = weights[(n + 2):(n + 3)] * sound_length;
  vector[n + 1] bend;
  vector[2 * n + 5] factors;
  radial[n + 1] += star_step * hubble_length[K - 1];
  bend = curvature_factor(omega_k * square(radial));
  factors[1:(n + 1)] = radial .* bend;
  if (n > 0) factors[(n + 2):(2 * n + 1)] = hubble_length[(K - 1 - n):(K - 2)];
  factors[2 * n + 2] = horizon[1] - star_step * sound_length[K - 1];
  factors[2 * n + 3] = (horizon[2] - drag_step * sound_length[K]) * exp(nuisance[3]);
  factors[2 * n + 4] = omega_b;
  factors[2 * n + 5] = omega_bc;
  return log(factors);
}

/**
 * The probes' log likelihood, with the nuisance parameters integrated out. They are Gaussian, with
 * a fixed width, about values that one step of least squares finds.
 */
real probes_log_likelihood(vector universe, vector a_inv, vector light, matrix weights,
                           matrix powers, vector measured, matrix whiten, matrix gain) {
  vector[3] pivot = rep_vector(0, 3);
  vector[cols(powers)] at_pivot = log_probe_factors(universe, pivot, a_inv, light, weights);
  vector[3] best = gain * (log(measured) - powers * at_pivot);
  vector[cols(powers)] at_best = log_probe_factors(universe, best, a_inv, light, weights);
  return -0.5 * dot_self(whiten * (measured - exp(powers * at_best)));
}
