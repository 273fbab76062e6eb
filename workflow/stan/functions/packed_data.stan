// From candlewick.inference.packing. The global parameters are parts of one vector,
// packed_centre + packed_factor * packed. Warm-up chooses that map, which gives them a dense
// metric.
int<lower=1> n_packed;
int<lower=1> n_parts;
array[n_parts + 1] int part_start;
vector[n_packed] packed_centre;
matrix[n_packed, n_packed] packed_factor;
vector[n_packed] packed_lower;
vector[n_packed] packed_upper;
vector<lower=0>[n_packed] packed_spread;
