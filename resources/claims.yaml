# Published numbers that the results are compared against, and never fitted to.
# Tolerances follow from the published errors alone: half of one for the same data and method,
# and two for other data or another method. An error itself must match to a tenth.
# A trend (`expect`) must clear its bound by the tolerance, which is then two sampling errors.
# `no_effect` is what a false claim would give: zero, unless the row says otherwise. A row whose
# tolerance cannot tell the two apart is at best inconclusive.
# Choose a tolerance before you look at the result. claims_inventory.yaml says what needs a row.
#
#   analysis, value, error   where our number and its error are in summary.json, as dotted keys
#   minus, over, absolute    compare (value - minus) / over, or its size
#   expect                   above or below, for a trend
#   note, reason             a caveat; and why the row differs, which is shown only if it does
#   missing                  the data that the claim would need, in place of an analysis

- id: pantheonplus_chi2_omega_m
  paper: Brout et al. 2022
  kind: reproduction
  quantity: Omega_m, flat LCDM, from the Pantheon+ distances
  published: 0.334
  published_err: 0.018
  tolerance: 0.009
  analysis: pantheonplus_chi2
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd

- id: pantheonplus_chi2_omega_m_err
  paper: Brout et al. 2022
  kind: reproduction
  quantity: Error of that Omega_m
  published: 0.018
  tolerance: 0.0018
  analysis: pantheonplus_chi2
  value: parameters.omega_m.sd

- id: pantheonplus_dust_omega_m
  paper: Brout et al. 2022
  kind: consistency
  quantity: Omega_m, flat LCDM, from unity_dust on the raw Pantheon+ fits
  published: 0.334
  published_err: 0.018
  tolerance: 0.036
  analysis: pantheonplus_dust
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: Another method, with systematics of its own.

- id: pantheonplus_unity_omega_m
  paper: Brout et al. 2022
  kind: consistency
  quantity: Omega_m, flat LCDM, from UNITY on the raw Pantheon+ fits
  published: 0.334
  published_err: 0.018
  tolerance: 0.036
  analysis: pantheonplus_unity
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: Another method, and without calibration systematics.

# The paper's values of these breaks are for Union2.1, and the union21 rows compare with them. Of
# another catalogue we can ask only whether it shows the same breaks.

- id: pantheonplus_unity_d_alpha
  paper: Rubin et al. 2015
  kind: trend
  quantity: The break in the x1 slope of Pantheon+, d_alpha, in its errors (Sec. 4.9)
  published: 0
  tolerance: 2
  expect: below
  analysis: pantheonplus_unity
  value: parameters.d_alpha.mean
  over: parameters.d_alpha.sd
  note: The paper found the break in Union2.1.
  reason: Pantheon+ measures d_alpha too poorly to show a break of the published size.

- id: pantheonplus_unity_d_beta
  paper: Rubin et al. 2015
  kind: trend
  quantity: The break in the colour slope of Pantheon+, d_beta, in its errors (Sec. 4.9)
  published: 0
  tolerance: 2
  expect: above
  analysis: pantheonplus_unity
  value: parameters.d_beta.mean
  over: parameters.d_beta.sd
  note: The paper found the break in Union2.1. Here the posterior has two lobes, and the error
    spans both.

# Near-infrared light curves. The means and dispersions must match to about one published error,
# the templates to 0.05 mag and 1 day, and Table 2 to a median of 0.04 mag.

- id: nir_tables_mean_MJ
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Mean of M_J (Table 3, Fig. 9), from Tables 2 and 4
  published: -18.25
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_tables
  value: parameters.mean_MJ.mean
  error: parameters.mean_MJ.sd

- id: nir_tables_mean_MH
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Mean of M_H (Table 3, Fig. 9), from Tables 2 and 4
  published: -18.01
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_tables
  value: parameters.mean_MH.mean
  error: parameters.mean_MH.sd

- id: nir_tables_mean_MKs
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Mean of M_Ks (Table 3, Fig. 9), from Tables 2 and 4
  published: -18.25
  published_err: 0.04
  tolerance: 0.03
  analysis: nir_tables
  value: parameters.mean_MKs.mean
  error: parameters.mean_MKs.sd

- id: nir_tables_sigma_MJ
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal dispersion of M_J (Table 3, Fig. 9), from Tables 2 and 4
  published: 0.17
  published_err: 0.03
  tolerance: 0.04
  analysis: nir_tables
  value: metrics.modes.sigma_MJ
  error: parameters.sigma_MJ.sd

- id: nir_tables_sigma_MH
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal dispersion of M_H (Table 3, Fig. 9), from Tables 2 and 4
  published: 0.11
  published_err: 0.03
  tolerance: 0.04
  analysis: nir_tables
  value: metrics.modes.sigma_MH
  error: parameters.sigma_MH.sd

- id: nir_tables_sigma_MKs
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal dispersion of M_Ks (Table 3, Fig. 9), from Tables 2 and 4
  published: 0.19
  published_err: 0.04
  tolerance: 0.04
  analysis: nir_tables
  value: metrics.modes.sigma_MKs
  error: parameters.sigma_MKs.sd

- id: nir_tables_rho_MJ_MH
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal correlation of M_J and M_H (Table 3, Fig. 10), from Tables 2 and 4
  published: 0.73
  tolerance: 0.15
  analysis: nir_tables
  value: metrics.modes.rho_MJ_MH
  error: parameters.rho_MJ_MH.sd

- id: nir_tables_err_resub
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Training error (Eq. 31, Fig. 14), from Tables 2 and 4
  published: 0.1
  tolerance: 0.03
  analysis: nir_tables
  value: metrics.err_resub
  error: metrics.err_resub_err

- id: nir_tables_err_632
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Prediction error (Eq. 33, Fig. 15), from Tables 2 and 4
  published: 0.15
  tolerance: 0.03
  no_effect: 0.1  # the training error
  analysis: nir_tables
  value: metrics.err_632
  error: metrics.err_632_err
  note: Optimistic, since Table 2 is itself a posterior that saw every supernova.

- id: nir_mandel39_mean_MJ
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of M_J (Table 3, Fig. 9), from photometry
  published: -18.25
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: parameters.mean_MJ.mean
  error: parameters.mean_MJ.sd

- id: nir_mandel39_mean_MH
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of M_H (Table 3, Fig. 9), from photometry
  published: -18.01
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: parameters.mean_MH.mean
  error: parameters.mean_MH.sd
  reason: The 17 PAIRITEL light curves are public only in a later reduction.

- id: nir_mandel39_mean_MKs
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of M_Ks (Table 3, Fig. 9), from photometry
  published: -18.25
  published_err: 0.04
  tolerance: 0.03
  analysis: nir_mandel39
  value: parameters.mean_MKs.mean
  error: parameters.mean_MKs.sd
  reason: The 17 PAIRITEL light curves are public only in a later reduction.

- id: nir_mandel39_sigma_MJ
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of M_J (Table 3, Fig. 9), from photometry
  published: 0.17
  published_err: 0.03
  tolerance: 0.04
  analysis: nir_mandel39
  value: metrics.modes.sigma_MJ
  error: parameters.sigma_MJ.sd

- id: nir_mandel39_sigma_MH
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of M_H (Table 3, Fig. 9), from photometry
  published: 0.11
  published_err: 0.03
  tolerance: 0.04
  analysis: nir_mandel39
  value: metrics.modes.sigma_MH
  error: parameters.sigma_MH.sd
  reason: The 17 PAIRITEL light curves are public only in a later reduction.

- id: nir_mandel39_sigma_MKs
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of M_Ks (Table 3, Fig. 9), from photometry
  published: 0.19
  published_err: 0.04
  tolerance: 0.04
  analysis: nir_mandel39
  value: metrics.modes.sigma_MKs
  error: parameters.sigma_MKs.sd
  reason: The 17 PAIRITEL light curves are public only in a later reduction.

- id: nir_mandel39_rho_MJ_MH
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of M_J and M_H (Table 3, Fig. 10), from photometry
  published: 0.73
  tolerance: 0.15
  analysis: nir_mandel39
  value: metrics.modes.rho_MJ_MH
  error: parameters.rho_MJ_MH.sd

- id: nir_mandel39_err_resub
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Training error (Eq. 31, Fig. 14), from photometry
  published: 0.1
  tolerance: 0.03
  analysis: nir_mandel39
  value: metrics.err_resub
  error: metrics.err_resub_err

- id: nir_mandel39_err_632
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Prediction error (Eq. 33, Fig. 15), from photometry
  published: 0.15
  tolerance: 0.03
  no_effect: 0.1  # the training error
  analysis: nir_mandel39
  value: metrics.err_632
  error: metrics.err_632_err

- id: nir_tables_precision_H0
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Precision to expect from H0 alone (Sec. 4.3.4)
  published: 0.14
  tolerance: 0.03
  analysis: nir_tables
  value: metrics.precision_H0

- id: nir_mandel39_template_J
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Rms difference from the J template (Table 1, Fig. 4)
  published: 0
  tolerance: 0.05
  no_effect: 0.17  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table1_rms_J
  reason: The template's four scales are medians of 16 supernovae, ten of them in the later PAIRITEL
    reduction. With the scales freed, little is left (metrics.table1_rms_J_rescaled).

- id: nir_mandel39_template_H
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Rms difference from the H template (Table 1, Fig. 3)
  published: 0
  tolerance: 0.05
  no_effect: 0.11  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table1_rms_H

- id: nir_mandel39_template_Ks
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Rms difference from the Ks template (Table 1, Fig. 3)
  published: 0
  tolerance: 0.05
  no_effect: 0.19  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table1_rms_Ks

- id: nir_mandel39_trough_phase
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Day of the J template's trough (Fig. 4, Sec. 3.2.2)
  published: 14.43
  tolerance: 1.0
  analysis: nir_mandel39
  value: metrics.trough_phase_J

- id: nir_mandel39_trough_mag
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Magnitude of the J template's trough (Fig. 4, Sec. 3.2.2)
  published: 1.64
  tolerance: 0.05
  analysis: nir_mandel39
  value: metrics.trough_mag_J

