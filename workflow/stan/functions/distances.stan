/** sinh(sqrt(y)) / sqrt(y), by a series that serves every curvature and is smooth through zero. */
vector curvature_factor(vector y) {
  return 1 + y / 6 .* (1 + y / 20 .* (1 + y / 42 .* (1 + y / 72 .* (1 + y / 110
         .* (1 + y / 156 .* (1 + y / 210 .* (1 + y / 272 .* (1 + y / 342))))))));
}

/**
 * 5 log10(H0 D_M / cz) at the nodes of candlewick.cosmology.DistanceGrid.
 *
 * @param universe omega_m, omega_lambda, w0, wa
 * @param z redshifts of the nodes
 * @param average maps 1/E at the nodes to its mean over (0, z)
 */
vector node_moduli(vector universe, vector z, matrix average) {
  real omega_k = 1 - universe[1] - universe[2];
  vector[rows(z)] a_inv = 1 + z;
  vector[rows(z)] dark_energy = exp(3 * (1 + universe[3] + universe[4]) * log(a_inv)
                                    - 3 * universe[4] * (z ./ a_inv));
  vector[rows(z)] radial = average * inv_sqrt((universe[1] * a_inv + omega_k) .* square(a_inv)
                                              + universe[2] * dark_energy);
  vector[rows(z)] y = omega_k * square(radial .* z);
  vector[rows(z)] bend = curvature_factor(y);
  return 5 / log(10) * log(radial .* bend);
}
