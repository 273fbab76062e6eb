// Statements that give each supernova's `likelihood`, and the part of it that is an `outlier`'s.
vector[N] mu = mu_linear + z_basis * node_moduli(universe, z_node, z_average) + mu_offset;
vector[N] scatter = external_variance + membership * square(sigma_grey);
vector[N] tau = membership * tau_A;
matrix[N, n_cells] cell_shares = membership * RV_shares;
vector[N] distance = distance_estimate;
vector[N] av = av_estimate;
vector[N] ebv = ebv_estimate;
vector[N] outlier = rep_vector(0, N);
vector[N] likelihood;

// Every modulus is that of H0 = 70, so the calibrators' are rescaled to it.
if (has_ladder) mu += 5 * log10(H0 / 70) * is_calibrator;
if (n_terms > 0) {
  mu += term_columns * coefficient;
  scatter += term_variances * square(coefficient);
}
if (n_systematics > 0) {
  vector[3 * N] moved = shifts * systematic;
  distance -= moved[1:N];
  av -= moved[(N + 1):(2 * N)];
  ebv -= moved[(2 * N + 1):(3 * N)];
}
distance -= mu;

// In each cell of R_V the estimates measure A_V with an inverse error `sharpness`, and its
// exponential prior is integrated out.
{
  vector[N] variance = distance_noise + scatter;
  vector[N] pull = distance ./ variance;
  vector[N] chi2 = distance .* pull + square(av) ./ av_noise + square(ebv) ./ ebv_noise;
  vector[N] rate = 1 ./ tau;
  vector[N] precision = 1 ./ variance;
  vector[N * n_cells] sharpness = sqrt(dust_precision + on_distance_squared .* precision[owner]);
  vector[N * n_cells] reach = (on_distance .* pull[owner] + av_weight .* av[owner]
                               + ebv_weight .* ebv[owner] - rate[owner]) ./ sharpness;
  vector[N * n_cells] each_chi2 = chi2[owner];
  vector[N * n_cells] integral = tilted_Phi(reach, each_chi2);
  vector[N * n_cells] weighted = to_vector(cell_shares) .* integral ./ sharpness;
  likelihood = sqrt(2 * pi()) * (to_matrix(weighted, N, n_cells) * rep_vector(1, n_cells)) .* rate
               ./ sqrt(variance .* av_noise .* ebv_noise);
}

// The chance of finding this supernova, over that of finding any at its redshift.
if (has_selection) {
  vector[n_limits + 1] limits = append_row(mag_limit, 0);
  vector[n_limits + 1] widths = append_row(mag_limit_width, 0);
  vector[N] limit = limit_given + limits[limit_of];
  vector[N] width = width_given + widths[limit_of];
  vector[N] headroom = limit - mu - peak_less_mu;
  vector[N] spread = square(width) + square(peak_sd) + scatter;
  vector[N] dimming = tau .* (peak_at_zero + peak_per_ebv .* (cell_shares * inverse_RV));
  vector[N] detected = detected_share(headroom, spread, dimming);
  vector[N] seen = (limit - peak_mag) ./ width;
  likelihood .*= floored_Phi(seen) ./ (detected + least_efficiency);
}

// Outliers are broad in distance and in both measures of dust, and are not selected.
if (has_outliers) {
  vector[N] d_var = distance_noise + square(on_av) .* av_noise + scatter + square(outlier_sd[1]);
  vector[N] av_var = av_noise + square(outlier_sd[2]);
  vector[N] ebv_var = ebv_noise + square(outlier_sd[3]);
  outlier = f_outlier * exp(-0.5 * (square(distance + on_av .* av) ./ d_var + square(av) ./ av_var
                                    + square(ebv) ./ ebv_var)) ./ sqrt(d_var .* av_var .* ebv_var);
  likelihood *= 1 - f_outlier;
}
likelihood += outlier + 1e-300;