- id: nir_mandel39_second_peak_phase
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Day of the J template's second peak (Fig. 4, Sec. 3.2.2)
  published: 29.55
  tolerance: 1.0
  analysis: nir_mandel39
  value: metrics.second_peak_phase_J

- id: nir_mandel39_second_peak_mag
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Magnitude of the J template's second peak (Fig. 4, Sec. 3.2.2)
  published: 0.9
  tolerance: 0.05
  analysis: nir_mandel39
  value: metrics.second_peak_mag_J

- id: nir_mandel39_literature_J0
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in J0, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.17  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_J0

- id: nir_mandel39_literature_H0
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in H0, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.11  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_H0

- id: nir_mandel39_pairitel_J0
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in J0, 17 PAIRITEL supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.17  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.pairitel_J0
  reason: Another reduction of the same images.

- id: nir_mandel39_pairitel_H0
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in H0, 17 PAIRITEL supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.11  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.pairitel_H0
  reason: Another reduction of the same images.

- id: nir_modern_gap
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Prediction error less training error, in a large sample (Sec. 4.4.2)
  published: 0.02
  tolerance: 0.01
  no_effect: 0.05  # the gap for 39 supernovae
  analysis: nir_modern
  value: metrics.err_gap
  error: metrics.err_gap_err
  note: The paper's forecast for about 200 supernovae, down from 0.05 for its 39.
  reason: Outliers, which training and prediction share, dominate both errors in this sample.

# The rest of Table 3. Means and dispersions are held to one published error, and a correlation to
# two sampling errors of 39 pairs, 2 (1 - rho^2) / 6. The probability of its sign may move by half
# a standard deviation.

- id: nir_mandel39_mean_d_over_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of d/alpha (Table 3), from photometry
  published: 0.95
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: parameters.mean_d_over_alpha_J.mean
  error: parameters.mean_d_over_alpha_J.sd

- id: nir_mandel39_sigma_d_over_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of d/alpha (Table 3), from photometry
  published: 0.15
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: metrics.modes.sigma_d_over_alpha_J
  error: parameters.sigma_d_over_alpha_J.sd

- id: nir_mandel39_mean_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of r/beta (Table 3), from photometry
  published: 0.97
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: parameters.mean_r_over_beta_J.mean
  error: parameters.mean_r_over_beta_J.sd
  reason: Shapes are relative to the J template, and ours has other scales than Table 1's after
    the trough. That accounts for most of the offset.

- id: nir_mandel39_sigma_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of r/beta (Table 3), from photometry
  published: 0.13
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: metrics.modes.sigma_r_over_beta_J
  error: parameters.sigma_r_over_beta_J.sd

- id: nir_mandel39_mean_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of alpha (Table 3), from photometry
  published: 1.04
  published_err: 0.03
  tolerance: 0.03
  analysis: nir_mandel39
  value: parameters.mean_alpha_J.mean
  error: parameters.mean_alpha_J.sd

- id: nir_mandel39_sigma_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of alpha (Table 3), from photometry
  published: 0.15
  published_err: 0.02
  tolerance: 0.02
  analysis: nir_mandel39
  value: metrics.modes.sigma_alpha_J
  error: parameters.sigma_alpha_J.sd

- id: nir_mandel39_mean_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Mean of beta (Table 3), from photometry
  published: 1.01
  published_err: 0.04
  tolerance: 0.04
  analysis: nir_mandel39
  value: parameters.mean_beta_J.mean
  error: parameters.mean_beta_J.sd
  reason: Shapes are relative to the J template, and ours has other scales than Table 1's after
    the trough. That accounts for most of the offset.

- id: nir_mandel39_sigma_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal dispersion of beta (Table 3), from photometry
  published: 0.22
  published_err: 0.04
  tolerance: 0.04
  analysis: nir_mandel39
  value: metrics.modes.sigma_beta_J
  error: parameters.sigma_beta_J.sd

- id: nir_tables_rho_MJ_r_over_beta
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal correlation of M_J and r/beta (Table 3, Fig. 11), from Tables 2 and 4
  published: 0.52
  tolerance: 0.24
  analysis: nir_tables
  value: metrics.modes.rho_MJ_r_over_beta_J
  error: parameters.rho_MJ_r_over_beta_J.sd

- id: nir_tables_positive_MJ_r_over_beta
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Probability that M_J and r/beta correlate positively (Fig. 11), from Tables 2 and 4
  published: 0.97
  tolerance: 0.05
  no_effect: 0.5
  analysis: nir_tables
  value: metrics.p_positive.rho_MJ_r_over_beta_J

- id: nir_tables_rho_MH_r_over_beta
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal correlation of M_H and r/beta (Table 3, Fig. 12), from Tables 2 and 4
  published: 0.59
  tolerance: 0.22
  analysis: nir_tables
  value: metrics.modes.rho_MH_r_over_beta_J
  error: parameters.rho_MH_r_over_beta_J.sd

- id: nir_tables_positive_MH_r_over_beta
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Probability that M_H and r/beta correlate positively (Fig. 12), from Tables 2 and 4
  published: 0.97
  tolerance: 0.05
  no_effect: 0.5
  analysis: nir_tables
  value: metrics.p_positive.rho_MH_r_over_beta_J

- id: nir_tables_rho_MKs_r_over_beta
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Modal correlation of M_Ks and r/beta (Table 3, Fig. 13), from Tables 2 and 4
  published: 0.76
  tolerance: 0.14
  analysis: nir_tables
  value: metrics.modes.rho_MKs_r_over_beta_J
  error: parameters.rho_MKs_r_over_beta_J.sd

- id: nir_tables_positive_MKs_r_over_beta
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Probability that M_Ks and r/beta correlate positively (Fig. 13), from Tables 2 and 4
  published: 0.99
  tolerance: 0.025
  no_effect: 0.5
  analysis: nir_tables
  value: metrics.p_positive.rho_MKs_r_over_beta_J

- id: nir_mandel39_rho_MJ_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of M_J and r/beta (Table 3, Fig. 11), from photometry
  published: 0.52
  tolerance: 0.24
  analysis: nir_mandel39
  value: metrics.modes.rho_MJ_r_over_beta_J
  error: parameters.rho_MJ_r_over_beta_J.sd

- id: nir_mandel39_positive_MJ_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Probability that M_J and r/beta correlate positively (Fig. 11), from photometry
  published: 0.97
  tolerance: 0.05
  no_effect: 0.5
  analysis: nir_mandel39
  value: metrics.p_positive.rho_MJ_r_over_beta_J

- id: nir_mandel39_rho_MH_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of M_H and r/beta (Table 3, Fig. 12), from photometry
  published: 0.59
  tolerance: 0.22
  analysis: nir_mandel39
  value: metrics.modes.rho_MH_r_over_beta_J
  error: parameters.rho_MH_r_over_beta_J.sd

- id: nir_mandel39_positive_MH_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Probability that M_H and r/beta correlate positively (Fig. 12), from photometry
  published: 0.97
  tolerance: 0.05
  no_effect: 0.5
  analysis: nir_mandel39
  value: metrics.p_positive.rho_MH_r_over_beta_J

- id: nir_mandel39_rho_MKs_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of M_Ks and r/beta (Table 3, Fig. 13), from photometry
  published: 0.76
  tolerance: 0.14
  analysis: nir_mandel39
  value: metrics.modes.rho_MKs_r_over_beta_J
  error: parameters.rho_MKs_r_over_beta_J.sd

- id: nir_mandel39_positive_MKs_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Probability that M_Ks and r/beta correlate positively (Fig. 13), from photometry
  published: 0.99
  tolerance: 0.025
  no_effect: 0.5
  analysis: nir_mandel39
  value: metrics.p_positive.rho_MKs_r_over_beta_J

- id: nir_mandel39_rho_MJ_MKs
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of M_J and M_Ks (Table 3), from photometry
  published: 0.41
  tolerance: 0.28
  analysis: nir_mandel39
  value: metrics.modes.rho_MJ_MKs
  error: parameters.rho_MJ_MKs.sd

- id: nir_mandel39_rho_MH_MKs
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of M_H and M_Ks (Table 3), from photometry
  published: 0.53
  tolerance: 0.24
  analysis: nir_mandel39
  value: metrics.modes.rho_MH_MKs
  error: parameters.rho_MH_MKs.sd
  reason: SN 2006gr and SN 2007cq in the later PAIRITEL reduction; nir_mandel37 leaves them out,
    and agrees.

- id: nir_mandel39_rho_d_over_alpha_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of d/alpha and r/beta (Table 3), from photometry
  published: 0.55
  tolerance: 0.23
  analysis: nir_mandel39
  value: metrics.modes.rho_d_over_alpha_J_r_over_beta_J
  error: parameters.rho_d_over_alpha_J_r_over_beta_J.sd

- id: nir_mandel39_rho_d_over_alpha_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of d/alpha and alpha (Table 3), from photometry
  published: -0.77
  tolerance: 0.14
  analysis: nir_mandel39
  value: metrics.modes.rho_d_over_alpha_J_alpha_J
  error: parameters.rho_d_over_alpha_J_alpha_J.sd

- id: nir_mandel39_rho_r_over_beta_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of r/beta and alpha (Table 3), from photometry
  published: -0.5
  tolerance: 0.25
  analysis: nir_mandel39
  value: metrics.modes.rho_r_over_beta_J_alpha_J
  error: parameters.rho_r_over_beta_J_alpha_J.sd

- id: nir_mandel39_rho_r_over_beta_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of r/beta and beta (Table 3), from photometry
  published: -0.43
  tolerance: 0.27
  analysis: nir_mandel39
  value: metrics.modes.rho_r_over_beta_J_beta_J
  error: parameters.rho_r_over_beta_J_beta_J.sd

- id: nir_mandel39_rho_alpha_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Modal correlation of alpha and beta (Table 3), from photometry
  published: -0.04
  tolerance: 0.33
  analysis: nir_mandel39
  value: metrics.modes.rho_alpha_J_beta_J
  error: parameters.rho_alpha_J_beta_J.sd

