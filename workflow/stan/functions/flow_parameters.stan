// Statements of unity_dust.stan: the velocity field. Each `flow_mode` has a unit Gaussian prior.
// It is sampled in units of its posterior's width, which leaves no funnel with f_sigma8.
real f_sigma8 = scalar_part(bounded, at_f_sigma8, fixed_f_sigma8);
real sigma_v = scalar_part(bounded, at_sigma_v, counted_speed);
vector[n_flow_modes] flow_mode;
if (n_flow_modes > 0) {
  vector[n_flow_modes] precision = 1 + square(f_sigma8) * flow_strength;
  vector[n_flow_modes] score = part(bounded, at_flow_score);
  flow_mode = score ./ sqrt(precision);
  log_prior -= 0.5 * (dot_self(flow_mode) + sum(log(precision)));
}
