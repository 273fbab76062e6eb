# The analyses whose figures make the gallery. gallery.md marks where each one goes.
datasets:
  contaminated_survey: {simulator: beams}

analyses:
  dust:
    dataset: pantheonplus
    model: unity_dust
    cuts: {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}

  dark_energy:
    dataset: pantheonplus_distances
    model: chi2
    sampler: {chains: 2, draws: 4000}
    options: {cosmology: flat_w0wa, probes: [desi_dr2, cmb]}
    cuts: {z: {min: 0.01}}

  contaminated:
    dataset: contaminated_survey
    model: beams
    sampler: {method: laplace}
    options: {cosmology: lcdm, pin_spectroscopic: false}

  infrared:
    dataset: mandel2009_tables
    model: nir
    options: {template_table: mandel2009, cross_validation: {replicates: 0}}