# The rest of Table 2, and the light-curve figures. The error of a beta that rests on the
# population is held to two errors of the population's dispersion, and that of a well measured one
# to its last digit. A ratio of scatters has a sampling error of 1 / sqrt(2 x 39).

- id: nir_mandel39_literature_Ks0
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in Ks0, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.19  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_Ks0

- id: nir_mandel39_literature_d_over_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in d/alpha, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.15  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_d_over_alpha_J

- id: nir_mandel39_literature_r_over_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in r/beta, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.13  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_r_over_beta_J
  reason: Shapes are relative to the J template, and ours has other scales than Table 1's after
    the trough. That accounts for most of the offset.

- id: nir_mandel39_literature_alpha
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in alpha, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.15  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_alpha_J

- id: nir_mandel39_literature_beta
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in beta, 22 literature supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.22  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.literature_beta_J

- id: nir_mandel39_pairitel_Ks0
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 2 in Ks0, 17 PAIRITEL supernovae
  published: 0
  tolerance: 0.04
  no_effect: 0.19  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.table2.pairitel_Ks0
  reason: Another reduction of the same images.

- id: nir_mandel39_flirt_scatter
  paper: Mandel et al. 2009
  kind: trend
  quantity: Scatter of the J photometry about the fitted shapes, over that about the fiducial one
    (Fig. 5)
  published: 1
  tolerance: 0.23
  expect: below
  analysis: nir_mandel39
  value: metrics.residual_rms_J
  over: metrics.fiducial_rms_J

- id: nir_mandel39_beta_err_2006X
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Error of beta for the well sampled SN 2006X (Fig. 6, Table 2)
  published: 0.01
  tolerance: 0.01
  no_effect: 0.22  # the population's dispersion
  analysis: nir_mandel39
  value: metrics.beta_J_err.2006X

- id: nir_mandel39_beta_err_2006cp
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Error of beta for the sparse SN 2006cp (Fig. 7, Table 2)
  published: 0.26
  tolerance: 0.08
  analysis: nir_mandel39
  value: metrics.beta_J_err.2006cp

- id: nir_mandel39_beta_err_2005cf
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Error of beta for the incomplete SN 2005cf (Fig. 8, Table 2)
  published: 0.17
  tolerance: 0.08
  analysis: nir_mandel39
  value: metrics.beta_J_err.2005cf

# Table 4. The median difference is held to half the median published error for the paper's own
# fits, and to one for photometry.

- id: nir_tables_mu_post
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Median size of the difference from Table 4 in the posterior distance, from Tables 2 and 4
  published: 0
  tolerance: 0.03
  no_effect: 0.15  # the published prediction error
  analysis: nir_tables
  value: metrics.table4.mu_post

- id: nir_tables_mu_resub
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Median size of the difference from Table 4 in the resubstituted distance, from Tables 2 and 4
  published: 0
  tolerance: 0.045
  no_effect: 0.15  # the published prediction error
  analysis: nir_tables
  value: metrics.table4.mu_resub

- id: nir_tables_mu_pred
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Median size of the difference from Table 4 in the predicted distance, from Tables 2 and 4
  published: 0
  tolerance: 0.07
  no_effect: 0.15  # the published prediction error
  analysis: nir_tables
  value: metrics.table4.mu_pred

- id: nir_mandel39_mu_post
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 4 in the posterior distance, from photometry
  published: 0
  tolerance: 0.06
  no_effect: 0.15  # the published prediction error
  analysis: nir_mandel39
  value: metrics.table4.mu_post

- id: nir_mandel39_mu_resub
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 4 in the resubstituted distance, from photometry
  published: 0
  tolerance: 0.09
  no_effect: 0.15  # the published prediction error
  analysis: nir_mandel39
  value: metrics.table4.mu_resub

- id: nir_mandel39_mu_pred
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Median size of the difference from Table 4 in the predicted distance, from photometry
  published: 0
  tolerance: 0.14
  no_effect: 0.15  # the published prediction error
  analysis: nir_mandel39
  value: metrics.table4.mu_pred

- id: nir_tables_precision_rise
  paper: Mandel et al. 2009
  kind: consistency
  quantity: Precision to expect from the peaks and the rise rate (Sec. 4.3.4)
  published: 0.1
  tolerance: 0.03
  no_effect: 0.14  # the precision without the rise rate
  analysis: nir_tables
  value: metrics.precision_with_rise

- id: nir_pairitel_original
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: The 17 PAIRITEL rows of Table 2, from the photometry that the paper used
  missing: the reduction of Wood-Vasey et al. (2008), and the K-correction tables of Krisciunas
    et al. (2004)

- id: nir_mean_extinction
  paper: Mandel et al. 2009
  kind: reproduction
  quantity: Weighted mean A_V of the sample (Sec. 4.5)
  published: 0.23
  missing: the A_V of each supernova, from MLCS2k2 fits to its optical light curves

# BEAMS. The 2007 tables are single random draws, which we compare with an ensemble's mean: the
# tolerance is twice the printed error, or twice the scatter between draws where that is larger.

- id: beams_table1_mu_a
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A (Table I)"
  published: 0.003
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.667  # the mean of all objects
  analysis: beams_toy
  value: metrics.comparison.basic.bias
  error: metrics.comparison.basic.bias_err

- id: beams_table1_mu_b
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_B (Table I)"
  published: 2.0
  published_err: 0.11
  tolerance: 0.22
  analysis: beams_toy
  value: metrics.comparison.basic.mu_b

- id: beams_table1_sigma_b
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "sigma_B (Table I)"
  published: 1.9
  published_err: 0.07
  tolerance: 0.14
  analysis: beams_toy
  value: metrics.comparison.basic.sigma_b

- id: beams_table1_error
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "Error of mu_A (Table I, Eq. 16)"
  published: 0.004
  tolerance: 0.0005
  analysis: beams_toy
  value: metrics.comparison.basic.error

- id: beams_table2_0p1
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with probabilities shifted by +0.1 (Table II)"
  published: 0.021
  published_err: 0.004
  tolerance: 0.034
  analysis: beams_toy
  value: metrics.comparison.shifted_0p1.bias
  error: metrics.comparison.shifted_0p1.bias_err

- id: beams_table2_0p2
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with probabilities shifted by +0.2 (Table II)"
  published: 0.128
  published_err: 0.004
  tolerance: 0.054
  analysis: beams_toy
  value: metrics.comparison.shifted_0p2.bias
  error: metrics.comparison.shifted_0p2.bias_err

- id: beams_table2_0p4
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with probabilities shifted by +0.4 (Table II)"
  published: 0.408
  published_err: 0.004
  tolerance: 0.1
  analysis: beams_toy
  value: metrics.comparison.shifted_0p4.bias
  error: metrics.comparison.shifted_0p4.bias_err

- id: beams_table2_minus_0p4
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with probabilities shifted by -0.4 (Table II)"
  published: 0.003
  published_err: 0.005
  tolerance: 0.01
  no_effect: 0.667  # the mean of all objects
  analysis: beams_toy
  value: metrics.comparison.shifted_minus_0p4.bias
  error: metrics.comparison.shifted_minus_0p4.bias_err

- id: beams_table3_0
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with a shift of 0, and the shift fitted (Table III)"
  published: 0.003
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.667  # the mean of all objects
  analysis: beams_toy
  value: metrics.comparison.refitted_0.bias
  error: metrics.comparison.refitted_0.bias_err

- id: beams_table3_0p1
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with a shift of +0.1, and the shift fitted (Table III)"
  published: 0.004
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.021  # Table II
  analysis: beams_toy
  value: metrics.comparison.refitted_0p1.bias
  error: metrics.comparison.refitted_0p1.bias_err

- id: beams_table3_0p2
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with a shift of +0.2, and the shift fitted (Table III)"
  published: 0.0
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.128  # Table II
  analysis: beams_toy
  value: metrics.comparison.refitted_0p2.bias
  error: metrics.comparison.refitted_0p2.bias_err

- id: beams_table3_0p4
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with a shift of +0.4, and the shift fitted (Table III)"
  published: 0.002
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.408  # Table II
  analysis: beams_toy
  value: metrics.comparison.refitted_0p4.bias
  error: metrics.comparison.refitted_0p4.bias_err

- id: beams_table3_minus_0p4
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with a shift of -0.4, and the shift fitted (Table III)"
  published: 0.004
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.003  # Table II
  analysis: beams_toy
  value: metrics.comparison.refitted_minus_0p4.bias
  error: metrics.comparison.refitted_minus_0p4.bias_err

- id: beams_table4_mu_a
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "mu_A with a global rate (Table IV)"
  published: 0.003
  published_err: 0.004
  tolerance: 0.008
  no_effect: 0.667  # the mean of all objects
  analysis: beams_toy
  value: metrics.comparison.global.bias
  error: metrics.comparison.global.bias_err

- id: beams_table4_rate
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "The global rate (Table IV)"
  published: 0.66
  tolerance: 0.03
  no_effect: 0.5  # its prior's mean
  analysis: beams_toy
  value: metrics.comparison.global.fitted_p

- id: beams_gain
  paper: Kunz et al. 2007
  kind: consistency
  quantity: "Error of the spectroscopic sample over that of BEAMS (Fig. 4)"
  published: 8
  tolerance: 0.5
  no_effect: 1
  analysis: beams_toy
  value: metrics.comparison.spectroscopic.error
  over: metrics.comparison.basic.error

- id: beams_table2_minus_0p4_error
  paper: Kunz et al. 2007
  kind: consistency
  quantity: Error of mu_A with probabilities shifted by -0.4 (Table II)
  published: 0.005
  tolerance: 0.0005
  no_effect: 0.004  # Table I
  analysis: beams_toy
  value: metrics.comparison.shifted_minus_0p4.error

# The 2007 figures have no printed numbers. A rival is biased if it lies over two of its own errors
# from the truth, and a share of 1000 objects has a sampling error of 0.016.

