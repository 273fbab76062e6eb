// BEAMS: Kunz, Bassett and Hlozek (2007) and Kunz et al. (2012). With no contaminant population
// it is the plain Gaussian fit of the rival estimators. A part that is off has length zero.
functions {
  #include functions/elementwise.stan
  #include functions/packing.stan
  #include functions/distances.stan
  #include functions/probes.stan
  #include functions/mixture.stan
  #include functions/redshift_sum.stan
}
data {
  #include functions/cosmology_data.stan
  #include functions/probes_data.stan
  #include functions/packed_data.stan
  vector<lower=0, upper=1>[n_packed] packed_is_log;

  // Distances are given relative to a reference universe. What the model adds to that is smooth,
  // so it is computed on a grid in redshift and interpolated.
  int<lower=1> N;
  vector[N] excess;
  vector[N] variance;
  int<lower=2> n_grid;
  vector[n_grid] z_grid;
  matrix[n_grid, n_z_nodes] grid_basis;
  vector[n_z_nodes] reference_moduli;
  array[N] int cell;
  vector[N] cell_weight;
  int<lower=0, upper=1> has_cosmology;
  int<lower=1> n_levels;  // one offset, or the distance of each redshift bin
  array[n_levels > 1 ? N : 0] int level_of;
  real reference_level;
  real<lower=0> fixed_sigma_ia;
  #include functions/redshift_data.stan

  // Contaminant populations (2012, Eq. 24)
  int<lower=0> K;
  array[K] int<lower=1, upper=4> n_terms;
  array[K] int<lower=0, upper=1> is_pade;
  array[K] int<lower=0, upper=1> is_tied;
  real<lower=0> offset_scale;
  int<lower=0, upper=1> has_catch_all;

  // Probabilities: 1 as given, 2 shifted, 3 with normalised odds, 4 one global rate.
  int<lower=1, upper=4> treatment;
  vector[K > 0 && (treatment == 2 || treatment == 3) ? N : 0] p_ia;
  vector[K > 0 ? N : 0] log_ia;  // what is fixed of each population's log probability
  array[K] vector[N] log_other;
  vector[treatment == 2 || treatment == 4 || has_catch_all ? N : 0] unpinned;
  int<lower=0, upper=1> is_weighted;
  vector[is_weighted * n_objects] weight;

  real log_constant;  // normalises the uniform priors, for the evidence

  // The blocks of parameters. The last three have a row for each contaminant population.
  array[2] int at_cosmology;
  array[2] int at_level;
  array[2] int at_sigma_ia;
  array[2] int at_adjustment;
  array[2] int at_catch_all_rate;
  array[2] int at_catch_all_offset;
  array[2] int at_catch_all_sigma;
  array[K, 2] int at_offset;
  array[K, 2] int at_pade;
  array[K, 2] int at_sigma;
}
parameters {
  vector[n_packed] packed;
}
transformed parameters {
  vector[n_packed] free = packed_centre + packed_factor * packed;
  vector[n_packed] values;
  real log_target;  // the log joint density of the data and `free`
  real log_likelihood;
  vector[n_packed] bounded = clamp(free, packed_lower, packed_upper, packed_spread);
  values = packed_is_log .* exp(packed_is_log .* bounded) + (1 - packed_is_log) .* bounded;
  log_target = log_constant + clamp_log_slope(free, packed_lower, packed_upper, packed_spread);
  {
    vector[has_cosmology * n_cosmology] cosmology = part(values, at_cosmology);
    vector[n_levels] level = part(values, at_level);
    real sigma_ia = scalar_part(values, at_sigma_ia, fixed_sigma_ia);
    real adjustment = scalar_part(values, at_adjustment, 0.0);  // s, A or p
    vector[N] residual = excess - (n_levels > 1 ? level[level_of] : rep_vector(level[1], N));
    vector[N] term;
    vector[n_objects] total;
    #include functions/redshift_weights.stan

    if (has_cosmology) {
      vector[n_universe] universe = cosmology_fixed + cosmology_map * cosmology;
      vector[n_grid] departure = grid_basis * (node_moduli(universe, z_node, z_average)
                                               - reference_moduli);
      residual -= interpolate(departure, cell, cell_weight);
      if (n_probe_values > 0) {
        log_target += probes_log_likelihood(universe, probe_a_inv, probe_light, probe_weights,
                                            probe_powers, probe_measured, probe_whiten, probe_gain);
      }
    }
    term = normal_terms(residual, variance + square(sigma_ia));

    // The product form (2007, Eqs. 13 and 22): each object is a mixture of the populations.
    if (K > 0) {
      vector[N] other;
      for (k in 1:K) {
        vector[n_terms[k]] a = part(values, at_offset[k]);
        real sigma = values[at_sigma[k, 1]];
        vector[n_grid] upsilon = rep_vector(a[n_terms[k]], n_grid);
        vector[N] miss = is_tied[k] ? residual : excess - reference_level;
        vector[N] own;
        for (i in 1:(n_terms[k] - 1)) upsilon = upsilon .* z_grid + a[n_terms[k] - i];
        if (is_pade[k]) upsilon = upsilon ./ (1 + values[at_pade[k, 1]] * z_grid);
        if (n_terms[k] > 1) miss -= interpolate(upsilon, cell, cell_weight);
        else miss -= a[1];
        own = normal_terms(miss, variance + square(sigma));
        if (k == 1) other = own + log_other[k];
        else other = log_add(other, own + log_other[k]);
        log_target += normal_lpdf(a | 0, offset_scale);
      }
      term += log_ia;
      if (treatment == 2) {  // 2007, Eq. 20, with P + s held between 0 and 1
        vector[N] yes = soft_positive(p_ia + adjustment, 0.005);
        vector[N] no = soft_positive(1 - adjustment - p_ia, 0.005);
        term += unpinned .* log(yes ./ (yes + no));
        other += log(no ./ (yes + no));
      } else if (treatment == 3) {  // 2012, Eq. 9; its denominator is taken out below
        term += log(adjustment);
      } else if (treatment == 4) {  // 2007, Eq. 21
        term += log(adjustment) * unpinned;
        other += log1m(adjustment);
      }
      term = log_add(term, other);
      if (treatment == 3) term -= log(1 + (adjustment - 1) * p_ia);
    }

    // 2007, Eq. 27: a wide population with a global rate, to which no pinned object belongs.
    if (has_catch_all) {
      real rate = values[at_catch_all_rate[1]];
      real shift = values[at_catch_all_offset[1]];
      real width = values[at_catch_all_sigma[1]];
      vector[N] stray = normal_terms(residual - shift, variance + square(width));
      vector[N] mixed = log_add(term + log1m(rate), stray + log(rate));
      term += unpinned .* (mixed - term);
      log_target += beta_lpdf(rate | 1, 19) + normal_lpdf(shift | 0, 2);
    }
    if (has_nodes) {
      vector[N] by_node = exp(term);
      vector[n_objects] summed = by_object(by_node, node_weight, rows_of_objects, n_objects);
      total = log(summed);
      log_target += redshift_prior;
    } else {
      total = term;
    }
    log_likelihood = (is_weighted ? dot_product(weight, total) : sum(total))
                     - 0.5 * log(2 * pi()) * (is_weighted ? sum(weight) : n_objects);
  }
  log_target += log_likelihood;
}
model {
  target += log_target;
}
