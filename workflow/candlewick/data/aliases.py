"""What SNANA, JLA, SALT2, sncosmo, VizieR and the survey releases call our columns.

Each list is in order of preference, after our own name. `columns.key` says which differences of
spelling are ignored, and an error's name also follows from its value's, as in e_mB or dcolor.
"""

_DES_CLASSIFIERS = ("snnv19", "snndescc", "snnj17", "scone", "snirfv19")
_MB, _X1, _C = ("mb", "m", "mag"), ("x1", "s", "stretch"), ("c", "color", "colour")
_HOST_MASSES = ("host_mass", "log_host_mass", "log_mstar", "log_stellar_mass", "global_mass")
POSITIONS = {"ra": ("ra_deg", "raj2000"), "dec": ("decl", "dec_deg", "dej2000")}
PEAK_DATES = ("pkmjd", "peakmjd", "t0", "tmax", "daymax", "mjd_max")  # of a catalogue's t_bmax


def _covariance(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[str, ...]:
    forms = ("cov_{0}_{1}", "cov_{1}_{0}", "{0}_{1}_cov", "{1}_{0}_cov")
    return tuple(form.format(one, other) for one in first for other in second for form in forms)


ALIASES: dict[str, tuple[str, ...]] = {
    "name": (
        *("cid", "snid", "sn", "id", "sn_name", "supernova", "ztfname", "iauc", "object"),
        *("objname", "object_name", "objid", "object_id", "iau_name", "tns_name", "transient"),
    ),
    "z": ("zhd", "zcmb", "redshift", "redshift_final", "redshift_cmb", "genz"),
    "z_hel": ("zhelio", "redshift_helio"),
    # Not zHDERR: it holds the peculiar velocity, which the models add themselves.
    "z_err": ("zhelerr", "zcmberr", "dz", "redshift_err", "e_z"),
    "mb": ("RestFrameMag_0_B", "mbstar", "s2mb"),
    "x1": ("salt2_x1", "s2x1"),
    "c": ("color", "colour", "salt2_c", "s2c"),
    "c_err": ("dcolor",),
    "x0": ("salt2_x0",),
    "cov_mb_x1": (*_covariance(_MB, _X1), "CovRestFrameMag_0_BX1"),
    "cov_mb_c": (*_covariance(_MB, _C), "CovColorRestFrameMag_0_B"),
    "cov_x1_c": _covariance(_X1, _C),
    "cov_x0_x1": _covariance(("x0",), _X1),
    "cov_x0_c": _covariance(("x0",), _C),
    "sample": ("idsurvey", "survey", "set"),
    "host_logmass": ("3rdvar", "logmass", "logmst", "hostgal_logmass", *_HOST_MASSES),
    "host_logmass_err": ("d3rdvar",),
    "mu": ("distance_modulus", "distmod", "m_b_corr", "mu_sh0es"),
    "p_ia": (
        "prob_ia",
        "prob_snia",
        "ia_prob",
        "pnn_ia",
        *(f"prob_{name}" for name in _DES_CLASSIFIERS),
    ),
    "calibrator_mu": ("ceph_dist",),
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