- id: beams_scaling_rising
  paper: Kunz et al. 2007
  kind: consistency
  quantity: Error of mu_A over that of N<P> confirmed Ia, for 3000 objects and a rising law of P
    (Fig. 3)
  published: 1
  tolerance: 0.1
  no_effect: 0.816  # if all N were Ia
  analysis: beams_toy
  value: metrics.comparison.rising_3000.error
  over: metrics.comparison.rising_3000.expected_error

- id: beams_scaling_flat
  paper: Kunz et al. 2007
  kind: consistency
  quantity: Error of mu_A over that of N<P> confirmed Ia, for 3000 objects and a flat law of P (Fig.
    3)
  published: 1
  tolerance: 0.1
  no_effect: 0.707  # if all N were Ia
  analysis: beams_toy
  value: metrics.comparison.flat_3000.error
  over: metrics.comparison.flat_3000.expected_error

- id: beams_scaling_falling
  paper: Kunz et al. 2007
  kind: consistency
  quantity: Error of mu_A over that of N<P> confirmed Ia, for 3000 objects and a falling law of
    P (Fig. 3)
  published: 1
  tolerance: 0.1
  no_effect: 0.577  # if all N were Ia
  analysis: beams_toy
  value: metrics.comparison.falling_3000.error
  over: metrics.comparison.falling_3000.expected_error
  reason: Eq. 16 is the error for known types. The excess over it grows with the share of contaminants,
    and this law has the most.

- id: beams_spectroscopic_bias
  paper: Kunz et al. 2007
  kind: recovery
  quantity: Bias of the spectroscopic sample, in its errors (Fig. 4)
  published: 0
  tolerance: 1
  analysis: beams_toy
  value: metrics.comparison.spectroscopic.bias
  over: metrics.comparison.spectroscopic.error

- id: beams_cut_bias
  paper: Kunz et al. 2007
  kind: trend
  quantity: Bias under a cut at P = 0.9, in its errors (Fig. 4)
  published: 0
  tolerance: 2
  expect: above
  analysis: beams_toy
  value: metrics.comparison.cut_0p9.bias
  over: metrics.comparison.cut_0p9.error

- id: beams_weighted_bias
  paper: Kunz et al. 2007
  kind: trend
  quantity: Bias under weights of P squared, in its errors (Fig. 4)
  published: 0
  tolerance: 2
  expect: above
  analysis: beams_toy
  value: metrics.comparison.weighted_2.bias
  over: metrics.comparison.weighted_2.error

- id: beams_decided
  paper: Kunz et al. 2007
  kind: trend
  quantity: Share of posterior types within 0.1 of 0 or 1 (Fig. 5)
  published: 0.5
  tolerance: 0.032
  expect: above
  analysis: beams_toy
  value: metrics.share_decided
  note: The paper says most.

# The 2012 results have no printed errors. A is held to twice its own sampling error, the ellipse
# to a fifth, and a chi-square difference to twice its sampling scatter, 2 sqrt(difference).

- id: beams_ellipse
  paper: Kunz et al. 2012
  kind: consistency
  quantity: "Size of the BEAMS ellipse over the spectroscopic one (Fig. 4, Sec. 4)"
  published: 0.16
  tolerance: 0.032
  no_effect: 1
  analysis: beams_simulation
  value: metrics.comparison.main.ellipse
  over: metrics.comparison.spectroscopic.ellipse
  reason: A tenth of the Ia are spectroscopic, so Eq. 25 gives 0.10. A prior that cuts the larger ellipse raises that, by an amount that depends on the draw.

- id: beams_odds
  paper: Kunz et al. 2012
  kind: consistency
  quantity: "A when every probability is 0.3 (Fig. 7)"
  published: 4.7
  tolerance: 0.12
  no_effect: 1
  analysis: beams_checks
  value: metrics.comparison.all_0p3.A
  error: metrics.comparison.all_0p3.A_err

- id: beams_table1_quadratic
  paper: Kunz et al. 2012
  kind: consistency
  quantity: "Chi-square of the quadratic offset minus the linear (Table 1)"
  published: -192.9
  tolerance: 56
  analysis: beams_checks
  value: metrics.comparison.main.chi2_eff
  minus: metrics.comparison.linear.chi2_eff
  reason: The difference scales as one over the contaminants' variance, which the paper does not state.

- id: beams_table1_cubic
  paper: Kunz et al. 2012
  kind: consistency
  quantity: "Chi-square of the cubic offset minus the linear (Table 1)"
  published: -193.3
  tolerance: 56
  analysis: beams_checks
  value: metrics.comparison.cubic.chi2_eff
  minus: metrics.comparison.linear.chi2_eff
  reason: The difference scales as one over the contaminants' variance, which the paper does not state.

- id: beams_table1_pade
  paper: Kunz et al. 2012
  kind: consistency
  quantity: "Chi-square of the Pade offset minus the linear (Table 1)"
  published: -193.4
  tolerance: 56
  analysis: beams_checks
  value: metrics.comparison.pade.chi2_eff
  minus: metrics.comparison.linear.chi2_eff
  reason: The difference scales as one over the contaminants' variance, which the paper does not state.

# The 2012 figures draw contours of two sigma, so a fit is biased if the truth lies outside that. A
# count and A are held to two binomial errors, and the chi-square that one needless parameter gains
# to two of its standard deviations.

- id: beams_number_of_ia
  paper: Kunz et al. 2012
  kind: recovery
  quantity: Ia among the 37,529 simulated objects, from their posterior types (Fig. 3)
  published: 25000
  tolerance: 183
  no_effect: 37529
  analysis: beams_simulation
  value: metrics.expected_ia

- id: beams_contour_main
  paper: Kunz et al. 2012
  kind: recovery
  quantity: Sigmas from the true cosmology, under BEAMS (Fig. 4)
  published: 0
  tolerance: 2
  analysis: beams_simulation
  value: metrics.comparison.main.sigmas_from_truth

- id: beams_contour_spectroscopic
  paper: Kunz et al. 2012
  kind: recovery
  quantity: Sigmas from the true cosmology, for the spectroscopic sample (Fig. 4)
  published: 0
  tolerance: 2
  analysis: beams_simulation
  value: metrics.comparison.spectroscopic.sigmas_from_truth

- id: beams_contour_cut
  paper: Kunz et al. 2012
  kind: trend
  quantity: Sigmas from the true cosmology, for the cut sample (Fig. 4)
  published: 0
  tolerance: 2
  expect: above
  analysis: beams_simulation
  value: metrics.comparison.cut.sigmas_from_truth
  reason: The clip removes most of our contaminants. The paper does not state their dispersion,
    and its Table 1 suggests wider ones.

- id: beams_cut_ellipse
  paper: Kunz et al. 2012
  kind: trend
  quantity: Size of the cut sample's ellipse over the spectroscopic one (Fig. 4)
  published: 1
  tolerance: 0.2
  expect: below
  analysis: beams_simulation
  value: metrics.comparison.cut.ellipse
  over: metrics.comparison.spectroscopic.ellipse

- id: beams_ellipse_scaling
  paper: Kunz et al. 2012
  kind: consistency
  quantity: Size of the ellipse of 10,000 objects over that of 37,529 (Fig. 5)
  published: 3.75
  tolerance: 0.75
  no_effect: 1
  analysis: beams_checks
  value: metrics.comparison.n10000.ellipse
  over: metrics.comparison.main.ellipse
  note: The published value is the ratio of the numbers, as in Eq. 25.

- id: beams_contour_linear
  paper: Kunz et al. 2012
  kind: trend
  quantity: Sigmas from the true cosmology, with a linear offset (Fig. 6)
  published: 0
  tolerance: 2
  expect: above
  analysis: beams_checks
  value: metrics.comparison.linear.sigmas_from_truth

- id: beams_contour_cubic
  paper: Kunz et al. 2012
  kind: recovery
  quantity: Sigmas from the true cosmology, with a cubic offset (Fig. 6)
  published: 0
  tolerance: 2
  analysis: beams_checks
  value: metrics.comparison.cubic.sigmas_from_truth

- id: beams_contour_pade
  paper: Kunz et al. 2012
  kind: recovery
  quantity: Sigmas from the true cosmology, with a Pade offset (Fig. 6)
  published: 0
  tolerance: 2
  analysis: beams_checks
  value: metrics.comparison.pade.sigmas_from_truth

- id: beams_contour_all_0p3
  paper: Kunz et al. 2012
  kind: recovery
  quantity: Sigmas from the true cosmology, when every probability is 0.3 (Fig. 7)
  published: 0
  tolerance: 2
  analysis: beams_checks
  value: metrics.comparison.all_0p3.sigmas_from_truth

- id: beams_odds_unbiased
  paper: Kunz et al. 2012
  kind: recovery
  quantity: A for unbiased probabilities (Fig. 7)
  published: 1
  tolerance: 0.025
  analysis: beams_simulation
  value: metrics.comparison.main.A
  error: metrics.comparison.main.A_err

- id: beams_table1_cubic_gain
  paper: Kunz et al. 2012
  kind: consistency
  quantity: Chi-square of the cubic offset minus the quadratic (Table 1)
  published: -0.4
  tolerance: 2.8
  analysis: beams_checks
  value: metrics.comparison.cubic.chi2_eff
  minus: metrics.comparison.main.chi2_eff

- id: beams_table1_pade_gain
  paper: Kunz et al. 2012
  kind: consistency
  quantity: Chi-square of the Pade offset minus the quadratic (Table 1)
  published: -0.5
  tolerance: 2.8
  analysis: beams_checks
  value: metrics.comparison.pade.chi2_eff
  minus: metrics.comparison.main.chi2_eff

- id: beams_sdss_sample
  paper: Kunz et al. 2012
  kind: reproduction
  quantity: Confirmed supernovae in the SDSS-II Hubble diagram (Fig. 8)
  published: 297
  missing: the MLCS2k2 distances and PSNID probabilities of the 792 SDSS-II supernovae

