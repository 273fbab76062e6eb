// What both UNITYs take, from candlewick.models.common.unity_problem.
int<lower=1> N;
int<lower=1> n_samples;
array[N] int<lower=1, upper=n_samples> sample_of;
vector[N] mu_linear;
matrix[N, n_z_nodes] z_basis;

// Light-curve fits and hosts
vector[N] mb;
vector[N] x1;
vector[N] c;
vector[N] residual_variance;  // of a standardised magnitude, with typical slopes
vector[N] p_high_mass;
vector[N] host_fading;

// The change in each measurement for one sigma of each systematic. Tile t is the columns from
// tile_start[t] up to the next tile's start.
int<lower=0> n_systematics;
int<lower=0> n_tiles;
int<lower=1> tile_height;
array[n_tiles + 1] int tile_start;
matrix[tile_height, tile_start[n_tiles + 1] - 1] tile_columns;
array[tile_start[n_tiles + 1] - 1] int tile_source;
// The row of the stacked tiles for each mB, then each x1, then each c; one past the end for none.
array[3 * N] int shift_of;

// Distances in bins are a linear spline about a fixed universe. The first offset is zero.
int<lower=0> n_bins;
array[(n_bins > 0) * N] int<lower=1, upper=n_bins + 1> bin_below;
vector[(n_bins > 0) * N] bin_weight;

// Depths, on a magnitude that holds cut_c c. A fitted limit and width add to the given ones.
// `limit_of` is n_limits + 1 where nothing is fitted.
int<lower=0, upper=1> has_selection;
vector[N] limit_given;
vector<lower=0>[N] width_given;
vector[N] cut_c;
int<lower=0> n_limits;
array[N] int<lower=1, upper=n_limits + 1> limit_of;
real<lower=0> epsilon;
int<lower=0, upper=1> lists_efficiency;

// What is not a normal Ia
int<lower=0, upper=1> has_outliers;
int<lower=0, upper=1> has_contaminants;
vector<lower=0, upper=1>[has_contaminants * N] p_ia;
vector[has_contaminants * N] z_centred;

// Each packed parameter has a Gaussian prior within its bounds, or none where the inverse width
// is zero.
vector[n_packed] prior_mean;
vector<lower=0>[n_packed] prior_inverse_sd;
vector[n_packed] packed_lean;  // a log-linear factor, by which reweighting tunes the target
vector<lower=0, upper=1>[n_cosmology] is_stretched;  // see w_stretch
array[2] int at_cosmology;
array[2] int at_bin_offset;
array[2] int at_M_B;
array[2] int at_delta_ratio;
array[2] int at_mag_limit;
array[2] int at_systematic;
array[2] int at_outlier_log_sd;
array[2] int at_contaminant_mean;
array[2] int at_contaminant_log_sd;
array[2] int at_contaminant_drift;
array[2] int at_log_odds;
