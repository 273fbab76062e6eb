// Statements of unity.stan: from the sampler's coordinates to the paper's dispersions, widths and
// slopes, adding their priors (Appendix A) and the Jacobian to log_prior.
{
  vector[3] tilt = has_dispersion_3d ? part(bounded, at_tilt) : rep_vector(0, 3);
  vector[2] own = has_dispersion_3d ? part(bounded, at_own) : rep_vector(0, 2);
  vector[has_dispersion * n_samples] log_hubble_scatter = part(bounded, at_log_hubble_scatter);
  vector[n_samples] log_x1_total = part(bounded, at_log_x1_total);
  vector[n_samples] log_c_total = part(bounded, at_log_c_total);
  vector[n_alpha] apparent_alpha = part(bounded, at_apparent_alpha);
  vector[n_beta] apparent_beta = part(bounded, at_apparent_beta);
  vector[6] gram = dispersion_gram(tilt, own);
  real gram_trace = sum(gram[1:3]);

  // Eq. 6
  variance_fraction = gram[1:3] / gram_trace;
  shape = gram .* gram_units / gram_trace;
  if (has_dispersion_3d) {
    rho = gram[4:6] ./ sqrt([gram[1] * gram[2], gram[1] * gram[3], gram[2] * gram[3]]');
    log_prior += dispersion_log_prior(gram, own, lkj_eta);
  }
  if (has_dispersion) {
    vector[n_samples] log_sigma = log_hubble_scatter + 0.5 * log(gram_trace);
    sigma_sample = exp(clamp(log_sigma, log_sigma_lower, log_sigma_upper, 2 * softness));
    log_prior += clamp_log_slope(log_sigma, log_sigma_lower, log_sigma_upper, 2 * softness);
  }
  {
    // Sec. 2.5
    vector[n_samples] x1_extra = shape[2] * square(sigma_sample);
    vector[n_samples] c_extra = shape[3] * square(sigma_sample);
    vector[n_samples] x1_variance = true_variance(log_x1_total, x1_extra, x1_sd_range, softness);
    vector[n_samples] c_variance = true_variance(log_c_total, c_extra, c_sd_range, softness);

    // Sec. 2.6, with variances averaged over the samples
    real h_typical = dot_product(sample_share, square(sigma_sample)) / gram_trace;
    real x1_typical = dot_product(sample_share, x1_variance);
    real c_typical = dot_product(sample_share, c_variance);
    real x1_dilution = 1 + dot_product(sample_share, x1_extra) / x1_typical;
    real c_dilution = 1 + dot_product(sample_share, c_extra) / c_typical;
    vector[n_alpha + n_beta] unbounded = append_row(
        undiluted(apparent_alpha, 0.13, x1_dilution, h_typical * tilt[1] / 0.13 / x1_typical),
        undiluted(apparent_beta, 3, c_dilution, h_typical * tilt[2] / 3 / c_typical));
    vector[n_alpha + n_beta] slopes = clamp(unbounded, slope_lower, slope_upper, slope_softness);

    x1_sd = sqrt(x1_variance);
    c_sd = sqrt(c_variance);
    alpha = (slopes[1] + slopes[n_alpha]) / 2;
    d_alpha = slopes[n_alpha] - slopes[1];
    beta = (slopes[n_alpha + 1] + slopes[n_alpha + n_beta]) / 2;
    d_beta = slopes[n_alpha + n_beta] - slopes[n_alpha + 1];
    log_prior += width_log_prior(log_x1_total, x1_extra, x1_sd_range, softness)
                 + width_log_prior(log_c_total, c_extra, c_sd_range, softness)
                 + n_alpha * log(x1_dilution) + n_beta * log(c_dilution)
                 + clamp_log_slope(unbounded, slope_lower, slope_upper, slope_softness)
                 - sum(log1p(square(slopes)));  // uniform in the angle of each segment
  }
}
