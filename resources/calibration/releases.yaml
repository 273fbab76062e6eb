# The calibration of the releases that publish theirs, by the name of their SALT surface
# (docs/systematics.md). The tables beside this file are made from it, by `make responses`.
#
# A survey has SNANA's name or a sample's. `filters` is a kcor file of `pantheonplus_filters`.
# `listed` gives each band's name in the covariance of zero points. `reach` is the last redshift.

salt2_pantheonplus:
  title: Pantheon+
  collection: pantheonplus_retrained
  surface: Pantheon+_Data/3_SALT2/SALT2_B21trained_withsys/SALT2.MODEL000
  retrained: Pantheon+_Data/3_SALT2/SALT2_B21trained_withsys/SALT2.MODEL00{}
  draws: [1, 2, 3, 4, 5, 6, 7, 8, 9]
  scale: 0.3
  fitopts: Pantheon+_Data/3_SALT2/CALIB_fitopts/ALL.fitopts
  unusable: [CSP_CAL]  # its kcor file is not in the release
  rest_wavelengths: [3000, 7000]
  covariance:
    repo: PantheonPlusSH0ES/DataRelease
    commit: c447f0fea703fcd0fff57de5000947b5ca81286b
    path: Pantheon+_Data/2_CALIBRATION/FRAGILISTIC_COVARIANCE.npz
    sha256: c58704e80061f1aa1b74d97861c5b115ee412bea685e4fef88545525d16dfc70
  surveys:
    SDSS:
      filters: kcor_SDSS_v6_1
      listed: {g: SDSS g, r: SDSS r, i: SDSS i, z: SDSS z}
      depth: 22.3
      reach: 0.45
    SNLS:
      filters: kcor_SNLS_v6_1
      listed: {g: SNLS g, r: SNLS r, i: SNLS i, z: SNLS z}
      depth: 25.0
      reach: 1.1
    PS1:
      filters: kcor_PS1_v6_1
      listed: {g: newPS1 g, r: newPS1 r, i: newPS1 i, z: newPS1 z}
      depth: 23.3
      reach: 0.75
      section: PS1MD
    DES:
      filters: kcor_DES_3yr_v6_1
      listed: {g: DES3YR g, r: DES3YR r, i: DES3YR i, z: DES3YR z}
      depth: 23.8
      reach: 0.9
    Foundation:
      filters: kcor_Foundation_v6_1
      listed: {g: newPS1 g, r: newPS1 r, i: newPS1 i, z: newPS1 z}
      reach: 0.13
    CSP:
      filters: kcor_CSPDR3_v6_1
      listed: {B: CSPDR3 B, g: CSPDR3 g, n: CSPDR3 V2, r: CSPDR3 r, i: CSPDR3 i}
    CfA1: &cfa
      filters: kcor_PS1_CFA_COMBINED_v6_1
      bands: [C, D, E, F]
      zero_point_error: 0.02  # the oldest surveys, which the covariance lacks
      section: PS1_LOWZ_COMBINED
    CfA2: {<<: *cfa, bands: [H, I, J, K]}
    CfA3S: {<<: *cfa, bands: [], listed: {b: CFA3S B, c: CFA3S V, d: CFA3S R, e: CFA3S I}}
    CfA3K: {<<: *cfa, bands: [], listed: {g: CFA3K B, h: CFA3K V, i: CFA3K r, j: CFA3K i}}
    CfA4p1:
      <<: *cfa
      bands: []
      listed: {l: CFA4 p1 B, m: CFA4 p1 V, n: CFA4 p1 r, o: CFA4 p1 i}
    CfA4p2:
      <<: *cfa
      bands: []
      listed: {p: CFA4 p2 B, q: CFA4 p2 V, r: CFA4 p2 r, s: CFA4 p2 i}
    LOWZ: {filters: kcor_Land2, bands: [B, V, R, I], zero_point_error: 0.02}
    # These two changed cameras. Each has the three that took most of its light curves.
    KAITM:
      filters: kcor_KAIT_Mo_v6_1
      listed:
        {A: KAIT3 Ganesh B, B: KAIT3 Ganesh V, C: KAIT3 Ganesh R, D: KAIT3 Ganesh I,
        E: KAIT4 Ganesh B, F: KAIT4 Ganesh V, G: KAIT4 Ganesh R, H: KAIT4 Ganesh I,
        I: NICKEL1 Ganesh B, J: NICKEL1 Ganesh V, K: NICKEL1 Ganesh R, L: NICKEL1 Ganesh I}
    KAIT:
      filters: kcor_KAIT_Stahl_v6_1
      listed:
        {E: KAIT4 Stahl B, F: KAIT4 Stahl V, G: KAIT4 Stahl R, H: KAIT4 Stahl I,
        I: NICKEL1 Stahl B, J: NICKEL1 Stahl V, K: NICKEL1 Stahl R, L: NICKEL1 Stahl I,
        M: NICKEL2 Stahl B, N: NICKEL2 Stahl V, O: NICKEL2 Stahl R, P: NICKEL2 Stahl I}
    Swift: {filters: kcor_SWIFT_v6_1, listed: {B: SWIFT B, V: SWIFT V}}
    ASASSN:
      filters: kcor_ASASSN_v6_1
      listed: {a: CNIa0.2 LCO B, b: CNIa0.2 LCO V, d: CNIa0.2 LCO r, c: CNIa0.2 LCO i}
    HST: &hubble
      filters: kcor_PS1_HST_COMBINED_ADAMRECAL
      bands: [z, B, v, w]
      depth: 26.5
      start: 0.7
      reach: 1.6
    SNAP: {<<: *hubble, bands: [D, E, C]}
    CANDELS: {<<: *hubble, bands: [f, g, o, q], start: 1.0, reach: 2.4}

