# The default run. Every key is described in config/README.md.
format: 1
seed: 1
engine: auto

datasets:
  # To fit a file of your own, name it here and use that name as an analysis's dataset:
  # mine: {file: my_catalogue.csv}
  beams_toy: {simulator: beams_toy}
  beams_survey: {simulator: beams}
  selection_toy: {simulator: selection}
  # 120 supernovae, whose light curves BayeSN makes and then fits.
  bayesn_survey:
    simulator: survey
    options:
      preset: des
      samples:
        low_z: {size: 60}
        DES_shallow: {size: 60, z_range: [0.1, 0.55], efficiency: {of: peak, limit: 22.5}}
        DES_deep: null
      bayesn: {trained: T21, sigma_RV: 0.4, tau_A: 0.3}

analyses:
  # The release is already cut in x1 and c. Saying so lets the likelihood allow for it.
  pantheonplus_dust:
    dataset: pantheonplus
    model: unity_dust
    cuts: {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}

  pantheonplus_chi2:
    dataset: pantheonplus_distances
    model: chi2
    sampler: {draws: 20000}  # they are cheap, and make the third decimal of omega_m exact
    cuts:
      z: {min: 0.01}

  # Does dark energy evolve? The same distances, with DESI's BAO and the compressed CMB.
  pantheonplus_desi_cmb:
    dataset: pantheonplus_distances
    model: chi2
    sampler: {draws: 2000}
    options: {cosmology: flat_w0wa, probes: [desi_dr2, cmb]}
    cuts:
      z: {min: 0.01}

  # The distance ladder: Cepheids calibrate the nearest supernovae, and so give H0.
  pantheonplus_h0:
    dataset: pantheonplus_distances
    model: chi2
    sampler: {draws: 5000}
    options: {calibrators: true}
    cuts:
      z: {min: 0.01}

  # The model of Rubin et al. (2015). With statistical errors, the effect of reweighting shows.
  pantheonplus_unity: &pantheonplus_unity
    dataset: pantheonplus
    model: unity
    options: {efficiency: gaussian, systematics: false}
    sampler: {draws: 1000}  # the colour slopes have two lobes, and cross between them slowly
    cuts:
      z: {min: 0.01}

  # That fit, corrected to the exact selection efficiency of its own population.
  pantheonplus_reweighted:
    <<: *pantheonplus_unity
    reweight: {}

  # Mandel et al. (2009), from their fitted light curves.
  nir_tables:
    dataset: mandel2009_tables
    model: nir
    options:
      preset: paper
      template_table: mandel2009  # so that `candlewick predict` can fit photometry with it
      cross_validation: {replicates: 10}

  # The default model, from photometry.
  nir_csp14:
    dataset: csp14
    model: nir
    options:
      bands:
        J: {template: flirt, phases: [-10, 60]}
        H: {}
      gibbs: {max_extensions: 2}  # a bootstrap set of so few supernovae may never converge
      cross_validation: {replicates: 10}

  # The hosts' dust and the cosmology together, with each sample's limit allowed for.
  bayesn_simulation:
    dataset: bayesn_survey
    model: bayesn

  # Hinton et al. (2017): the three examples, each in 100 realisations.
  selection_toys:
    dataset: selection_toy
    model: selection
    sampler: {chains: 2, draws: 1000, adapt_delta: 0.9}

  # Kunz et al. (2007): one draw of the toy model, and Tables I to IV over an ensemble.
  beams_toy:
    dataset: beams_toy
    model: beams
    sampler: {method: laplace}
    options:
      distances: constant
      probabilities: given
      populations: {non_ia: {offset: constant}}
      catch_all: false
      sigma_ia: 0
      peculiar_velocity: 0
    ensemble: {draws: 200, comparisons: 20}

  # Kunz et al. (2012), Sec. 3.4: 37,529 simulated objects.
  beams_simulation:
    dataset: beams_survey
    model: beams
    sampler: {method: laplace}
    options: {cosmology: lcdm, pin_spectroscopic: false, catch_all: false}
    variants:
      spectroscopic:
        estimator: spectroscopic
        sigma_ia: 0.16
        # So few supernovae leave omega_m against its bound of 0, and the run warns of that.
        sampler: {method: nuts, draws: 4000, adapt_delta: 0.95}
      cut: {estimator: cut, sigma_ia: 0.16}