- id: beams_sdss_gain
  paper: Kunz et al. 2012
  kind: reproduction
  quantity: Size of the spectroscopic contours over those of BEAMS, for SDSS-II (Fig. 9)
  published: 3
  missing: the MLCS2k2 distances and PSNID probabilities of the 792 SDSS-II supernovae
  note: The analysis des_beams draws the same figure for DES-Dovekie.

# UNITY's simulations. Both sides are means over random surveys, so the tolerance is two errors
# of their difference.

- id: unity_simulations_alpha
  paper: Rubin et al. 2015
  kind: consistency
  quantity: Mean alpha of thirty simulations (Table 2)
  published: 0.143
  published_err: 0.004
  tolerance: 0.011
  analysis: unity_simulations
  value: metrics.comparison.main.alpha
  error: metrics.comparison.main.alpha_err

- id: unity_simulations_beta
  paper: Rubin et al. 2015
  kind: consistency
  quantity: Mean beta of thirty simulations (Table 2)
  published: 3.076
  published_err: 0.016
  tolerance: 0.045
  analysis: unity_simulations
  value: metrics.comparison.main.beta
  error: metrics.comparison.main.beta_err

- id: unity_simulations_M_B
  paper: Rubin et al. 2015
  kind: consistency
  quantity: Mean M_B of thirty simulations (Table 2)
  published: -19.117
  published_err: 0.003
  tolerance: 0.0085
  analysis: unity_simulations
  value: metrics.comparison.main.M_B
  error: metrics.comparison.main.M_B_err

- id: unity_simulations_omega_m
  paper: Rubin et al. 2015
  kind: consistency
  quantity: Mean Omega_m of thirty simulations (Table 2)
  published: 0.298
  published_err: 0.005
  tolerance: 0.014
  no_effect: 0.32  # selection ignored, in Fig. 4 of Rubin et al. 2015
  analysis: unity_simulations
  value: metrics.comparison.main.omega_m
  error: metrics.comparison.main.omega_m_err

- id: unity_simulations_no_selection
  paper: Rubin et al. 2015
  kind: consistency
  quantity: Omega_m if selection is ignored (Fig. 4)
  published: 0.32
  tolerance: 0.01
  no_effect: 0.3
  analysis: unity_simulations
  value: metrics.omega_m_ignoring_selection

- id: unity_simulations_wcdm_omega_m
  paper: Rubin et al. 2015
  kind: consistency
  quantity: Mean Omega_m of simulations in flat wCDM (Sec. 3)
  published: 0.274
  published_err: 0.015
  tolerance: 0.042
  analysis: unity_simulations_wcdm
  value: metrics.comparison.main.omega_m
  error: metrics.comparison.main.omega_m_err

- id: unity_simulations_wcdm_w
  paper: Rubin et al. 2015
  kind: recovery
  quantity: Bias of w in flat wCDM, in errors of the mean (Sec. 3)
  published: 0
  tolerance: 2.4
  analysis: unity_simulations_wcdm
  value: metrics.comparison.main.w
  minus: metrics.truth.w
  over: metrics.comparison.main.w_err
  note: The tolerance is Student's 95% point for eight surveys.

- id: unity_simulations_bluer
  paper: Rubin et al. 2015
  kind: trend
  quantity: Mean colour of the third simulated sample less that of the nearest (Fig. 3)
  published: 0
  tolerance: 0.027
  expect: below
  analysis: unity_simulations
  value: metrics.predictive_checks.S3.c mean.observed
  minus: metrics.predictive_checks.S1.c mean.observed

# Union2.1. The public table is rounded and lacks covariances and systematics, so it counts as
# other data. A shift of Omega_m must match to 0.01, a quarter of the paper's error.

- id: union21_frequentist_omega_m
  paper: Suzuki et al. 2012
  kind: reproduction
  quantity: Omega_m of Union2.1 by the frequentist fit, without systematics
  published: 0.277
  published_err: 0.022
  tolerance: 0.044
  analysis: union21_unity
  value: metrics.comparison.4_1_frequentist.omega_m
  error: metrics.comparison.4_1_frequentist.omega_m_err

- id: union21_bayesian_error
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Error of Omega_m, Bayesian over frequentist (Fig. 5, Sec. 4.2)
  published: 0.95
  tolerance: 0.095
  no_effect: 1
  analysis: union21_unity
  value: metrics.comparison.4_2_bayesian.omega_m_err
  over: metrics.comparison.4_1_frequentist.omega_m_err
  reason: The public table has no systematics, which make up most of the published errors.

- id: union21_final_error
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Error of Omega_m, UNITY over frequentist (Fig. 5, Sec. 4.8)
  published: 0.93
  tolerance: 0.093
  no_effect: 1
  analysis: union21_unity
  value: metrics.comparison.main.omega_m_err
  over: metrics.comparison.4_1_frequentist.omega_m_err
  reason: The paper drops four systematics as UNITY comes to model them. The public table has none to
    drop.

- id: union21_final_shift
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Omega_m, UNITY less frequentist (Fig. 5, Sec. 4.8)
  published: 0
  tolerance: 0.01
  no_effect: 0.02  # the shift that selection makes in Fig. 4
  analysis: union21_unity
  value: metrics.comparison.main.omega_m
  minus: metrics.comparison.4_1_frequentist.omega_m
  note: The paper says that they match closely. Its systematics, which weigh the samples
    differently, are not public.

- id: union21_d_alpha
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: d_alpha of Union2.1 (Fig. 7, Sec. 4.9)
  published: -0.089
  published_err: 0.038
  tolerance: 0.076
  analysis: union21_unity
  value: parameters.d_alpha.median
  error: parameters.d_alpha.sd
  note: The public table has no covariances between mB, x1 and c.
  reason: With typical covariances put in, d_alpha comes within one error of the paper's.

- id: union21_d_beta
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: d_beta of Union2.1 (Fig. 7, Sec. 4.9)
  published: 2.26
  published_err: 0.41
  tolerance: 0.82
  analysis: union21_unity
  value: parameters.d_beta.median
  error: parameters.d_beta.sd
  note: The public table has no covariances between mB, x1 and c.

- id: union21_beta_blue
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Blue beta of Union2.1 (Sec. 4.9)
  published: 0.56
  published_err: 0.33
  tolerance: 0.66
  analysis: union21_unity
  value: metrics.beta_blue
  error: metrics.beta_blue_err
  note: The public table has no covariances between mB, x1 and c.

- id: union21_beta_red
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Red beta of Union2.1 (Sec. 4.9)
  published: 2.83
  published_err: 0.18
  tolerance: 0.36
  analysis: union21_unity
  value: metrics.beta_red
  error: metrics.beta_red_err
  note: The public table has no covariances between mB, x1 and c.

- id: union21_f_outlier
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Outlier fraction of Union2.1, like 12 in 592 (Fig. 6, Sec. 4.9)
  published: 0.0203
  published_err: 0.0059
  tolerance: 0.012
  analysis: union21_unity
  value: parameters.f_outlier.mean
  error: parameters.f_outlier.sd

- id: union21_fainter_limits
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Shift of Omega_m with limits 0.5 mag fainter (Sec. 4.8)
  published: 0.006
  tolerance: 0.01
  analysis: union21_unity
  value: metrics.comparison.fainter_limits.omega_m
  minus: metrics.comparison.main.omega_m
  absolute: true

- id: union21_fitted_outliers
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Shift of Omega_m with a fitted outlier distribution (Sec. 4.9)
  published: 0.009
  tolerance: 0.01
  analysis: union21_unity
  value: metrics.comparison.fitted_outliers.omega_m
  minus: metrics.comparison.main.omega_m
  absolute: true

- id: union21_gaussian_colour
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Shift of Omega_m with Gaussian colour (Appendix B)
  published: 0.001
  tolerance: 0.01
  analysis: union21_unity
  value: metrics.comparison.gaussian_colour.omega_m
  minus: metrics.comparison.main.omega_m
  absolute: true

- id: union21_no_epsilon
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Shift of Omega_m with epsilon = 0 (Appendix B)
  published: 0
  tolerance: 0.01
  no_effect: 0.009  # the largest shift of any cross-check in the paper
  analysis: union21_unity
  value: metrics.comparison.no_epsilon.omega_m
  minus: metrics.comparison.main.omega_m
  absolute: true

- id: union21_colour_break
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Fitted colour break (footnote 29)
  published: -0.016
  published_err: 0.018
  tolerance: 0.036
  analysis: union21_unity
  value: metrics.comparison.fitted_break.c_break
  error: metrics.comparison.fitted_break.c_break_err
  note: The public table has no covariances between mB, x1 and c.

# The steps of Fig. 5, of which the text gives the directions. A step must clear two Monte Carlo
# errors of a difference at 400 effective draws: 0.006 for the paper's error of 0.045 in Omega_m,
# and 0.03 for one of 0.2 in beta. A variance fraction must clear two at 100 draws.

- id: union21_step_bayesian
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Shift of Omega_m from the frequentist fit to the Bayesian (Fig. 5, Sec. 4.2)
  published: 0
  tolerance: 0.01
  no_effect: 0.02  # the shift that selection makes in Fig. 4
  analysis: union21_unity
  value: metrics.comparison.4_2_bayesian.omega_m
  minus: metrics.comparison.4_1_frequentist.omega_m

- id: union21_step_host
  paper: Rubin et al. 2015
  kind: trend
  quantity: Shift of Omega_m with an evolving host step, frequentist (Fig. 5, Sec. 4.3)
  published: 0
  tolerance: 0.006
  expect: above
  analysis: union21_unity
  value: metrics.comparison.4_3_frequentist_host.omega_m
  minus: metrics.comparison.4_1_frequentist.omega_m

- id: union21_step_bayesian_host
  paper: Rubin et al. 2015
  kind: trend
  quantity: Shift of Omega_m with an evolving host step, Bayesian (Fig. 5, Sec. 4.4)
  published: 0
  tolerance: 0.006
  expect: above
  analysis: union21_unity
  value: metrics.comparison.4_4_bayesian_host.omega_m
  minus: metrics.comparison.4_2_bayesian.omega_m

