# What claims.yaml must cover in each paper. Every table and figure is named in the `quantity` of
# one of that paper's claims, or stands under `no_result` with what it is instead. `headlines`
# gives the claims that test each result of the abstract and the conclusions.

Rubin et al. 2015:
  tables: [1, 2, 3]
  figures: 7
  no_result:
    Table 1: A list of the model's parameters.
    Table 3: Inputs; they are the limits of union21_unity.
    Fig. 1: A graph of the model.
    Fig. 2: Inputs; the redshifts of the simulated samples.
  headlines:
    Uncertainties are 7% smaller: [union21_final_error, union21_with_systematics]
    The result is consistent with Union2.1's: [union21_final_shift]
    Standardisation is nonlinear: [union21_d_alpha, union21_d_beta]
    Simulations validate the method: [unity_simulations_omega_m]

Mandel et al. 2009:
  tables: [1, 2, 3, 4]
  figures: 15
  no_result:
    Fig. 1: A graph of the model for training.
    Fig. 2: A graph of the model for prediction.
  headlines:
    The dispersions are 0.17, 0.11 and 0.19 mag:
      [nir_mandel39_sigma_MJ, nir_mandel39_sigma_MH, nir_mandel39_sigma_MKs]
    FLIRT captures the variations in J: [nir_mandel39_flirt_scatter]
    Dimmer supernovae rise faster, with a probability above 95%:
      - nir_mandel39_positive_MJ_r_over_beta
      - nir_mandel39_positive_MH_r_over_beta
      - nir_mandel39_positive_MKs_r_over_beta
    Faster declines go with faster rises, and those with shorter times:
      - nir_mandel39_rho_d_over_alpha_r_over_beta
      - nir_mandel39_rho_r_over_beta_alpha
      - nir_mandel39_rho_r_over_beta_beta
    The training error is 0.10 mag: [nir_mandel39_err_resub]
    The prediction error is 0.15 mag: [nir_mandel39_err_632]

Kunz et al. 2007:
  tables: [I, II, III, IV]
  figures: 5
  no_result:
    Fig. 1: A sketch of contaminated data.
    Fig. 2: A sketch of the two populations.
  headlines:
    N objects are worth N<P> confirmed Ia:
      [beams_scaling_rising, beams_scaling_flat, beams_scaling_falling]
    The contaminants' distribution is recovered: [beams_table1_mu_b, beams_table1_sigma_b]
    BEAMS does better than its rivals: [beams_gain, beams_cut_bias, beams_weighted_bias]
    A global rate can replace the probabilities: [beams_table4_mu_a, beams_table4_rate]

Kunz et al. 2012:
  tables: [1]
  figures: 9
  no_result:
    Fig. 1: An example of light curves, from other work.
    Fig. 2: Two Gaussians and the curves of Eq. 14, with no data or fit.
  headlines:
    The simulation's cosmology is recovered: [beams_contour_main]
    Errors scale with the sample's size: [beams_ellipse_scaling]
    The contaminants' model can be told: [beams_table1_quadratic, beams_contour_linear]
    Biased probabilities are corrected: [beams_odds, beams_contour_all_0p3]
    The SDSS-II contours are three times smaller: [beams_sdss_gain]

Hinton et al. 2017:
  tables: []
  figures: 3
  no_result: {}
  headlines:
    Ignoring selection biases a fit: [selection_threshold_biased_mu, selection_plane_biased_mu]
    An analytic correction removes the bias: [selection_threshold_corrected_mu]
    So does reweighting an approximate one: [selection_plane_direct_mu, selection_plane_pool_mu]
