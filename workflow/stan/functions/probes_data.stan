// From candlewick.cosmology.probes. With no probes, every size is zero.
int<lower=0> n_probe_values;
int<lower=0> n_probe_nodes;
int<lower=0> n_probe_integrals;
int<lower=0> n_probe_factors;
vector[n_probe_nodes] probe_a_inv;
vector[n_probe_nodes] probe_light;
matrix[n_probe_integrals, n_probe_nodes] probe_weights;
matrix[n_probe_values, n_probe_factors] probe_powers;
vector[n_probe_values] probe_measured;
matrix[n_probe_values, n_probe_values] probe_whiten;
matrix[3 * (n_probe_values > 0), n_probe_values] probe_gain;