- id: union21_step_dispersion
  paper: Rubin et al. 2015
  kind: trend
  quantity: Shift of Omega_m with dispersion in mB, x1 and c (Fig. 5, Sec. 4.5)
  published: 0
  tolerance: 0.006
  expect: below
  analysis: union21_unity
  value: metrics.comparison.4_5_dispersion.omega_m
  minus: metrics.comparison.4_4_bayesian_host.omega_m

- id: union21_step_nonlinear
  paper: Rubin et al. 2015
  kind: trend
  quantity: Shift of Omega_m with broken slopes (Fig. 5, Sec. 4.6)
  published: 0
  tolerance: 0.006
  expect: above
  analysis: union21_unity
  value: metrics.comparison.4_6_nonlinear.omega_m
  minus: metrics.comparison.4_5_dispersion.omega_m

- id: union21_step_outliers
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Shift of Omega_m with the outliers modelled (Fig. 5, Sec. 4.7)
  published: 0
  tolerance: 0.01
  no_effect: 0.02  # the shift that selection makes in Fig. 4
  analysis: union21_unity
  value: metrics.comparison.4_7_outliers.omega_m
  minus: metrics.comparison.4_6_nonlinear.omega_m

- id: union21_step_selection
  paper: Rubin et al. 2015
  kind: trend
  quantity: Shift of Omega_m with selection modelled (Fig. 5, Sec. 4.8)
  published: 0
  tolerance: 0.006
  expect: below
  analysis: union21_unity
  value: metrics.comparison.main.omega_m
  minus: metrics.comparison.4_7_outliers.omega_m
  reason: Cause not found. A lower epsilon, brighter limits and typical covariances each leave the
    shift too small (benchmarks/bench_unity_bias.py).

- id: union21_dispersion_beta
  paper: Rubin et al. 2015
  kind: trend
  quantity: Shift of beta with dispersion in mB, x1 and c (Fig. 7, Sec. 4.5)
  published: 0
  tolerance: 0.03
  expect: above
  analysis: union21_unity
  value: metrics.comparison.4_5_dispersion.beta
  minus: metrics.comparison.4_4_bayesian_host.beta

- id: union21_x1_fraction
  paper: Rubin et al. 2015
  kind: trend
  quantity: Fraction of the unexplained variance in x1, against an equal share (Fig. 7)
  published: 0.333
  tolerance: 0.05
  expect: below
  analysis: union21_unity
  value: parameters.variance_fraction[x1].mean
  error: parameters.variance_fraction[x1].sd

- id: union21_fitted_outliers_error
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Error of Omega_m with a fitted outlier distribution, over that without (Sec. 4.9)
  published: 1
  tolerance: 0.1
  analysis: union21_unity
  value: metrics.comparison.fitted_outliers.omega_m_err
  over: metrics.comparison.main.omega_m_err

- id: union21_with_systematics
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: The intervals of Omega_m with systematics (Fig. 5)
  missing: Union2.1's covariances between mB, x1 and c, and the derivatives of its fits by each
    systematic

# A correlation counts if it exceeds two Monte Carlo errors at 400 effective draws.

- id: union21_correlation_delta_0
  paper: Rubin et al. 2015
  kind: trend
  quantity: Size of the correlation of delta_0 with Omega_m (Fig. 6)
  published: 0
  tolerance: 0.1
  expect: above
  analysis: union21_unity
  value: metrics.correlation_with_omega_m.delta_0
  absolute: true

- id: union21_correlation_delta_ratio
  paper: Rubin et al. 2015
  kind: trend
  quantity: Size of the correlation of delta_ratio with Omega_m (Fig. 6)
  published: 0
  tolerance: 0.1
  expect: above
  analysis: union21_unity
  value: metrics.correlation_with_omega_m.delta_ratio
  absolute: true

- id: union21_correlation_f_outlier
  paper: Rubin et al. 2015
  kind: reproduction
  quantity: Size of the correlation of f_outlier with Omega_m (Fig. 6)
  published: 0
  tolerance: 0.1
  no_effect: 0.1  # what counts as a correlation
  analysis: union21_unity
  value: metrics.correlation_with_omega_m.f_outlier
  absolute: true

- id: union21_correlation_d_alpha
  paper: Rubin et al. 2015
  kind: trend
  quantity: Size of the correlation of d_alpha with Omega_m (Fig. 7)
  published: 0
  tolerance: 0.1
  expect: above
  analysis: union21_unity
  value: metrics.correlation_with_omega_m.d_alpha
  absolute: true

- id: union21_correlation_d_beta
  paper: Rubin et al. 2015
  kind: trend
  quantity: Size of the correlation of d_beta with Omega_m (Fig. 7)
  published: 0
  tolerance: 0.1
  expect: above
  analysis: union21_unity
  value: metrics.correlation_with_omega_m.d_beta
  absolute: true
  reason: The public table has no covariances between mB, x1 and c. With typical ones put in, the
    correlation appears (benchmarks/bench_unity_bias.py).

# Today's surveys under UNITY.

- id: union3_omega_m
  paper: Rubin et al. 2023
  kind: consistency
  quantity: Omega_m, flat LCDM, from Union3
  published: 0.358
  published_err: 0.027
  tolerance: 0.054
  analysis: union3_unity
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: Published from their binned distances, under a later UNITY.

- id: union3_omega_m_err
  paper: Rubin et al. 2023
  kind: consistency
  quantity: Error of that Omega_m
  published: 0.027
  tolerance: 0.0027
  analysis: union3_unity
  value: parameters.omega_m.sd

# The same data and model as the authors', so these are held more tightly.
- id: union3_dust_skewed_omega_m
  paper: Rubin et al. 2023
  kind: reproduction
  quantity: Omega_m, flat LCDM, from Union3 under UNITY 1.5
  published: 0.356
  published_err: 0.027
  tolerance: 0.008
  analysis: union3_dust_skewed
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd

- id: union3_dust_skewed_omega_m_err
  paper: Rubin et al. 2023
  kind: reproduction
  quantity: Error of that Omega_m
  published: 0.027
  tolerance: 0.004
  analysis: union3_dust_skewed
  value: parameters.omega_m.sd

- id: jla_omega_m
  paper: Betoule et al. 2014
  kind: consistency
  quantity: Omega_m, flat LCDM, from JLA
  published: 0.295
  published_err: 0.034
  tolerance: 0.068
  analysis: jla_unity
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: The published error includes systematics, which the table lacks.

- id: snana_1_omega_m
  paper: Brout et al. 2022
  kind: recovery
  quantity: True Omega_m of Pantheon+ simulation 1
  published: 0.3
  tolerance: 0.015
  no_effect: 0.32  # selection ignored, in Fig. 4 of Rubin et al. 2015
  analysis: snana_unity_1
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: The tolerance is two statistical errors. The simulation has a dust model that UNITY lacks.

- id: snana_2_omega_m
  paper: Brout et al. 2022
  kind: recovery
  quantity: True Omega_m of Pantheon+ simulation 2
  published: 0.3
  tolerance: 0.015
  no_effect: 0.32  # selection ignored, in Fig. 4 of Rubin et al. 2015
  analysis: snana_unity_2
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: The tolerance is two statistical errors. The simulation has a dust model that UNITY lacks.

- id: snana_3_omega_m
  paper: Brout et al. 2022
  kind: recovery
  quantity: True Omega_m of Pantheon+ simulation 3
  published: 0.3
  tolerance: 0.015
  no_effect: 0.32  # selection ignored, in Fig. 4 of Rubin et al. 2015
  analysis: snana_unity_3
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: The tolerance is two statistical errors. The simulation has a dust model that UNITY lacks.

# Selection. The paper's claim is that stacked posteriors centre on the truth. A mean must lie
# within one error of a complete sample, and a coverage within 2.5 of its sampling errors.

- id: selection_complete_mu
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked mu of a complete sample (Fig. 1)
  published: 100
  tolerance: 1
  no_effect: 101.39  # the mean above the threshold
  analysis: selection_toys
  value: metrics.comparison.complete.mu
  error: metrics.comparison.complete.mu_err

- id: selection_complete_sigma
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked sigma of a complete sample (Fig. 1)
  published: 10
  tolerance: 0.7
  no_effect: 8.79  # the dispersion above the threshold
  analysis: selection_toys
  value: metrics.comparison.complete.sigma
  error: metrics.comparison.complete.sigma_err

- id: selection_complete_coverage
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Coverage of the 68% interval of mu for a complete sample (Fig. 1)
  published: 0.683
  tolerance: 0.116
  no_effect: 0.28  # with the threshold ignored
  analysis: selection_toys
  value: metrics.comparison.complete.mu_in_68
  error: metrics.comparison.complete.mu_in_68_err

- id: selection_threshold_corrected_mu
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked mu of a corrected threshold (Fig. 2)
  published: 100
  tolerance: 1
  no_effect: 101.39  # the mean above the threshold
  analysis: selection_toys
  value: metrics.comparison.threshold_corrected.mu
  error: metrics.comparison.threshold_corrected.mu_err
  note: The posterior has a long tail, so its mean lies below its peak.

- id: selection_threshold_corrected_sigma
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked sigma of a corrected threshold (Fig. 2)
  published: 10
  tolerance: 0.7
  no_effect: 8.79  # the dispersion above the threshold
  analysis: selection_toys
  value: metrics.comparison.threshold_corrected.sigma
  error: metrics.comparison.threshold_corrected.sigma_err

- id: selection_threshold_corrected_coverage
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Coverage of the 68% interval of mu for a corrected threshold (Fig. 2)
  published: 0.683
  tolerance: 0.116
  no_effect: 0.28  # with the threshold ignored
  analysis: selection_toys
  value: metrics.comparison.threshold_corrected.mu_in_68
  error: metrics.comparison.threshold_corrected.mu_in_68_err

- id: selection_plane_direct_mu
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked mu of the reweighted fit (Fig. 3)
  published: 100
  tolerance: 1
  no_effect: 101.39  # the mean above the threshold
  analysis: selection_toys
  value: metrics.comparison.plane_direct.mu
  error: metrics.comparison.plane_direct.mu_err
  note: The posterior has a long tail, so its mean lies below its peak.

