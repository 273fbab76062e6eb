// Statements of unity_dust.stan: the `likelihood` of each supernova, times (2 pi)^1.5, with its
// true x1, intrinsic colour and reddening integrated out. `outlier`, `contaminant` and `slow` are
// those components' parts of it.

// Hosts. The step and the difference of dust slopes fade together with redshift.
vector[N] massive = delta_ratio * p_high_mass + (1 - delta_ratio) * fading_high_mass;
vector[N] beta_R = beta_R_low + (beta_R_high - beta_R_low) * massive;

// The same dust reddens a fit less if that reaches into the ultraviolet, and dims it nearly as much.
// Each sample's bands may see it a little otherwise. beta_R is the whole catalogue's slope.
vector[n_samples] by_sample = at_dust_response[2] > 0
                              ? dust_response - dot_product(sample_share, dust_response)
                              : rep_vector(0, n_samples);
vector[N] per_colour = exp(-dust_law_share * dust_on_colour - by_sample[sample_of]);
vector[N] reddening = (node_weights * tau) ./ per_colour;
vector[N] dust_slope = (beta_R + dust_law_share * dust_on_magnitude) .* per_colour;
vector[N] dust_slope_sd = sigma_beta_R * per_colour;

// The magnitude and colour of a supernova with no stretch, intrinsic colour or dust.
vector[N] m_zero = mu_linear + z_basis * (M_B + node_moduli(universe, z_node, z_average));
vector[N] c_zero = rep_vector(0, N);

// Measured plus unexplained covariance.
vector[n_samples] sample_variance = square(sigma_sample);
vector[N] unexplained = sample_variance[sample_of];
vector[N] noise_mm = cov_mm + shape[1] * unexplained;
vector[N] noise_xx = cov_xx + shape[2] * unexplained;
vector[N] noise_cc = cov_cc + shape[3] * unexplained;

vector[N] m_obs = mb;
vector[N] x1_obs = x1;
vector[N] c_obs = c;
vector[n_peers] x1_moved = rep_vector(0, n_peers);
vector[n_peers] c_moved = rep_vector(0, n_peers);
vector[N] likelihood = rep_vector(0, N);
vector[has_modes * N] slow;
vector[has_outliers * N] outlier;
vector[has_contaminants * N] contaminant;
vector[lists_efficiency * n_components * N] efficiencies;

