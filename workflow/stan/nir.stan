// The hierarchical model of Mandel et al. (2009), Eq. 18. Given a supernova's FLIRT time scales and
// extinction, its distance, peak magnitudes and FLIRT rates are Gaussian and are integrated out.
functions {
  #include functions/elementwise.stan
  #include functions/flirt.stan
  #include functions/marginal.stan
}
data {
  int<lower=1> N;
  int<lower=1> n_linear;  // parameters that are integrated out; the time scales follow them
  int<lower=0> n_flirt;
  // Fixed-template bands and fitted parameters: a Gaussian measurement, of weight 0 if missing.
  array[n_linear] vector[N] measured;
  array[n_linear] vector[N] measured_weight;
  vector[N] mu_z;  // Eq. 8
  vector[N] mu_z_err;
  vector[n_linear] grey;  // Eq. 14
  int<lower=0, upper=1> has_dust;
  vector[n_linear] reddening;  // A_F / A_H

  // FLIRT photometry, band after band and sorted by supernova within each.
  int<lower=0> n_points;
  array[n_points] int owner;
  vector[n_points] phase;
  vector[n_points] mag;
  vector[n_points] weight;
  array[n_flirt + 1] int band_edges;  // the points before each band's
  array[n_flirt * (N + 1)] int edges;  // where each supernova's points start within each band
  array[3 * n_flirt] int slots;  // of each band's peak magnitude, decline rate and rise rate
  // Each band's fiducial curve, as two series about its trough: early side, then late side.
  vector[n_flirt] trough;
  vector[n_flirt] depth;
  vector[4 * n_flirt] series;
  int<lower=0> n_knots;
  array[2 * n_flirt + 1] int knot_edges;
  vector[n_knots] knot_reach;
  vector[n_knots] knot_jump;
  real<lower=0> shortest_scale;

  int<lower=0, upper=1> weak_hyperprior;
  int<lower=0, upper=1> regression_hyperprior;
  // Columns: the change in psi for a unit of each colour, each shape, and the mean magnitude.
  matrix[n_linear + 2 * n_flirt, n_linear + 2 * n_flirt] feature_axes;
  real<lower=0> slope_sd;
  real<lower=0> epsilon;
  real<lower=0> weak_dof;
  real<lower=0> weak_scale;
}
transformed data {
  int n_scales = 2 * n_flirt;
  int D = n_linear + n_scales;
  int n_pairs = (D * (D - 1)) %/% 2;
}
parameters {
  vector[D] population_mean;
  // The covariance is root root'. An upper triangle makes the rest conditional on the time scales.
  vector[D] log_diagonal;
  vector[n_pairs] below_diagonal;
  vector[n_scales * N] log_scale;  // alpha of every supernova, then beta, band after band
  vector[has_dust] log_tau;
  vector[has_dust * N] log_dust;  // A_H / tau
}
transformed parameters {
  matrix[D, D] root = diag_matrix(exp(log_diagonal));
  for (i in 1:(D - 1)) {
    for (j in (i + 1):D) {
      root[i, j] = below_diagonal[((j - 1) * (j - 2)) %/% 2 + i];
    }
  }
}
model {
  // Not inverse and crossprod: outside the main thread, they crash stanli 0.24.
  matrix[D, D] whiten = mdivide_left_tri_low(root', diag_matrix(rep_vector(1, D)))';
  matrix[D, D] precision = whiten' * whiten;
  array[n_scales] vector[N] scale;
  array[n_linear] vector[N] expected;
  array[n_linear] vector[N] pull;
  array[n_linear, n_linear] vector[N] curvature;
  vector[n_linear] toward_grey = precision[1:n_linear, 1:n_linear] * grey;
  vector[N] distance_variance = inv(dot_product(grey, toward_grey) + inv_square(mu_z_err));

  // Hyperprior (Eqs. 12 and 13, or Huang & Wand 2013), and the Jacobian of the factor.
  if (weak_hyperprior) {
    target += -(weak_dof + 2 * D) * sum(log_diagonal)
              - (weak_dof + D) / 2 * sum(log(weak_dof * diagonal(precision) + weak_scale ^ -2));
  } else if (regression_hyperprior) {
    // Huang & Wand on the colours and shapes; Gaussian slopes of the mean magnitude on them; and a
    // half-t scatter about that plane. Their Jacobian takes one more power of the determinant.
    matrix[D, D] turned = feature_axes' * precision * feature_axes;
    real sharpness = turned[D, D];  // one over the variance about the plane
    target += -(weak_dof + 2 * D) * (sum(log_diagonal) + 0.5 * log(sharpness))
              + (weak_dof + 2) / 2 * log(sharpness)
              - (weak_dof + 1) / 2 * log(weak_dof * sharpness + weak_scale ^ -2);
    for (k in 1:(D - 1)) {
      real slope = -turned[k, D] / sharpness;
      target += -0.5 * square(slope / slope_sd) - (weak_dof + D - 1) / 2
                * log(weak_dof * (turned[k, k] - square(slope) * sharpness) + weak_scale ^ -2);
    }
  } else {
    target += -(D + 1) * sum(log_diagonal) - epsilon / 2 * sum(diagonal(precision));
  }
  target += dot_product(linspaced_vector(D, 2, D + 1), log_diagonal);

  // Eq. 16: where the population and the redshift put each supernova.
  for (i in 1:n_linear) {
    expected[i] = population_mean[i] + grey[i] * mu_z;
  }
  if (has_dust) {  // Eq. 11, with a flat prior on tau
    for (i in 1:n_linear) {
      expected[i] += reddening[i] * exp(log_tau[1] + log_dust);
    }
    target += sum(log_tau) + sum(log_dust - exp(log_dust));
  }
  for (q in 1:n_scales) {
    scale[q] = shortest_scale + exp(segment(log_scale, (q - 1) * N + 1, N));
  }
  for (q in 1:n_scales) {
    vector[N] standard = rep_vector(0, N);
    for (k in q:n_scales) {
      standard += whiten[n_linear + q, n_linear + k] * (scale[k] - population_mean[n_linear + k]);
    }
    target += -0.5 * dot_self(standard);
    for (i in 1:n_linear) {
      expected[i] += root[i, n_linear + q] * standard;
    }
  }
  target += sum(log_scale) - N * sum(log_diagonal) + 0.5 * sum(log(distance_variance));

  for (i in 1:n_linear) {
    vector[N] residual = measured[i] - expected[i];
    pull[i] = measured_weight[i] .* residual;
    target += -0.5 * dot_product(pull[i], residual);
    for (j in 1:i) {
      curvature[i, j] = precision[i, j] - toward_grey[i] * toward_grey[j] * distance_variance;
      curvature[j, i] = curvature[i, j];
    }
    curvature[i, i] += measured_weight[i];
  }

  // Eqs. 6, 24 and 25.
  for (b in 1:n_flirt) {
    int first = band_edges[b] + 1;
    int n = band_edges[b + 1] - band_edges[b];
    array[n] int own = segment(owner, first, n);
    array[N + 1] int edge = segment(edges, (b - 1) * (N + 1) + 1, N + 1);
    array[3] int slot = segment(slots, 3 * b - 2, 3);
    vector[n] w = segment(weight, first, n);
    vector[n] alpha = scale[2 * b - 1][own];
    vector[n] beta = scale[2 * b][own];
    vector[n] since_trough = segment(phase, first, n) - trough[b] * alpha;
    vector[n] decline = alpha .* (depth[b] + spline_change(
        positive_part(-since_trough) ./ alpha, 2 * b - 1, series, knot_edges, knot_reach, knot_jump));
    vector[n] rise = beta .* spline_change(
        positive_part(since_trough) ./ beta, 2 * b, series, knot_edges, knot_reach, knot_jump);
    vector[n] residual = segment(mag, first, n) - expected[slot[1]][own]
                         - decline .* expected[slot[2]][own] - rise .* expected[slot[3]][own];
    array[3] vector[n] slope = {rep_vector(1, n), decline, rise};
    target += -0.5 * dot_product(w, square(residual));
    for (i in 1:3) {
      vector[n] weighted = w .* slope[i];
      pull[slot[i]] += group_sums(weighted .* residual, edge);
      for (j in 1:i) {
        curvature[slot[i], slot[j]] += group_sums(weighted .* slope[j], edge);
      }
    }
  }
  target += log_gaussian_integral(curvature, pull);
}
generated quantities {
  vector[D] population_sd = sqrt(rows_dot_self(root));
  vector[n_pairs] correlation;
  vector[has_dust] tau = exp(log_tau);
  for (j in 2:D) {
    for (i in 1:(j - 1)) {
      correlation[((j - 1) * (j - 2)) %/% 2 + i]
          = dot_product(root[i], root[j]) / (population_sd[i] * population_sd[j]);
    }
  }
}
