// From candlewick.models.common.systematics: the change in each measurement for one sigma of each
// systematic, as compressed sparse rows.
int<lower=0> n_systematics;
array[3] int<lower=0> n_shifts;
vector[n_shifts[1]] d_mb;
vector[n_shifts[2]] d_x1;
vector[n_shifts[3]] d_c;
array[n_shifts[1]] int d_mb_source;
array[n_shifts[2]] int d_x1_source;
array[n_shifts[3]] int d_c_source;
array[N + 1] int d_mb_start;
array[N + 1] int d_x1_start;
array[N + 1] int d_c_start;
