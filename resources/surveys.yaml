# The presets of `simulator: survey`: each is a set of samples (docs/simulations.md).
# `depth` is the 5-sigma magnitude of a typical night, and `zero_point` that of one photoelectron.

# As DES's five years (Kessler et al. 2015, DES Collaboration 2024). Dates and depths follow the
# logs of its mocks; sizes, cuts and the limits of host redshifts follow its real catalogue.
des:
  # Like Foundation (Foley et al. 2018), with the redshifts of DES's own nearby sample.
  low_z: &foundation
    size: 197
    z_range: [0.025, 0.1]
    bands:
      g: {filter: panstarrs_g, depth: 20.6, zero_point: 27.5}
      r: {filter: panstarrs_r, depth: 20.6, zero_point: 27.6}
      i: {filter: panstarrs_i, depth: 20.4, zero_point: 27.5}
      z: {filter: panstarrs_z, depth: 19.8, zero_point: 27.2}
    cadence: 6
    error_floor: 0.015
    mw_ebv: 0.035
    discovery_band: r
    efficiency: {of: peak, limit: 16.2, width: 0.9}
  DES_shallow: &des
    size: 1089
    z_range: [0.06, 0.95]
    bands:
      g: {filter: decam_g, depth: 23.5, depth_sd: 0.7, zero_point: 32.2}
      r: {filter: decam_r, depth: 23.3, depth_sd: 0.65, zero_point: 32.2}
      i: {filter: decam_i, depth: 23.1, depth_sd: 0.6, zero_point: 32.5}
      z: {filter: decam_z, depth: 22.9, depth_sd: 0.5, zero_point: 32.9}
    cadence: 6.2
    season: 170
    mw_ebv: 0.013
    discovery_band: i
    efficiency: {of: host, limit: 23.5, width: 0.7}
    quality: {x1_err: {max: 1.15}}
  DES_deep:
    <<: *des
    size: 534
    z_range: [0.06, 1.2]
    bands:
      g: {filter: decam_g, depth: 24.4, depth_sd: 0.65, zero_point: 33.5}
      r: {filter: decam_r, depth: 24.5, depth_sd: 0.65, zero_point: 34.5}
      i: {filter: decam_i, depth: 24.3, depth_sd: 0.5, zero_point: 34.9}
      z: {filter: decam_z, depth: 24.15, depth_sd: 0.45, zero_point: 35.3}
    cadence: 7
    efficiency: {of: host, limit: 23.6, width: 0.7}

# Like ZTF's Bright Transient Survey (Perley et al. 2020), in the filters of Pan-STARRS.
nearby:
  low_z: &bright
    size: 800
    z_range: [0.02, 0.12]
    bands:
      g: {filter: panstarrs_g, depth: 20.5, zero_point: 27.8}
      r: {filter: panstarrs_r, depth: 20.4, zero_point: 27.9}
      i: {filter: panstarrs_i, depth: 19.9, zero_point: 27.3, share: 0.5}
    cadence: 3
    error_floor: 0.015
    mw_ebv: 0.04
    discovery_band: r
    efficiency: {of: peak, limit: 18.8, width: 0.35}

# A few per cent of Rubin's ten years: the wide survey (Ivezic et al. 2019) and the deep fields
# (Gris et al. 2023), with host redshifts as 4MOST may give them (Frohmaier et al. 2025).
rubin:
  low_z: &anchor
    <<: *bright
    size: 500
  Rubin_wide:
    size: 1500
    z_range: [0.06, 0.65]
    bands:
      g: {filter: lsst_baseline_g, depth: 24.4, zero_point: 32.2, share: 0.2}
      r: {filter: lsst_baseline_r, depth: 24.0, zero_point: 32.1, share: 0.45}
      i: {filter: lsst_baseline_i, depth: 23.5, zero_point: 31.9, share: 0.45}
      z: {filter: lsst_baseline_z, depth: 23.0, zero_point: 31.5, share: 0.4}
      y: {filter: lsst_baseline_y, depth: 22.0, zero_point: 30.5, share: 0.4}
    cadence: 3.5
    mw_ebv: 0.035
    discovery_band: i
    efficiency: {of: host, limit: 22.5, width: 0.7}
  Rubin_deep:
    size: 2000
    z_range: [0.1, 1.25]
    bands:
      g: {filter: lsst_baseline_g, depth: 25.2, zero_point: 34.0, share: 0.6}
      r: {filter: lsst_baseline_r, depth: 25.3, zero_point: 35.0, share: 0.6}
      i: {filter: lsst_baseline_i, depth: 25.1, zero_point: 35.2, share: 0.6}
      z: {filter: lsst_baseline_z, depth: 24.7, zero_point: 35.0, share: 0.6}
      y: {filter: lsst_baseline_y, depth: 23.6, zero_point: 33.8, share: 0.6}
    cadence: 3
    discovery_band: i
    efficiency: {of: host, limit: 24.0, width: 0.7}

# A part of Roman's reference survey (Rose et al. 2021).
roman:
  low_z: *anchor
  Roman_wide: &roman
    size: 1500
    z_range: [0.1, 1.8]
    bands:
      R: {filter: roman_wfi_f062, depth: 26.4, depth_sd: 0.05, zero_point: 32.1}
      Z: {filter: roman_wfi_f087, depth: 25.6, depth_sd: 0.05, zero_point: 31.3}
      Y: {filter: roman_wfi_f106, depth: 25.5, depth_sd: 0.05, zero_point: 31.4}
      J: {filter: roman_wfi_f129, depth: 25.4, depth_sd: 0.05, zero_point: 31.4}
    cadence: 5
    cadence_sd: 0.01
    season: 730
    mw_ebv: 0.01
    rest_wavelengths: [3000, 12000]
    discovery_band: J
    efficiency: {of: host, limit: 25.5, width: 1.0}
  Roman_deep:
    <<: *roman
    size: 1000
    z_range: [0.1, 2.5]
    bands:
      Y: {filter: roman_wfi_f106, depth: 26.7, depth_sd: 0.05, zero_point: 32.6}
      J: {filter: roman_wfi_f129, depth: 26.6, depth_sd: 0.05, zero_point: 32.6}
      H: {filter: roman_wfi_f158, depth: 26.5, depth_sd: 0.05, zero_point: 32.6}
      F: {filter: roman_wfi_f184, depth: 26.7, depth_sd: 0.05, zero_point: 33.3}
    efficiency: {of: host, limit: 26.5, width: 1.0}