# The kcor files of Pantheon+ stand in for its own. They are of the same cameras.
salt3_dovekie:
  title: Dovekie
  collection: dovekie_retrained
  surface: 2_LCFIT_MODEL/SALT3.DOVEKIE
  retrained: 2_LCFIT_MODEL/SALT3.DOVEKIE-SYS/SALT3.DOV{}UNC
  draws: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
  scale: 0.3162
  standards_slope: 0.00714
  rest_wavelengths: [3500, 8000]
  covariance:
    repo: bap37/Dovekie
    commit: 67b8b28c9f9033732524c71e271dddeab3cec097
    path: DOVEKIE_COV_V9.0.npz
    sha256: bc740af08d69bff19ad21edd7f5ccb3143a9abe02ae5d4aa5b764b5c0fafdfb1
  surveys:
    DES: &des
      filters: kcor_DES_5yr_v6_1
      listed: {g: DES-g O, r: DES-r O, i: DES-i O, z: DES-z O}
      depth: 23.5
      reach: 1.2
      trained_as: DES
    DES_deep: {<<: *des, depth: 24.5}
    Foundation:
      filters: kcor_Foundation_v6_1
      listed: {g: Foundation-g O, r: Foundation-r O, i: Foundation-i O, z: Foundation-z O}
      reach: 0.13
    CSP:
      filters: kcor_CSPDR3_v6_1
      listed: {B: CSP-B O, g: CSP-g O, n: CSP-n O, r: CSP-r O, i: CSP-i O}
    CfA3S: &cfa3
      filters: kcor_PS1_CFA_COMBINED_v6_1
      listed: {b: CFA3S-B O, c: CFA3S-V O, d: CFA3S-R O, e: CFA3S-I O}
      trained_as: CFA3
      renamed: {g: CFA3K-B, h: CFA3K-V, i: CFA3K-r, j: CFA3K-i}
    CfA3K: {<<: *cfa3, listed: {g: CFA3K-B O, h: CFA3K-V O, i: CFA3K-r O, j: CFA3K-i O}}
    CfA4p1:
      filters: kcor_PS1_CFA_COMBINED_v6_1
      listed: {l: CFA4P1-B O, m: CFA4P1-V O, n: CFA4P1-r O, o: CFA4P1-i O}
    CfA4p2:
      filters: kcor_PS1_CFA_COMBINED_v6_1
      listed: {p: CFA4P2-B O, q: CFA4P2-V O, r: CFA4P2-r O, s: CFA4P2-i O}