if (n_terms > 0) m_zero += term_columns * append_row(coefficient, (1 - delta_ratio) * coefficient);
if (has_term_variances) noise_mm += term_variances * square(coefficient);
if (n_flow_modes > 0) {  // the velocity field: see flow_data.stan
  vector[n_flow_rows + 1] flow = append_row(((f_sigma8 * flow_mode)' * flow_shifts)', 0);
  m_zero += flow[flow_row];
  noise_mm += square(f_sigma8) * flow_left
              + (square(sigma_v) - square(counted_speed)) * flow_per_speed;
}
// Every modulus is that of H0 = 70, so the calibrators' are rescaled to it.
if (has_ladder) m_zero += 5 * log10(H0 / 70) * is_calibrator;
if (n_bins > 0) m_zero += spline(append_row(0, bin_offset), bin_below, bin_weight);
if (has_offsets) {
  c_zero = node_weights * colour_offset;
  m_zero += (offset_dustiness * beta_R + (1 - offset_dustiness) * beta_B) .* c_zero;
}
if (n_tiles > 0) {
  vector[3 * N] shift = systematic_shifts(systematic, tile_columns, tile_start, tile_source,
                                          shift_of);
  m_obs -= segment(shift, 1, N);
  x1_obs -= segment(shift, N + 1, N);
  c_obs -= segment(shift, 2 * N + 1, N);
  x1_moved = peer_x1_shifts * systematic;
  c_moved = peer_c_shifts * systematic;
}

{
  // A supernova is selected with the chance Phi((limit - mB - on_x1 x1 - on_c c) / limit_width).
  // Those are the measured values, less the share `unseen` of their errors.
  vector[N] limit = limit_given;
  vector[N] limit_width = width_given;
  vector[N] on_x1 = rep_vector(0, N);
  vector[N] on_c = cut_c;
  vector[N] unseen = unseen_given;
  vector[N] lean_x1 = rep_vector(0, N);  // the covariances of the unseen noise with x1 and c
  vector[N] lean_c = rep_vector(0, N);
  vector[N] m_seen = m_obs + mb_shift;  // where the light curve puts the true values
  vector[N] x1_seen = x1_obs + x1_shift;
  vector[N] c_seen = c_obs + c_shift;
  vector[N] margin;
  vector[N] detected;
  vector[N] blur;
  vector[N] signed_dimming;
  vector[N] dimming_sd = sigma_beta_R * (node_weights * tau);
  vector[N] total_efficiency = rep_vector(epsilon, N);
  // One skewed population a node, or the two modes.
  vector[(1 - has_modes) * N] x1_start;
  vector[(1 - has_modes) * N] x1_core_var;
  vector[(1 - has_modes) * N] x1_scale;
  vector[N] c_centre;
  vector[N] c_var;
  vector[has_modes * N] share_slow;
  vector[has_modes * N] share_fast;

  if (n_limits > 0) {
    limit += append_row(mag_limit, 0)[limit_of];
    limit_width += append_row(mag_limit_width, 0)[limit_of];
  }
  // The brighter of its sample's limit and its own, as the Gaussian of that mean and variance.
  if (has_quality) {
    vector[N] gap = m_obs + quality_x1 * x1_obs + quality_c .* c_obs + quality_room - limit;
    vector[N] soft = limit_width .* limit_width;
    vector[N] spread = sqrt(soft + square(quality_width));
    vector[N] t = gap ./ spread;
    vector[N] share = Phi(-t);
    vector[N] overlap = spread .* unit_normal(t);
    vector[N] change = gap .* share - overlap;
    limit += change;
    limit_width = sqrt(soft + (square(quality_width) - soft) .* share + (gap - change) .* change);
    on_x1 = quality_x1 * share;
    on_c += (quality_c - cut_c) .* share;
    unseen .*= 1 - share;
  }
  blur = limit_width .* limit_width;
  margin = limit - m_obs - on_x1 .* x1_obs - on_c .* c_obs;
  if (has_unseen) {
    // To have been selected, its true magnitude is likely brighter than its light curve says.
    vector[N] lean_m = unseen .* (noise_of_mb + on_x1 .* cov_mx + on_c .* cov_mc);
    vector[N] shifted = margin - unseen .* (mb_shift + on_x1 .* x1_shift + on_c .* c_shift);
    vector[N] noise;
    vector[N] width;
    vector[N] t;
    vector[N] held;
    vector[N] hazard;
    lean_x1 = unseen .* (cov_mx + on_x1 .* cov_xx + on_c .* cov_xc);
    lean_c = unseen .* (cov_mc + on_x1 .* cov_xc + on_c .* cov_cc);
    noise = lean_m + on_x1 .* lean_x1 + on_c .* lean_c;
    width = sqrt(blur + unseen .* noise);
    t = shifted ./ width;
    held = at_least(t, -30);
    detected = Phi(held);
    hazard = unit_normal(held) ./ (detected .* width);
    m_seen -= hazard .* lean_m;
    x1_seen -= hazard .* lean_x1;
    c_seen -= hazard .* lean_c;
    blur -= (2 - unseen) .* noise;
  } else {
    detected = Phi(margin ./ limit_width);
  }
  signed_dimming = (dust_slope + on_c) .* reddening;
  if (has_modes) {
    share_slow = node_weights * f_slow;
    share_fast = 1 - share_slow;
  } else {
    x1_start = node_weights * x1_mean;
    x1_core_var = square(node_weights * x1_sd);
    x1_scale = node_weights * x1_tail;
    c_centre = node_weights * c_mean;
    c_var = square(node_weights * c_sd);
  }

  for (k in 1:n_components) {
    int is_fast = has_modes && k == 1;
    real slope = is_fast ? alpha_fast : alpha;
    vector[N] x1_centre;
    vector[N] mm;
    vector[N] xx;
    vector[N] cc;
    vector[N] mx;
    vector[N] mc;
    vector[N] m_centre;
    vector[N] c_total;
    vector[N] density;
    vector[N] efficiency = rep_vector(1, N);

    // The Gaussian part: x1 and intrinsic colour, which move mB by -alpha and beta_B, plus noise.
    if (has_modes) {
      vector[3] extra = is_fast * square(sigma_fast) * shape;
      real x1_var = square(x1_sd[k]);
      real own_c_var = square(c_sd[k]);
      x1_centre = rep_vector(x1_mean[k], N);
      c_total = c_zero + c_mean[k];
      m_centre = m_zero + (is_fast * delta_fast - slope * x1_mean[k] + beta_B * c_mean[k]);
      mm = noise_mm + (extra[1] + square(slope) * x1_var + square(beta_B) * own_c_var);
      xx = noise_xx + (extra[2] + x1_var);
      cc = noise_cc + (extra[3] + own_c_var);
      mx = cov_mx - slope * x1_var;
      mc = cov_mc + beta_B * own_c_var;
    } else {
      vector[N] x1_var = x1_core_var + square(tail_width[k]) * x1_scale .* x1_scale;
      x1_centre = x1_start + tail_centre[k] * x1_scale;
      c_total = c_zero + c_centre;
      m_centre = m_zero + beta_B * c_centre - slope * x1_centre;
      mm = noise_mm + square(beta_B) * c_var + square(slope) * x1_var;
      xx = noise_xx + x1_var;
      cc = noise_cc + c_var;
      mx = cov_mx - slope * x1_var;
      mc = cov_mc + beta_B * c_var;
    }
    density = reddened_density(m_seen - m_centre, x1_seen - x1_centre, c_seen - c_total, mm,
                               xx, cc, mx, mc, cov_xc, reddening, dust_slope, dust_slope_sd,
                               slope_steps);

    // The chance that such a supernova is in the catalogue.
    if (has_selection || has_cuts) {
      vector[N] headroom = limit - m_centre - on_x1 .* x1_centre - on_c .* c_total;
      vector[N] with_x1 = mx + on_x1 .* xx + on_c .* cov_xc;
      vector[N] with_c = mc + on_x1 .* cov_xc + on_c .* cc;
      vector[N] variance = blur + mm + on_x1 .* (mx + with_x1) + on_c .* (mc + with_c);
      if (has_selection) {
        efficiency = detected_by_slope(headroom, variance, signed_dimming, dimming_sd, slope_steps);
      }
      if (has_cuts) {
        // The mean slope of dust serves for the chance of passing.
        vector[n_peers] tau_of_peer = reddening[peer];
        vector[n_peers] dimming = abs(signed_dimming[peer]) + 1e-6;
        vector[n_peers] room = headroom[peer] + dimming - signed_dimming[peer];
        vector[n_peers] kept = cut_efficiency(
            x1_range, c_range, x1_centre[peer] + x1_moved, c_total[peer] + c_moved, xx[peer],
            cc[peer], cov_xc[peer], with_x1[peer] - lean_x1[peer], with_c[peer] - lean_c[peer],
            tau_of_peer, room, variance[peer], dimming);
        vector[n_peers] found = detected_share(room, variance[peer], dimming);
        vector[n_peers] passing = (kept + 1e-12) ./ (found + 1e-12);
        efficiency .*= passing[peer_of];
      }
    }
    if (lists_efficiency) efficiencies[((k - 1) * N + 1):(k * N)] = efficiency;

    // Normalising each mode alone makes f_slow a share of the supernovae in the catalogue.
    if (normalises_each_mode) density ./= epsilon + efficiency;
    if (!has_modes) {
      likelihood += tail_weight[k] * density;
      total_efficiency += tail_weight[k] * efficiency;
    } else if (is_fast) {
      likelihood = share_fast .* density;
      total_efficiency += share_fast .* efficiency;
    } else {
      slow = share_slow .* density;
      likelihood += slow;
      total_efficiency += share_slow .* efficiency;
    }
  }
  if (has_modes) slow ./= likelihood + 1e-300;
  if (!normalises_each_mode) likelihood ./= total_efficiency;
  if (has_selection) likelihood .*= detected;
}

// What is not a normal Ia is a broad Gaussian about the line along which dust moves a typical one.
// Its x1 and c are as the catalogue has them, like the cuts by which it is normalised.
if (has_outliers || has_contaminants) {
  real c_typical = mean(c_mean);
  vector[N] residual = m_obs - m_zero + alpha * x1_obs - beta_B * c_typical
                       - dust_slope .* (c_obs - c_zero - c_typical);
  if (has_outliers) {
    vector[3] origin = rep_vector(0, 3);
    vector[N] log_density = independent_log_density(residual, x1, c, origin, outlier_sd,
                                                    residual_variance, cov_xx, cov_cc);
    outlier = f_outlier * exp(log_density);
    if (has_cuts) {
      vector[n_peers] passing = independent_pass(origin, outlier_sd, peer_xx, peer_cc, x1_range,
                                                 c_range);
      outlier ./= passing[peer_of];
    }
    likelihood = (1 - f_outlier) * likelihood + outlier;
  }
  // BEAMS (Kunz et al. 2012): a classifier's odds of a Ia, times A, weigh all the above.
  if (has_contaminants) {
    vector[N] prior_ia = A * p_ia ./ (1 + (A - 1) * p_ia);
    vector[N] log_density = independent_log_density(
        residual - contaminant_drift * z_centred, x1, c, contaminant_mean, contaminant_sd,
        residual_variance, cov_xx, cov_cc);
    contaminant = (1 - prior_ia) .* exp(log_density);
    if (has_cuts) {
      vector[n_peers] passing = independent_pass(contaminant_mean, contaminant_sd, peer_xx, peer_cc,
                                                 x1_range, c_range);
      contaminant ./= passing[peer_of];
    }
    if (has_outliers) outlier .*= prior_ia;
    likelihood = prior_ia .* likelihood + contaminant;
  }
}
likelihood += 1e-300;  // a hopeless supernova must not make the whole density undefined
