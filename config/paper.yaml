# Every analysis: Snakemake adds these to those of config.yaml.
format: 1

datasets:
  beams_survey: {simulator: beams}
  unity_survey: {simulator: unity}
  nir_survey:
    simulator: nir
    options:
      n_supernovae: 100
      tau_A: 0.1
      truth: {mean_MH: -18.0, sigma_MH: 0.1, rho_MJ_MH: 0.6, rho_MJ_r_over_beta_J: 0.5}

analyses:
  pantheonplus_tripp:
    dataset: pantheonplus
    model: tripp
    cuts:
      z: {min: 0.01}

  # One survey of Rubin et al. (2015), Sec. 3.
  unity_simulation:
    dataset: unity_survey
    model: unity

  # The 39 supernovae of Mandel et al. (2009), from photometry.
  nir_mandel39:
    dataset: mandel39
    model: nir
    options: &mandel39
      error_floor: 0.02  # the paper has none, but some public errors are rounded to zero
      bands:
        J:
          template: flirt
          phases: [-10, 60]
          supernovae: [1998bu, 1999ee, 2001bt, 2001cn, 2001cz, 2002bo, 2005el, 2005eq, 2005na,
            2006D, 2006N, 2006X, 2006ac, 2006ax, 2006le, 2006lf]  # Sec. 4.1
        H: {}
        Ks: {}

  # The same, less the two light curves whose public reduction is about 1 mag from Table 2.
  # It shows how much of the disagreement they cause, and tests no published number.
  nir_mandel37:
    dataset: mandel39
    model: nir
    options:
      <<: *mandel39
      exclude:
        - {name: 2006gr, reason: H and Ks are about 1 mag brighter than in Table 2}
        - {name: 2007cq, reason: Ks is about 1 mag brighter than in Table 2}
      cross_validation: {replicates: 0}

  nir_modern:
    dataset: modern_nir
    model: nir
    options:
      bands:  # the CSP, half of this sample, has no Ks
        J: {template: flirt, phases: [-10, 60]}
        H: {}
      trainer: gibbs  # far quicker at this size
      milky_way: true
      min_points: 3
      latest_start: 20
      exclude:
        - {name: 2011iv, reason: "a fast decliner (dm15 > 1.7) that neither table of classes lists"}

  nir_simulation:
    dataset: nir_survey
    model: nir
    options:
      k_correction: false
      error_floor: 0
      host_dust: true
      hyperprior: regression
      trainer: gibbs
      cross_validation: {replicates: 10}

  # Kunz et al. (2012), Table 1 and Figs. 5 to 7.
  beams_checks:
    dataset: beams_survey
    model: beams
    sampler: {method: laplace}
    options: {cosmology: lcdm, pin_spectroscopic: false}
    variants:
      linear: {populations: {non_ia: {offset: linear}}}
      cubic: {populations: {non_ia: {offset: cubic}}}
      pade: {populations: {non_ia: {offset: pade}}}
      untied: {populations: {non_ia: {offset: cubic, tied: false}}}
      all_0p3: {constant_probability: 0.3}
      n1000: {subsample: 1000}
      n3000: {subsample: 3000}
      n10000: {subsample: 10000}
      n20000: {subsample: 20000}

  # DES-Dovekie with its nominal classifier, and the contours of Fig. 9.
  des_beams: &des
    dataset: des_dovekie
    model: beams
    options: {catch_all: true}
    variants:
      beams: {cosmology: lcdm, estimator: beams}
      spectroscopic: {cosmology: lcdm, estimator: spectroscopic, catch_all: false}
      cut: {cosmology: lcdm, estimator: cut, catch_all: false}
  des_beams_scone: {<<: *des, options: {catch_all: true, probability: p_scone}}
  des_beams_snirf: {<<: *des, options: {catch_all: true, probability: p_snirf}}
  des_beams_snn_descc: {<<: *des, options: {catch_all: true, probability: p_snn_descc}}
  des_beams_snn_j17: {<<: *des, options: {catch_all: true, probability: p_snn_j17}}

  # Posterior types against the truth, and the evidence for the contaminants' model.
  ps1_beams:
    dataset: sim_ps1_beams
    model: beams
    options: {catch_all: true}
    variants:
      constant: {populations: {non_ia: {offset: constant}}}
      linear: {populations: {non_ia: {offset: linear}}}
      no_catch_all: {catch_all: false}
      no_contaminants: {catch_all: false, populations: {non_ia: null}}
