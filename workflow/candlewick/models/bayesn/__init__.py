"""The cosmology and the populations of dust, from the likelihoods of BayeSN's fits."""
