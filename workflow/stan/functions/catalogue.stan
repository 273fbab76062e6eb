// The functions that both UNITYs use.

/** A linear spline through `nodes`, `weight` of the way from node `below` to the next. */
vector spline(vector nodes, array[] int below, vector weight) {
  int n = rows(nodes);
  vector[n + 1] padded = append_row(nodes, 0);
  vector[n] rise = padded[2:(n + 1)] - nodes;
  return nodes[below] + weight .* rise[below];
}

/** Log density of independent Gaussians, widened by measured variances, less 1.5 log(2 pi). */
vector independent_log_density(vector m, vector x, vector c, vector centre, vector width,
                               vector var_m, vector var_x, vector var_c) {
  vector[rows(m)] mm = var_m + square(width[1]);
  vector[rows(m)] xx = var_x + square(width[2]);
  vector[rows(m)] cc = var_c + square(width[3]);
  return -0.5 * (square(m - centre[1]) ./ mm + square(x - centre[2]) ./ xx
                 + square(c - centre[3]) ./ cc + log(mm .* xx .* cc));
}

/** What the systematics add to each mB, then each x1, then each c: see catalogue_data.stan. */
vector systematic_shifts(vector systematic, matrix columns, array[] int start, array[] int source,
                         array[] int shift_of) {
  int height = rows(columns);
  int n = size(start) - 1;
  vector[n * height + 1] stacked = rep_vector(0, n * height + 1);
  vector[size(source)] amount = systematic[source];
  for (t in 1:n) {
    int width = start[t + 1] - start[t];
    stacked[((t - 1) * height + 1):(t * height)]
        = block(columns, 1, start[t], height, width) * segment(amount, start[t], width);
  }
  return stacked[shift_of];
}

/**
 * In a flat universe, supernovae fix w (0.7 - omega_m) far better than either: a curved ridge.
 * So w is this factor times the sampler's coordinate. It is 1 at omega_m = 0.3, and levels off
 * where w would pass its bound.
 */
real w_stretch(real omega_m) {
  return 0.4 / (0.1 + 0.05 * log1p_exp((0.6 - omega_m) / 0.05));
}
