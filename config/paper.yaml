# Every analysis: Snakemake adds these to those of config.yaml.
format: 1

datasets:
  beams_survey: {simulator: beams}
  unity_survey: {simulator: unity}
  # Selection that is no error function of mB: it depends on colour, and levels off at 70%.
  colour_selected_survey: {simulator: unity, options: {limit_colour: 1.0, plateau: 0.7}}
  drifting_colour: {simulator: unity_dust, options: {colour_drift: -0.05}}
  contaminated_5: {simulator: unity, options: {f_contaminant: 0.05}}
  contaminated_20: {simulator: unity, options: {f_contaminant: 0.2}}
  nir_survey:
    simulator: nir
    options:
      n_supernovae: 100
      tau_A: 0.1
      truth: {mean_MH: -18.0, sigma_MH: 0.1, rho_MJ_MH: 0.6, rho_MJ_r_over_beta_J: 0.5}

  # The 1380 Pantheon+ light curves that are not from SDSS.
  # Their wavelengths, phases, bands and added errors were chosen by comparing with the published fits.
  pantheonplus_photometry:
    credit: &photometry_credit "Pantheon+: Scolnic et al. 2022, Brout et al. 2022, Carr et al. 2022"
    collection: pantheonplus_photometry
    surface: Pantheon+_Data/3_SALT2/SALT2_B21trained_withsys/SALT2.MODEL000
    fitopts: Pantheon+_Data/3_SALT2/CALIB_fitopts/ALL.fitopts
    alternatives: {CSP_CAL: {scale: 0}}  # its kcor file is not in the release
    rest_wavelengths: [3000, 7000]
    # The release has made its own cuts.
    quality: {x1_err: {}, t0_err: {}, first_phase: {}, last_phase: {}, chi2_dof: {}}
    discovery_bands: &photometry_bands
      {low_z: R, Foundation: r, PS1: r, DES: i, SNLS: i, HST: F110W}
    systematic_groups: &photometry_groups
      {Calibration and SALT2 training: [cal_*], Milky Way dust: [mw_ebv]}
    reference:
      file: Pantheon+_Data/4_DISTANCES_AND_COVAR/Pantheon+SH0ES.dat
      columns: {z: zHD, z_err: zHELERR}
      surveys:
        {Foundation: "150", PS1: "15", DES: "10", SNLS: "4", CSP: "5", CSP2: "5", CfA1: "61",
        CfA2: "62", CfA3S: "63", CfA3K: "64", CfA4p1: "65", CfA4p2: "66", LOSS1: "57", LOSS2: "51",
        SOUSA: "56", CNIa: "18", others: "50", HST: "100", SCP: "101", CANDELS: "106"}
    surveys:
      SNLS: &drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/JLA2014_SNLS_DS17
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_SNLS_v6_1.fits
        zero_point_error: 0  # the nine draws of `fitopts` stand for these
        wavelength_error: 0
      PS1:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/Pantheon_PS1MD
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_PS1_v6_1.fits
        fitopts_section: PS1MD
      DES:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/DES3YR_DES_COMBINED_TEXT
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_DES_3yr_v6_1.fits
        phases: [-20, 50]
      Foundation:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/Foundation_DJ17
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_Foundation_v6_1.fits
        phases: [-20, 50]
        added_error: 0.015
        fitopts_section: FOUNDATION
      CSP: &csp
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/CSPDR3_anthony
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_CSPDR3_v6_1.fits
        sample: low_z
        exclude_bands: [u]
        fitopts_section: CSP
      CSP2:
        <<: *csp
        light_curves: Pantheon+_Data/1_DATA/photometry/CSP_data2
        added_error: 0.02
      CfA1: &cfa
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/PS1_LOWZ_COMBINED_TEXT_DS17
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_PS1_CFA_COMBINED_v6_1.fits
        sample: low_z
        subsurvey: CFA1
        exclude_bands: [a, f, k, B, G]  # the U bands
        fitopts_section: PS1_LOWZ_COMBINED
      CfA2: {<<: *cfa, subsurvey: CFA2}
      CfA4p1: {<<: *cfa, subsurvey: CFA4p1}
      CfA4p2: {<<: *cfa, subsurvey: CFA4p2}
      CfA3S: &cfa3
        <<: *cfa
        light_curves: Pantheon+_Data/1_DATA/photometry/CfA3_DJ20
        subsurvey: CFA3S
      CfA3K: {<<: *cfa3, subsurvey: CFA3K}
      LOSS1:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/KAIT_DS15
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_KAIT_Mo_v6_1.fits
        sample: low_z
        exclude_bands: [c, g]
        fitopts_section: KAITM
      LOSS2:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/LOSS
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_KAIT_Stahl_v6_1.fits
        sample: low_z
        fitopts_section: KAIT
      SOUSA:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/SWIFT
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_SWIFT_v6_1.fits
        sample: low_z
        exclude_bands: [U, N, W, X]
        fitopts_section: SWIFT
      CNIa:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/ASASSN
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_ASASSN_v6_1.fits
        sample: low_z
        fitopts_section: ASASSN
      others:
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/PS1s_LOWZ_JRK07_NOCFA_DS15
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_Land2.fits
        sample: low_z
        exclude_bands: [U]
        fitopts_section: LOWZ
      HST: &hubble
        <<: *drawn
        light_curves: Pantheon+_Data/1_DATA/photometry/PS1_HST_COMBINED_TEXT_DS17
        calibration: Pantheon+_Data/2_CALIBRATION/SNANA_kcor/kcor_PS1_HST_COMBINED_ADAMRECAL.fits
        sample: HST
        subsurvey: HST
      SCP: {<<: *hubble, subsurvey: SNAP}
      CANDELS: {<<: *hubble, subsurvey: CANDELS}
  # The published fits of the same light curves, with the systematics of ours.
  pantheonplus_published:
    credit: *photometry_credit
    file: results/_salt/pantheonplus_photometry/reference.csv
    systematics: results/_salt/pantheonplus_photometry/systematics.csv
    discovery_bands: *photometry_bands
    systematic_groups: *photometry_groups

  # Foundation's first release, with the redshifts and hosts of its own table.
  foundation_bayesn:
    credit: "Foundation: Foley et al. 2018, Jones et al. 2019. BayeSN: Thorp et al. 2021"
    trained: T21
    collection: foundation_dr1
    reference: {file: Foundation_DR1.FITRES.TEXT, columns: {z: zHD, z_err: zHELERR}}
    surveys:
      Foundation: {light_curves: Foundation_DR1}
  # Nearby supernovae from B to H, nine of which have Cepheid distances.
  nearby_bayesn:
    credit: "Krisciunas et al. 2017, Friedman et al. 2015 and the literature, as compiled by Avelino
      et al. 2019. BayeSN: Mandel et al. 2022. Cepheids: Riess et al. 2022"
    trained: M20
    collection: avelino
    metadata: data/lcs/meta/TM22_sample_meta.txt
    calibrator_distances:
      repo: rubind/union3
      commit: e6759e71cb3f19391ec508f0558999330170cac4
      path: src/unity/data/resources/distance_ladder/dist_ladder_R22.csv
      sha256: 84fb1e20cbd8d7c67a61aa91bf95340a595206f96698a76fa1a490df0166b646
    surveys:
      CSP: {light_curves: data/lcs/CSP}
      others: {light_curves: [data/lcs/CfA, data/lcs/LCO, data/lcs/misc]}

