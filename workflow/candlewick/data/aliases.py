"""What SNANA, JLA, SALT2, sncosmo, VizieR and the survey releases call our columns.

Each list is in order of preference, after our own name. `columns.key` says which differences of
spelling are ignored, and an error's name also follows from its value's, as in e_mB or dcolor.
"""

_DES_CLASSIFIERS = ("snnv19", "snndescc", "snnj17", "scone", "snirfv19")

ALIASES: dict[str, tuple[str, ...]] = {
    "name": ("cid", "snid", "sn", "id", "sn_name", "supernova", "ztfname", "iauc", "object"),
    "z": ("zhd", "zcmb", "redshift", "redshift_final", "redshift_cmb", "genz"),
    "z_hel": ("zhelio", "redshift_helio"),
    # Not zHDERR: it holds the peculiar velocity, which the models add themselves.
    "z_err": ("zhelerr", "zcmberr", "dz", "redshift_err", "e_z"),
    "mb": ("RestFrameMag_0_B", "mbstar", "s2mb"),
    "x1": ("salt2_x1", "s2x1"),
    "c": ("color", "colour", "salt2_c", "s2c"),
    "c_err": ("dcolor",),
    "x0": ("salt2_x0",),
    "cov_mb_x1": ("cov_x1_mb", "cov_m_s", "mb_x1_cov", "CovRestFrameMag_0_BX1"),
    "cov_mb_c": ("cov_c_mb", "cov_m_c", "mb_c_cov", "CovColorRestFrameMag_0_B"),
    "cov_x1_c": ("cov_c_x1", "cov_s_c", "x1_c_cov", "c_x1_cov", "CovColorX1"),
    "cov_x0_x1": ("cov_x1_x0", "x0_x1_cov", "x1_x0_cov"),
    "cov_x0_c": ("cov_c_x0", "x0_c_cov", "c_x0_cov", "CovColorX0"),
    "sample": ("idsurvey", "survey", "set"),
    "host_logmass": ("3rdvar", "logmass", "logmst", "hostgal_logmass"),
    "host_logmass_err": ("d3rdvar",),
    "mu": ("distance_modulus", "distmod"),
    "p_ia": ("prob_ia", "pnn_ia", *(f"prob_{name}" for name in _DES_CLASSIFIERS)),
    "true_ia": ("ptrue_ia",),
    "search_mask": ("sim_searcheff_mask",),
}

CURVE_ALIASES: dict[str, tuple[str, ...]] = {
    **{name: ALIASES[name] for name in ("name", "z", "z_hel", "z_err")},
    "mjd": ("time", "jd"),
    "band": ("filter", "flt", "bandpass", "passband"),
    "mag": ("magnitude",),
    "flux": ("fluxcal",),
    "zp": ("zpt", "zeropoint"),
    "zpsys": ("magsys", "zpmagsys"),
    "t_bmax": ("pkmjd", "peakmjd", "search_peakmjd"),
    "dec": ("decl",),
}
