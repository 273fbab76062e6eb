// Statements that give each node's `node_weight`, and `redshift_prior`, the log prior of the
// parameters that set those. They follow a declaration of `bounded`.
vector[has_nodes * N] node_weight;
real redshift_prior = 0;
if (has_nodes) {
  vector[n_shapes] law_shape = part(bounded, at_redshift_shape);
  real log_wrong = scalar_part(bounded, at_log_wrong_host, wrong_host_prior[1]);
  real power = scalar_part(bounded, at_host_prior_power, held_host_power);
  real shared = scalar_part(bounded, at_z_host_offset, 0.0);
  vector[n_law_points] height = exp(law_level + law_basis * law_shape);
  vector[n_laws] area = law_mass * height;
  vector[n_law_points + 2] law = append_row(height ./ area[law_of], rep_vector(1, 2));
  vector[n_law_points + 1] law_rise = law[2:(n_law_points + 2)] - law[1:(n_law_points + 1)];
  vector[N] p_wrong = node_wrong_given + exp(log_wrong) * node_wrong_is_fitted;
  vector[N] listed = (1 - p_wrong) .* node_right;
  if (at_host_prior_power[2] > 0 || held_host_power > 0) {
    listed .*= exp(power * (node_tilt + power * node_tilt_bend));
  }
  if (at_z_host_offset[2] > 0) listed .*= exp(shared * (node_shift + shared * node_shift_bend));
  node_weight = (law[node_cell] + node_beyond .* law_rise[node_cell])
                .* (listed + p_wrong .* node_wrong);
  redshift_prior = -0.5 * (dot_self(law_prior_pulls + law_prior_root * law_shape)
                           + square((log_wrong - wrong_host_prior[1]) / wrong_host_prior[2])
                           + host_offset_precision * square(shared)
                           + at_host_prior_power[2]
                             * square((power - host_power_prior[1]) / host_power_prior[2]));
}
