// Uncertain redshifts, from candlewick.models.common.redshift_sum. The N rows are then nodes of a
// quadrature, a few for each of n_objects supernovae.
int<lower=0, upper=1> has_nodes;
int<lower=1> n_objects;
int<lower=0> most_nodes;
array[n_objects * most_nodes] int<lower=1, upper=N + 1> rows_of_objects;  // N + 1 for none

// A node's weight if a listed host is the right one, and if none is; and the chance of that.
vector[has_nodes * N] node_right;
vector[has_nodes * N] node_wrong;
vector[has_nodes * N] node_wrong_given;
vector[has_nodes * N] node_wrong_is_fitted;
vector[2] wrong_host_prior;
// A parabola for the log of what takes a power of the law out of a host's quantiles
vector[has_nodes * N] node_tilt;
vector[has_nodes * N] node_tilt_bend;
vector[2] host_power_prior;
real held_host_power;
// And one for what an offset of all the hosts' redshifts does
vector[has_nodes * N] node_shift;
vector[has_nodes * N] node_shift_bend;
real<lower=0> host_offset_precision;

// Each sample's law of true redshifts, on grids laid end to end. An exact row is past their end.
int<lower=0> n_laws;
int<lower=0> n_law_points;
int<lower=0> n_shapes;
array[n_law_points] int<lower=1, upper=n_laws> law_of;
vector[n_law_points] law_level;
matrix[n_law_points, n_shapes] law_basis;
matrix[n_laws, n_law_points] law_mass;
vector[n_shapes] law_prior_pulls;
matrix[n_shapes, n_shapes] law_prior_root;
array[has_nodes * N] int<lower=1, upper=n_law_points + 1> node_cell;
vector[has_nodes * N] node_beyond;

array[2] int at_redshift_shape;
array[2] int at_log_wrong_host;
array[2] int at_host_prior_power;
array[2] int at_z_host_offset;
