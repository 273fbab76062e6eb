# Forecasts of w0, wa and the figure of merit (docs/dark_energy.md#forecasts).
# Each survey is simulated through its light curves, and then fitted as a real one would be.
format: 1
seed: 1

datasets:
  rubin_survey:
    simulator: survey
    options: &survey
      preset: rubin
      omega_m: 0.315  # flat LCDM, as the CMB has it
      # One sigma of each. Those of a filter are shared by all the samples that use it.
      calibration_errors:
        zero_point: 0.005  # mag
        wavelength: 5  # Angstrom
        standards_slope: 0.007  # mag per micron
        mw_scale: 0.05  # of the Milky Way's E(B-V)
      # scale: 10  # more supernovae
      # photo_z: {error: 0.04, f_wrong_host: 0.03}  # photometric redshifts
      # f_contaminant: 0.05
  roman_survey:
    simulator: survey
    options: {<<: *survey, preset: roman}

analyses:
  rubin_forecast: &forecast
    dataset: rubin_survey
    model: unity_dust
    cuts: {x1: {min: -3, max: 3}, c: {min: -0.3, max: 0.3}}
    # Add `systematics: false` for a perfect calibration.
    options: {cosmology: flat_w0wa, probes: [desi_dr2, cmb]}
    note: A forecast, with errors of calibration and today's BAO and CMB. Every redshift and type is known.
  roman_forecast: {<<: *forecast, dataset: roman_survey}