analyses:
  union3_dust:
    dataset: union3
    model: unity_dust
    cuts: {c: {min: -0.3, max: 0.3}}  # the release's own

  # The settings of Rubin et al. (2023), with none of our additions.
  union3_dust_skewed:
    dataset: union3
    model: unity_dust
    options:
      stretch: skewed
      populations: anchors
      host_step: evolving
      host_slope: false
      colour_offsets: false
      normalise_cuts: false
      dust_scatter: false
      dust_law: salt
      skewed_errors: false
      quality_cuts: false
      selected_on: measured
      model_error: 0

  des_dust:
    dataset: des_dovekie_fits
    model: unity_dust
    cuts: {x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
    leave_one_out: true
  # With the released covariance in place of our systematics.
  des_dust_systematics:
    dataset: des_dovekie_systematics
    model: unity_dust
    cuts: {x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
  pantheonplus_dust_systematics:
    dataset: pantheonplus_systematics
    model: unity_dust
    cuts: {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
  des_dust_validated:
    dataset: des_dovekie_fits
    model: unity_dust
    cuts: {x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
    validate: true

  # The growth of structure and the bulk flow, from redshifts that are not corrected for flows.
  pantheonplus_growth:
    dataset: pantheonplus_cmb
    model: unity_dust
    options: &growth {velocities: correlated, fit_growth: true}
    cuts: {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
  flip_growth:
    dataset: sim_flip
    model: unity_dust
    sampler: {draws: 1000, adapt_delta: 0.9, max_extensions: 7}  # it has no dust to fix beta_B
    options:
      <<: *growth
      selection: false  # it is complete
      cosmology_prior: {omega_m: {mean: 0.3, sd: 0.02}}

  # Three models on simulations by others. No setting says which scatter model made them.
  snana_g10: &snana_surveys
    dataset: sim_pantheon_g10_1
    model: unity_dust
    cuts: &snana_cuts
      {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}, c_err: {max: 0.2}}
    options: &snana_options {peculiar_velocity: 0, lensing: 0}  # only PS1 of 2018 is lensed
    variants:
      unity:
        model: unity
        efficiency: gaussian
        host_step: evolving
        sampler: {chains: 2, warmup: 200, draws: 300, max_extensions: 10}
      tripp: {model: tripp, host_step: constant}
    ensemble:
      truth: {omega_m: 0.3}
      datasets: [
        sim_pantheon_g10_1, sim_pantheon_g10_2, sim_pantheon_g10_3, sim_pantheon_g10_4,
        sim_pantheon_g10_5, sim_pantheon_g10_6, sim_pantheon_g10_7, sim_pantheon_g10_8,
        sim_pantheon_g10_9, sim_pantheon_g10_10, sim_pantheon_g10_11, sim_pantheon_g10_12]
  snana_c11:
    <<: *snana_surveys
    dataset: sim_pantheon_c11_1
    ensemble:
      truth: {omega_m: 0.3}
      datasets: [
        sim_pantheon_c11_1, sim_pantheon_c11_2, sim_pantheon_c11_3, sim_pantheon_c11_4,
        sim_pantheon_c11_5, sim_pantheon_c11_6, sim_pantheon_c11_7, sim_pantheon_c11_8,
        sim_pantheon_c11_9, sim_pantheon_c11_10, sim_pantheon_c11_11, sim_pantheon_c11_12]
  snana_pantheonplus:
    <<: *snana_surveys
    dataset: sim_pantheonplus_1
    ensemble:
      truth: {omega_m: 0.3}
      datasets: [
        sim_pantheonplus_1, sim_pantheonplus_2, sim_pantheonplus_3, sim_pantheonplus_4,
        sim_pantheonplus_5]

  # From light curves to cosmology, and the same from the published fits of those light curves.
  pantheonplus_photometry: &photometry
    dataset: pantheonplus_photometry
    model: unity_dust
    cuts: {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
  pantheonplus_published: {<<: *photometry, dataset: pantheonplus_published}

  # What a true drift of intrinsic colour does, under each account of the colour offsets.
  dust_colour_drift:
    dataset: drifting_colour
    model: unity_dust
    sampler: {chains: 2}
    ensemble: {surveys: 16}
    variants:
      no_offsets: {colour_offsets: false}
      intrinsic_slope: {offset_slope: intrinsic}
      in_redshift: {populations: redshift}

  pantheonplus_tripp:
    dataset: pantheonplus
    model: tripp
    cuts:
      z: {min: 0.01}

  # One survey of Rubin et al. (2015), Sec. 3.
  unity_simulation:
    dataset: unity_survey
    model: unity
    options: {efficiency: gaussian}  # the paper's approximation

  # Thirty of them: Table 2 and Figs. 2 to 4. Then fewer, in flat wCDM.
  unity_simulations: &surveys
    dataset: unity_survey
    model: unity
    options: {efficiency: gaussian}
    sampler: {chains: 2, warmup: 200, max_extensions: 30}  # an odd survey has two modes
    ensemble: {surveys: 30}
  unity_simulations_wcdm:
    <<: *surveys
    options: {efficiency: gaussian, cosmology: flat_wcdm}
    ensemble: {surveys: 8}

  # Union2.1 with the limits of Table 3, the steps of Fig. 5, and the cross-checks. The last step,
  # Sec. 4.8, is the main fit.
  union21_unity:
    dataset: union21
    model: unity
    sampler: {max_extensions: 30}  # the fitted outliers have two modes
    options:
      efficiency: gaussian
      velocities: independent
      default_limit: {limit: 18.6}  # nearby
      limits:
        "1": {limit: 19.3}  # Calan/Tololo
        "5": {limit: 19.3}  # SCP nearby
        "8": {limit: 22.6}  # SDSS
        "14": {limit: 25.0}  # SNLS
        "9": &mid_redshift {limit: 24.5}
        "10": *mid_redshift
        "12": *mid_redshift
        "13": *mid_redshift
        "15": *mid_redshift
        "11": &high_redshift {limit: 25.0}  # the ground searches that aimed at z = 1
        "16": *high_redshift
        "18": *high_redshift
        "17": &hst {limit: 26.1}
        "19": *hst
    variants:
      4_1_frequentist: &frequentist
        model: tripp
        cuts: &unflagged {flagged: {max: 0.5}}
        clip: null
        host_step: constant
      4_2_bayesian: &bayesian
        cuts: *unflagged
        host_step: constant
        dispersion: grey
        broken_alpha: false
        broken_beta: false
        outliers: false
        selection: false
      4_3_frequentist_host: {<<: *frequentist, host_step: evolving}
      4_4_bayesian_host: {<<: *bayesian, host_step: evolving}
      4_5_dispersion: {<<: *bayesian, host_step: evolving, dispersion: full}
      4_6_nonlinear: {cuts: *unflagged, outliers: false, selection: false}
      4_7_outliers: {selection: false}
      fainter_limits: {limit_shift: 0.5}
      fitted_outliers: {fit_outliers: true}
      fitted_break: {fit_colour_break: true}
      gaussian_colour: {skew_colour: false}
      no_epsilon: {epsilon: 0}

  # Each limit is in its observed band, and is fitted about the release's estimate.
  union3_unity:
    dataset: union3
    model: unity
    options:
      efficiency: gaussian
      default_limit: {mode: fitted, limit_sd: 0.5}

  jla_unity: &jla
    dataset: jla
    model: unity
    sampler: {max_extensions: 10}  # its dispersions lie near their bound, and mix slowly
    options: &jla_options
      selection: false
      priors: {sigma_sample: [0.01, 0.5]}  # its errors hold the intrinsic scatter already
  jla_bins:
    <<: *jla
    sampler: {draws: 1000}
    options: {<<: *jla_options, distance_bins: 12}

  # BEAMS within UNITY, and its validation.
  des_unity:
    dataset: des_dovekie_fits
    model: unity
    options: {efficiency: gaussian, systematics: false}
  unity_contaminated_5: &contaminated
    <<: *surveys
    dataset: contaminated_5
    options: {}
    ensemble: {surveys: 5}
  unity_contaminated_20:
    <<: *contaminated
    dataset: contaminated_20
    variants:
      no_classifier: {contaminants: false}

  # Simulations by others, with a true omega_m of 0.3 and a dust model that UNITY does not have.
  snana_unity_1: &snana
    dataset: sim_pantheonplus_1
    model: unity
    cuts: *snana_cuts
    options: {<<: *snana_options, efficiency: gaussian}
  snana_unity_2: {<<: *snana, dataset: sim_pantheonplus_2}
  snana_unity_3: {<<: *snana, dataset: sim_pantheonplus_3}

  # No correction, the analytic one (the main fit), and reweighting to the true selection.
  selection_surveys:
    <<: *surveys
    dataset: colour_selected_survey
    ensemble: {surveys: 8}
    variants:
      uncorrected: {selection: false}
      reweighted:
        reweight:
          selection:
            "*": {form: erf, plane: {mb: 1, c: 1, mag_limit: -1}, limit: 0, width: 0.2, plateau: 0.7}

  # The low-redshift sample under the efficiency that its simulation shows. That is a few in a
  # thousand at the faint end, so epsilon must be smaller.
  pantheonplus_dump:
    dataset: pantheonplus
    model: unity
    sampler: {draws: 1000}  # the weights cost two thirds of them
    cuts: {z: {min: 0.01}}
    options:
      efficiency: gaussian
      systematics: false
      epsilon: 0.0001
      limits: {low_z: {mode: none}}
    reweight:
      selection:
        low_z: {form: measured, events: sim_pantheonplus_dump}

  # The 39 supernovae of Mandel et al. (2009), from photometry.
  nir_mandel39:
    dataset: mandel39
    model: nir
    options: &mandel39
      preset: paper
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
    cuts: {mw_ebv: {min: 0}}  # only those whose reddening is known
    options:
      # The CSP, half of this sample, has no Ks. Every other camera is corrected to its filters.
      bands:
        J: {template: flirt, phases: [-10, 60], rest_filter: J_RC1}
        H: {rest_filter: H_RC}
      min_points: 3
      latest_start: 20
      exclude:
        - {name: 2011iv, reason: "a fast decliner (dm15 > 1.7) that neither table of classes lists"}
      cross_validation: {replicates: 10}

  nir_h0:
    dataset: dhawan2018
    model: nir
    options:
      calibrators: true
      bands:
        J: {template: flirt, phases: [-10, 60]}
      cross_validation: {replicates: 0}

  nir_h0_peaks:
    dataset: dhawan2018_peaks
    model: nir
    options:
      preset: paper
      calibrators: true
      bands: {J: {}}
      hyperprior: regression
      trainer: gibbs
      cross_validation: {replicates: 0}

  nir_simulation:
    dataset: nir_survey
    model: nir
    options:
      preset: paper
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
    options: {cosmology: lcdm, pin_spectroscopic: false, catch_all: false}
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

  # Dark energy: each collaboration's own distances, with DESI, and then with the CMB too.
  pantheonplus_desi: &desi
    dataset: pantheonplus_distances
    model: chi2
    sampler: {draws: 5000, adapt_delta: 0.95}  # for the tail toward low omega_m
    options: {cosmology: flat_w0wa, probes: [desi_dr2]}
    cuts: {z: {min: 0.01}}
  union3_desi: {<<: *desi, dataset: union3_distances}
  des_desi: {<<: *desi, dataset: des_dovekie_distances}
  pantheonplus_desi_cmb:  # as in config.yaml, for the overlay below
    dataset: pantheonplus_distances
    model: chi2
    sampler: {draws: 2000}
    options: {cosmology: flat_w0wa, probes: [desi_dr2, cmb]}
    cuts: {z: {min: 0.01}}
  union3_desi_cmb: &desi_cmb
    dataset: union3_distances
    model: chi2
    sampler: {draws: 2000}
    options: &evolving {cosmology: flat_w0wa, probes: [desi_dr2, cmb]}
  des_desi_cmb: {<<: *desi_cmb, dataset: des_dovekie_distances}

  # The same three compilations from their light-curve fits, all with one model.
  pantheonplus_dust_desi_cmb: &dust_desi_cmb
    dataset: pantheonplus_systematics
    model: unity_dust
    sampler: {draws: 1000}
    options: *evolving
    cuts: &pantheonplus_cuts {z: {min: 0.01}, x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
  union3_dust_desi_cmb:
    <<: *dust_desi_cmb
    dataset: union3
    cuts: {c: {min: -0.3, max: 0.3}}
  des_dust_desi_cmb:
    <<: *dust_desi_cmb
    dataset: des_dovekie_systematics
    cuts: {x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}

  pantheonplus_dust_h0:
    dataset: pantheonplus_cepheids
    model: unity_dust
    options: {calibrators: true}
    cuts: *pantheonplus_cuts

  # The 157 supernovae of Thorp et al. (2021), under their assumptions.
  foundation_bayesn:
    dataset: foundation_bayesn
    model: bayesn
    cuts: {z: {min: 0.0153, max: 0.08}, host_logmass: {min: 6}}
    options: &as_bayesn
      cosmology_prior: {omega_m: {mean: 0.28, sd: 0.01}}
      peculiar_velocity: 150
      host_step: none
      selection: false
      outliers: false
      systematics: false
    variants:
      split: {split: {host_logmass: 10.331}}
      every_error: {host_step: constant, selection: true, outliers: true, systematics: true}
  csp_bayesn:
    dataset: nearby_bayesn
    model: bayesn
    cuts: {sample: {in: [CSP]}}
    options: *as_bayesn
    variants:
      every_error: {selection: true, outliers: true, systematics: true}
  bayesn_h0:
    dataset: nearby_bayesn
    model: bayesn
    options:
      calibrators: true
      cosmology_prior: {omega_m: {mean: 0.3, sd: 0.02}}

overlays:
  three_compilations:
    Each collaboration's distances:
      Pantheon+: pantheonplus_desi_cmb
      Union3: union3_desi_cmb
      DES-Dovekie: des_desi_cmb
    Light-curve fits, with unity_dust:
      Pantheon+: pantheonplus_dust_desi_cmb
      Union3: union3_dust_desi_cmb
      DES-Dovekie: des_dust_desi_cmb
