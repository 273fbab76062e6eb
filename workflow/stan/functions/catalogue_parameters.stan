// Statements that unpack the parameters of both UNITYs, and begin `log_prior`.
vector[n_packed] free = packed_centre + packed_factor * packed;
vector[n_packed] bounded = clamp(free, packed_lower, packed_upper, packed_spread);
vector[n_cosmology] cosmology = part(bounded, at_cosmology);
vector[n_universe] universe = cosmology_fixed;
vector[n_bins] bin_offset = part(bounded, at_bin_offset);
real M_B = scalar_part(bounded, at_M_B, 0.0);
real delta_ratio = scalar_part(bounded, at_delta_ratio, 1.0);
vector[n_limits] mag_limit = part(bounded, at_mag_limit);
vector[n_systematics] systematic = part(bounded, at_systematic);
vector[at_outlier_log_sd[2]] outlier_sd = exp(part(bounded, at_outlier_log_sd));
vector[3 * has_contaminants] contaminant_mean = part(bounded, at_contaminant_mean);
vector[3 * has_contaminants] contaminant_sd = exp(part(bounded, at_contaminant_log_sd));
real contaminant_drift = scalar_part(bounded, at_contaminant_drift, 0.0);
real A = exp(scalar_part(bounded, at_log_odds, 0.0));
real log_prior = clamp_log_slope(free, packed_lower, packed_upper, packed_spread)
                 - 0.5 * dot_self(prior_inverse_sd .* (bounded - prior_mean));

// From the sampler's coordinates to the cosmology, with their Jacobian.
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
if (n_cosmology > 0) {
  universe += cosmology_map * cosmology;
  log_prior -= 0.5 * dot_self(cosmology_prior_root * (cosmology - cosmology_prior_mean));
}
if (n_probe_values > 0) {
  log_prior += probes_log_likelihood(universe, probe_a_inv, probe_light, probe_weights,
                                     probe_powers, probe_measured, probe_whiten, probe_gain);
}
