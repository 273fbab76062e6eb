// The modes of the velocity field, from candlewick.models.unity_dust.flow. Each is a shift of the
// nearby supernovae's distance moduli, for f sigma8 = 1.
int<lower=0> n_flow_modes;
int<lower=0> n_flow_rows;
matrix[n_flow_modes, n_flow_rows] flow_shifts;
vector[n_flow_modes] flow_strength;  // a mode's variance, over that of the errors along it
array[N] int<lower=1, upper=n_flow_rows + 1> flow_row;  // one past the end, if it is far away
vector[N] flow_left;  // the variance of the other modes
vector[N] flow_per_speed;  // that of a random 1 km/s
real counted_speed;  // which cov_mm holds already
real fixed_f_sigma8;
array[2] int at_f_sigma8;
array[2] int at_sigma_v;
array[2] int at_flow_score;