- id: selection_plane_direct_sigma
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked sigma of the reweighted fit (Fig. 3)
  published: 10
  tolerance: 0.7
  no_effect: 8.79  # the dispersion above the threshold
  analysis: selection_toys
  value: metrics.comparison.plane_direct.sigma
  error: metrics.comparison.plane_direct.sigma_err

- id: selection_plane_direct_coverage
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Coverage of the 68% interval of mu for the reweighted fit (Fig. 3)
  published: 0.683
  tolerance: 0.116
  no_effect: 0.28  # with the threshold ignored
  analysis: selection_toys
  value: metrics.comparison.plane_direct.mu_in_68
  error: metrics.comparison.plane_direct.mu_in_68_err

- id: selection_plane_pool_mu
  paper: Hinton et al. 2017
  kind: recovery
  quantity: Stacked mu of the fit reweighted with one pool of events (Sec. 4.2)
  published: 100
  tolerance: 1
  no_effect: 101.39  # the mean above the threshold
  analysis: selection_toys
  value: metrics.comparison.plane_pool.mu
  error: metrics.comparison.plane_pool.mu_err
  note: The posterior has a long tail, so its mean lies below its peak.

# A biased fit must miss the truth by two errors of a mean of 100 complete samples, and a broader
# one be so by a tenth.

- id: selection_threshold_biased_mu
  paper: Hinton et al. 2017
  kind: trend
  quantity: Stacked mu of an uncorrected threshold (Fig. 2)
  published: 100
  tolerance: 0.2
  expect: above
  analysis: selection_toys
  value: metrics.comparison.threshold_biased.mu
  error: metrics.comparison.threshold_biased.mu_err

- id: selection_threshold_biased_sigma
  paper: Hinton et al. 2017
  kind: trend
  quantity: Stacked sigma of an uncorrected threshold (Fig. 2)
  published: 10
  tolerance: 0.14
  expect: below
  analysis: selection_toys
  value: metrics.comparison.threshold_biased.sigma
  error: metrics.comparison.threshold_biased.sigma_err

- id: selection_plane_biased_mu
  paper: Hinton et al. 2017
  kind: trend
  quantity: Stacked mu of an uncorrected plane (Fig. 3)
  published: 100
  tolerance: 0.2
  expect: above
  analysis: selection_toys
  value: metrics.comparison.plane_biased.mu
  error: metrics.comparison.plane_biased.mu_err

- id: selection_plane_biased_sigma
  paper: Hinton et al. 2017
  kind: trend
  quantity: Stacked sigma of an uncorrected plane (Fig. 3)
  published: 10
  tolerance: 0.14
  expect: below
  analysis: selection_toys
  value: metrics.comparison.plane_biased.sigma
  error: metrics.comparison.plane_biased.sigma_err

- id: selection_plane_approximate_bias
  paper: Hinton et al. 2017
  kind: trend
  quantity: Size of the bias in mu under the approximate correction (Fig. 3)
  published: 0
  tolerance: 0.2
  expect: above
  analysis: selection_toys
  value: metrics.comparison.plane_approximate.mu
  minus: metrics.truth.mu
  absolute: true
  error: metrics.comparison.plane_approximate.mu_err

- id: selection_plane_approximate_width
  paper: Hinton et al. 2017
  kind: trend
  quantity: Width in mu of the approximate posterior over the uncorrected one (Fig. 3)
  published: 1
  tolerance: 0.1
  expect: above
  analysis: selection_toys
  value: metrics.comparison.plane_approximate.mu_width
  over: metrics.comparison.plane_biased.mu_width

# Dark energy and H0. A second-hand value was taken from others' quotations, not from the paper.

- id: desi_alone_omega_m
  paper: DESI Collaboration 2025
  kind: reproduction
  quantity: Omega_m, flat LCDM, from BAO alone
  published: 0.2975
  published_err: 0.0086
  tolerance: 0.0043
  analysis: pantheonplus_desi
  value: metrics.probes.alone_in_lcdm.omega_m
  error: metrics.probes.alone_in_lcdm.omega_m_err
  note: Second-hand.

- id: pantheonplus_desi_sigma
  paper: DESI Collaboration 2025
  kind: reproduction
  quantity: Preference for w0-wa in sigma, from BAO and Pantheon+
  published: 1.7
  tolerance: 0.1
  analysis: pantheonplus_desi
  value: metrics.lcdm_sigma
  note: Second-hand.

- id: union3_desi_sigma
  paper: DESI Collaboration 2025
  kind: reproduction
  quantity: Preference for w0-wa in sigma, from BAO and Union3
  published: 2.7
  tolerance: 0.1
  analysis: union3_desi
  value: metrics.lcdm_sigma
  note: Second-hand.

- id: pantheonplus_desi_cmb_omega_m
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: Omega_m, flat w0-wa, from BAO, the CMB and Pantheon+
  published: 0.3114
  published_err: 0.0057
  tolerance: 0.0114
  analysis: pantheonplus_desi_cmb
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: pantheonplus_desi_cmb_w0
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: w0, flat w0-wa, from BAO, the CMB and Pantheon+
  published: -0.838
  published_err: 0.055
  tolerance: 0.11
  no_effect: -1
  analysis: pantheonplus_desi_cmb
  value: parameters.w0.mean
  error: parameters.w0.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: pantheonplus_desi_cmb_wa
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: wa, flat w0-wa, from BAO, the CMB and Pantheon+
  published: -0.62
  published_err: 0.21
  tolerance: 0.42
  analysis: pantheonplus_desi_cmb
  value: parameters.wa.mean
  error: parameters.wa.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: pantheonplus_desi_cmb_sigma
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: Preference for w0-wa in sigma, from BAO, the CMB and Pantheon+
  published: 2.8
  tolerance: 0.1
  analysis: pantheonplus_desi_cmb
  value: metrics.lcdm_sigma
  note: Second-hand. Published with the full CMB likelihood.
  reason: The compressed CMB lacks the lensing and late-time signal of the full likelihood.

- id: union3_desi_cmb_omega_m
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: Omega_m, flat w0-wa, from BAO, the CMB and Union3
  published: 0.3275
  published_err: 0.0086
  tolerance: 0.0172
  analysis: union3_desi_cmb
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: union3_desi_cmb_w0
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: w0, flat w0-wa, from BAO, the CMB and Union3
  published: -0.667
  published_err: 0.088
  tolerance: 0.176
  no_effect: -1
  analysis: union3_desi_cmb
  value: parameters.w0.mean
  error: parameters.w0.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: union3_desi_cmb_wa
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: wa, flat w0-wa, from BAO, the CMB and Union3
  published: -1.09
  published_err: 0.29
  tolerance: 0.58
  analysis: union3_desi_cmb
  value: parameters.wa.mean
  error: parameters.wa.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: union3_desi_cmb_sigma
  paper: DESI Collaboration 2025
  kind: consistency
  quantity: Preference for w0-wa in sigma, from BAO, the CMB and Union3
  published: 3.8
  tolerance: 0.1
  analysis: union3_desi_cmb
  value: metrics.lcdm_sigma
  note: Second-hand. Published with the full CMB likelihood.
  reason: The compressed CMB lacks the lensing and late-time signal of the full likelihood.

- id: des_desi_cmb_w0
  paper: Popovic et al. 2026
  kind: consistency
  quantity: w0, flat w0-wa, from BAO, the CMB and DES-Dovekie
  published: -0.803
  published_err: 0.054
  tolerance: 0.108
  no_effect: -1
  analysis: des_desi_cmb
  value: parameters.w0.mean
  error: parameters.w0.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: des_desi_cmb_wa
  paper: Popovic et al. 2026
  kind: consistency
  quantity: wa, flat w0-wa, from BAO, the CMB and DES-Dovekie
  published: -0.72
  published_err: 0.21
  tolerance: 0.42
  analysis: des_desi_cmb
  value: parameters.wa.mean
  error: parameters.wa.sd
  note: Second-hand. Published with the full CMB likelihood.

- id: des_desi_cmb_sigma
  paper: Popovic et al. 2026
  kind: consistency
  quantity: Preference for w0-wa in sigma, from BAO, the CMB and DES-Dovekie
  published: 3.2
  tolerance: 0.1
  analysis: des_desi_cmb
  value: metrics.lcdm_sigma
  note: Second-hand. Published with the full CMB likelihood.
  reason: The compressed CMB lacks the lensing and late-time signal of the full likelihood.

- id: pantheonplus_h0
  paper: Brout et al. 2022
  kind: reproduction
  quantity: H0, from Pantheon+ with Cepheid distances
  published: 73.5
  published_err: 1.07
  tolerance: 0.535
  no_effect: 67.4  # Planck's
  analysis: pantheonplus_h0
  value: parameters.H0.mean
  error: parameters.H0.sd
  note: The value is that of the release's chain.

- id: pantheonplus_dust_h0
  paper: Brout et al. 2022
  kind: consistency
  quantity: H0, from unity_dust on the raw Pantheon+ fits
  published: 73.5
  published_err: 1.07
  tolerance: 2.14
  no_effect: 67.4  # Planck's
  analysis: pantheonplus_dust_h0
  value: parameters.H0.mean
  error: parameters.H0.sd
  note: Another method, with systematics of its own.

# H0 in the near infrared. The tolerance is the published statistical error; it was chosen after
# our results were known.

- id: nir_h0_peaks
  paper: Dhawan et al. 2018
  kind: consistency
  quantity: H0 from their table of peak J magnitudes
  published: 72.8
  published_err: 1.6
  tolerance: 1.6
  no_effect: 67.4  # Planck's
  analysis: nir_h0_peaks
  value: parameters.H0.mean
  error: parameters.H0.sd

- id: nir_h0
  paper: Dhawan et al. 2018
  kind: consistency
  quantity: H0 from their J light curves
  published: 72.8
  published_err: 1.6
  tolerance: 1.6
  no_effect: 67.4  # Planck's
  analysis: nir_h0
  value: parameters.H0.mean
  error: parameters.H0.sd
  note: Template fits with a correction for shape, where they take each light curve's peak.

