// From WithPrior.prior_data. The prior's chi-square is that of
// cosmology_prior_root * (cosmology - cosmology_prior_mean); a row of zeros adds nothing.
vector[n_cosmology] cosmology_prior_mean;
matrix[n_cosmology, n_cosmology] cosmology_prior_root;
