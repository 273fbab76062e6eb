// Statements that turn the sampler's coordinates into `cosmology` and `universe`, adding their
// Jacobian to log_prior. See w_stretch in ridge.stan.
for (k in 1:n_cosmology) {
  if (is_stretched[k] > 0) {
    real stretch = w_stretch(cosmology[1]);
    vector[1] w = rep_vector(stretch * cosmology[k], 1);
    vector[1] low = segment(cosmology_lower, k, 1);
    vector[1] high = segment(cosmology_upper, k, 1);
    vector[1] w_softness = segment(packed_spread, k, 1);
    vector[1] within = clamp(w, low, high, w_softness);
    cosmology[k] = within[1];
    log_prior += log(stretch) + clamp_log_slope(w, low, high, w_softness);
  }
}
if (n_cosmology > 0) universe += cosmology_map * cosmology;
