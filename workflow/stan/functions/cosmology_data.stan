// From DistanceGrid.stan_data. The free parameters `cosmology` give
// universe = cosmology_fixed + cosmology_map * cosmology.
int<lower=0> n_cosmology;
vector[n_cosmology] cosmology_lower;
vector[n_cosmology] cosmology_upper;
int<lower=4> n_universe;
vector[n_universe] cosmology_fixed;
matrix[n_universe, n_cosmology] cosmology_map;
int<lower=1> n_z_nodes;
vector[n_z_nodes] z_node;
matrix[n_z_nodes, n_z_nodes] z_average;
