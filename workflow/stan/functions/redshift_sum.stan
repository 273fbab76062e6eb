/** Each supernova's sum over its nodes. `rows_of` is as in redshift_data.stan. */
vector by_object(vector by_node, array[] int rows_of, int n_objects, int most) {
  vector[rows(by_node) + 1] padded = append_row(by_node, 0);
  vector[n_objects * most] gathered = padded[rows_of];
  return to_matrix(gathered, n_objects, most) * rep_vector(1, most);
}
