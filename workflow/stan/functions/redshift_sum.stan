/**
 * Each supernova's weighted sum over its nodes; or the rows as they are, if there are no weights.
 *
 * @param rows_of as `rows_of_objects` in redshift_data.stan
 */
vector by_object(vector by_node, vector weight, array[] int rows_of, int n_objects) {
  if (rows(weight) == 0) return by_node;
  {
    int most = size(rows_of) %/% n_objects;
    vector[rows(weight) + 1] padded = append_row(weight .* by_node, 0);
    vector[n_objects * most] gathered = padded[rows_of];
    return to_matrix(gathered, n_objects, most) * rep_vector(1, most) + 1e-300;
  }
}
