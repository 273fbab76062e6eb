/**
 * (H / H0)^2 without radiation: the one expansion history, as in candlewick.cosmology.
 *
 * @param universe in the order of candlewick.cosmology.UNIVERSE: omega_m, omega_lambda, w0, wa
 * @param a_inv 1 + z
 * @param matter today's density: omega_m, less any share that the caller gives to radiation
 * @param omega_k 1 - omega_m - omega_lambda
 * @param dark_energy today's density: omega_lambda, less any share of radiation
 */
vector expansion_squared(vector universe, vector a_inv, real matter, real omega_k,
                         real dark_energy) {
  real w0 = universe[3];
  real wa = universe[4];
  vector[rows(a_inv)] growth = exp(3 * (1 + w0 + wa) * log(a_inv) - 3 * wa * (1 - inv(a_inv)));
  return (matter * a_inv + omega_k) .* square(a_inv) + dark_energy * growth;
}

/** sinh(sqrt(y)) / sqrt(y), by a series that serves every curvature and is smooth through zero. */
vector curvature_factor(vector y) {
  return 1 + y / 6 .* (1 + y / 20 .* (1 + y / 42 .* (1 + y / 72 .* (1 + y / 110
         .* (1 + y / 156 .* (1 + y / 210 .* (1 + y / 272 .* (1 + y / 342))))))));
}

/**
 * 5 log10(H0 D_M / cz) at the nodes of candlewick.cosmology.DistanceGrid.
 *
 * @param universe as for expansion_squared
 * @param z redshifts of the nodes
 * @param average maps 1/E at the nodes to its mean over (0, z)
 */
vector node_moduli(vector universe, vector z, matrix average) {
  real omega_k = 1 - universe[1] - universe[2];
  vector[rows(z)] a_inv = 1 + z;
  vector[rows(z)] e_squared = expansion_squared(universe, a_inv, universe[1], omega_k,
                                                universe[2]);
  vector[rows(z)] radial = average * inv_sqrt(e_squared);
  vector[rows(z)] y = omega_k * square(radial .* z);
  vector[rows(z)] bend = curvature_factor(y);
  return 5 / log(10) * log(radial .* bend);
}
