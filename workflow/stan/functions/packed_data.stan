// From candlewick.inference.packing. The global parameters are named blocks of one vector,
// packed_centre + packed_factor * packed. Warm-up chooses that map, which gives them a dense
// metric. A model declares `array[2] int at_<name>` for each block, and reads it with `part`.
int<lower=1> n_packed;
vector[n_packed] packed_centre;
matrix[n_packed, n_packed] packed_factor;
vector[n_packed] packed_lower;
vector[n_packed] packed_upper;
vector<lower=0>[n_packed] packed_spread;
