// From candlewick.models.common.systematics: the change in each measurement for one sigma of each
// systematic. Tile t is the columns from tile_start[t] up to the next tile's start.
int<lower=0> n_systematics;
int<lower=0> n_tiles;
int<lower=1> tile_height;
array[n_tiles + 1] int tile_start;
matrix[tile_height, tile_start[n_tiles + 1] - 1] tile_columns;
array[tile_start[n_tiles + 1] - 1] int tile_source;
// The row of the stacked tiles for each mB, then each x1, then each c; one past the end for none.
array[3 * N] int shift_of;