# Our SALT2 fits of the Pantheon+ light curves, minus the published ones.
- &salt
  id: salt_mb
  paper: Scolnic et al. 2022
  kind: reproduction
  quantity: Median difference in mB from the published SALT2 fits
  published: 0
  tolerance: 0.003
  no_effect: 0.01  # a typical error of a zero point
  analysis: pantheonplus_photometry
  value: data.against_reference.all.mb_median
- <<: *salt
  id: salt_c
  quantity: Median difference in c from the published SALT2 fits
  value: data.against_reference.all.c_median
- <<: *salt
  id: salt_mb_scatter
  quantity: Robust scatter in mB about the published SALT2 fits
  value: data.against_reference.all.mb_scatter
  tolerance: 0.01
  no_effect: 0.03  # a typical error of one fit
- <<: *salt
  id: salt_c_scatter
  quantity: Robust scatter in c about the published SALT2 fits
  value: data.against_reference.all.c_scatter
  tolerance: 0.01
  no_effect: 0.03  # a typical error of one fit
- <<: *salt
  id: salt_far
  quantity: Share of SALT2 fits that are over 3 sigma from the published ones
  value: data.against_reference.all.share_far
  tolerance: 0.01
  no_effect: 0.03  # a typical share of outliers
- <<: *salt
  id: salt_des_errors
  quantity: Errors of x1 in DES, over the published ones
  value: data.against_reference.DES.x1_err_ratio
  published: 1
  tolerance: 0.1
  no_effect: 0
  reason: The published fits enlarged the flux errors, by a model that the release does not hold.
- <<: *salt
  id: salt_snls_mb
  quantity: Median difference in mB, SNLS
  value: data.against_reference.SNLS.mb_median
  reason: &radial The published fits let each filter vary across the camera's field.
- <<: *salt
  id: salt_snls_c
  quantity: Median difference in c, SNLS
  value: data.against_reference.SNLS.c_median
  reason: *radial
- {<<: *salt, id: salt_ps1_mb, quantity: 'Median difference in mB, PS1',
  value: data.against_reference.PS1.mb_median}
- {<<: *salt, id: salt_ps1_c, quantity: 'Median difference in c, PS1',
  value: data.against_reference.PS1.c_median}
- {<<: *salt, id: salt_des_mb, quantity: 'Median difference in mB, DES',
  value: data.against_reference.DES.mb_median}
- {<<: *salt, id: salt_des_c, quantity: 'Median difference in c, DES',
  value: data.against_reference.DES.c_median}
- {<<: *salt, id: salt_foundation_mb, quantity: 'Median difference in mB, Foundation',
  value: data.against_reference.Foundation.mb_median}
- {<<: *salt, id: salt_foundation_c, quantity: 'Median difference in c, Foundation',
  value: data.against_reference.Foundation.c_median}
- {<<: *salt, id: salt_csp_mb, quantity: 'Median difference in mB, CSP',
  value: data.against_reference.CSP.mb_median}
- {<<: *salt, id: salt_csp_c, quantity: 'Median difference in c, CSP',
  value: data.against_reference.CSP.c_median}
- {<<: *salt, id: salt_cfa1_mb, quantity: 'Median difference in mB, CfA1',
  value: data.against_reference.CfA1.mb_median}
- {<<: *salt, id: salt_cfa1_c, quantity: 'Median difference in c, CfA1',
  value: data.against_reference.CfA1.c_median}
- {<<: *salt, id: salt_cfa2_mb, quantity: 'Median difference in mB, CfA2',
  value: data.against_reference.CfA2.mb_median}
- {<<: *salt, id: salt_cfa2_c, quantity: 'Median difference in c, CfA2',
  value: data.against_reference.CfA2.c_median}
- {<<: *salt, id: salt_cfa3s_mb, quantity: 'Median difference in mB, CfA3S',
  value: data.against_reference.CfA3S.mb_median}
- {<<: *salt, id: salt_cfa3s_c, quantity: 'Median difference in c, CfA3S',
  value: data.against_reference.CfA3S.c_median}
- {<<: *salt, id: salt_cfa3k_mb, quantity: 'Median difference in mB, CfA3K',
  value: data.against_reference.CfA3K.mb_median}
- {<<: *salt, id: salt_cfa3k_c, quantity: 'Median difference in c, CfA3K',
  value: data.against_reference.CfA3K.c_median}
- {<<: *salt, id: salt_cfa4p1_mb, quantity: 'Median difference in mB, CfA4p1',
  value: data.against_reference.CfA4p1.mb_median}
- {<<: *salt, id: salt_cfa4p1_c, quantity: 'Median difference in c, CfA4p1',
  value: data.against_reference.CfA4p1.c_median}
- {<<: *salt, id: salt_cfa4p2_mb, quantity: 'Median difference in mB, CfA4p2',
  value: data.against_reference.CfA4p2.mb_median}
- {<<: *salt, id: salt_cfa4p2_c, quantity: 'Median difference in c, CfA4p2',
  value: data.against_reference.CfA4p2.c_median}
- {<<: *salt, id: salt_loss1_mb, quantity: 'Median difference in mB, LOSS1',
  value: data.against_reference.LOSS1.mb_median}
- {<<: *salt, id: salt_loss1_c, quantity: 'Median difference in c, LOSS1',
  value: data.against_reference.LOSS1.c_median}
- {<<: *salt, id: salt_loss2_mb, quantity: 'Median difference in mB, LOSS2',
  value: data.against_reference.LOSS2.mb_median}
- {<<: *salt, id: salt_loss2_c, quantity: 'Median difference in c, LOSS2',
  value: data.against_reference.LOSS2.c_median}
- {<<: *salt, id: salt_sousa_mb, quantity: 'Median difference in mB, SOUSA',
  value: data.against_reference.SOUSA.mb_median}
- {<<: *salt, id: salt_sousa_c, quantity: 'Median difference in c, SOUSA',
  value: data.against_reference.SOUSA.c_median}
- {<<: *salt, id: salt_cnia_mb, quantity: 'Median difference in mB, CNIa',
  value: data.against_reference.CNIa.mb_median}
- {<<: *salt, id: salt_cnia_c, quantity: 'Median difference in c, CNIa',
  value: data.against_reference.CNIa.c_median}
- {<<: *salt, id: salt_others_mb, quantity: 'Median difference in mB, others',
  value: data.against_reference.others.mb_median}
- {<<: *salt, id: salt_others_c, quantity: 'Median difference in c, others',
  value: data.against_reference.others.c_median}
- {<<: *salt, id: salt_hst_mb, quantity: 'Median difference in mB, HST',
  value: data.against_reference.HST.mb_median}
- {<<: *salt, id: salt_hst_c, quantity: 'Median difference in c, HST',
  value: data.against_reference.HST.c_median}
- <<: *salt
  id: salt_scp_mb
  quantity: Median difference in mB, SCP
  value: data.against_reference.SCP.mb_median
  reason: It rests on six light curves. Six drawn at random from the 30 Hubble light curves miss
    the tolerance 16% of the time.
- {<<: *salt, id: salt_scp_c, quantity: 'Median difference in c, SCP',
  value: data.against_reference.SCP.c_median}
- {<<: *salt, id: salt_candels_mb, quantity: 'Median difference in mB, CANDELS',
  value: data.against_reference.CANDELS.mb_median}
- {<<: *salt, id: salt_candels_c, quantity: 'Median difference in c, CANDELS',
  value: data.against_reference.CANDELS.c_median}

- id: pantheonplus_photometry_omega_m
  paper: Brout et al. 2022
  kind: consistency
  quantity: Omega_m, flat LCDM, from the Pantheon+ light curves
  published: 0.334
  published_err: 0.018
  tolerance: 0.036
  analysis: pantheonplus_photometry
  value: parameters.omega_m.mean
  error: parameters.omega_m.sd
  note: Another method, and without SDSS.

- id: bayesn_foundation_mean_rv
  paper: Thorp et al. 2021
  kind: consistency
  quantity: Mean of the population of R_V, from Foundation's 157
  published: 2.70
  published_err: 0.25
  tolerance: 0.125
  analysis: foundation_bayesn
  value: parameters.mean_RV.mean
  error: parameters.mean_RV.sd
  note: They trained the spectra with it. We hold those fixed, so our error is smaller.
- id: bayesn_foundation_rms
  paper: Thorp et al. 2021
  kind: consistency
  quantity: Rms of the Hubble residuals of Foundation's 157
  published: 0.13
  tolerance: 0.013
  analysis: foundation_bayesn
  value: metrics.hubble_rms
  note: The model was trained on these supernovae.

- id: pantheonplus_growth_with_galaxies
  paper: arXiv:2510.07673
  kind: consistency
  quantity: f sigma8, from the velocities of Pantheon+
  published: 0.384
  published_err: 0.126
  tolerance: 0.25
  analysis: pantheonplus_growth
  value: parameters.f_sigma8.mean
  error: parameters.f_sigma8.sd
  note: They also use DESI's galaxies. Their errors are +0.094 and -0.157.
- id: pantheonplus_growth_alone
  paper: Crisman et al. 2026
  kind: consistency
  quantity: f sigma8, from Pantheon+ alone
  published: 0.39
  published_err: 0.12
  tolerance: 0.24
  analysis: pantheonplus_growth
  value: parameters.f_sigma8.mean
  error: parameters.f_sigma8.sd
  note: Their sigma8 of 0.73 +- 0.22, times the growth rate of LCDM, 0.53.
- id: flip_growth
  paper: Ravoux et al. 2025
  kind: recovery
  quantity: f sigma8 of the mock of flip
  published: 0.431
  tolerance: 0.16
  analysis: flip_growth
  value: parameters.f_sigma8.mean
  error: parameters.f_sigma8.sd
  note: The fiducial value of the package's spectrum. The tolerance is twice the error of 19%
    that Carreres et al. 2023 forecast for six years of ZTF.
