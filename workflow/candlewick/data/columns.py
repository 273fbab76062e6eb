"""The columns of each kind of table, and the names that they go by."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Literal

import pandas as pd

from candlewick.errors import InputError, some

# What SNANA, JLA, SALT2, sncosmo, VizieR and the survey releases call our columns, in order of
# preference after our own name. `key` says which differences of spelling are ignored, and an
# error's name also follows from its value's, as in e_mB or dcolor.
_DES_CLASSIFIERS = ("snnv19", "snndescc", "snnj17", "scone", "snirfv19")
_MB, _X1, _C = ("mb", "m", "mag"), ("x1", "s", "stretch"), ("c", "color", "colour")
_HOST_MASSES = ("host_mass", "log_host_mass", "log_mstar", "log_stellar_mass", "global_mass")
POSITIONS = {"ra": ("ra_deg", "raj2000"), "dec": ("decl", "dec_deg", "dej2000")}
PEAK_DATES = ("pkmjd", "peakmjd", "t0", "tmax", "daymax", "mjd_max")  # of a catalogue's t_bmax


def _cov_names(first: tuple[str, ...], second: tuple[str, ...]) -> tuple[str, ...]:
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
    "cov_mb_x1": (*_cov_names(_MB, _X1), "CovRestFrameMag_0_BX1"),
    "cov_mb_c": (*_cov_names(_MB, _C), "CovColorRestFrameMag_0_B"),
    "cov_x1_c": _cov_names(_X1, _C),
    "cov_x0_x1": _cov_names(("x0",), _X1),
    "cov_x0_c": _cov_names(("x0",), _C),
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


Kind = Literal["salt2", "distances", "events"]
Chosen = Mapping[str, str | None]

KIND_NAMES = {
    "salt2": "a SALT2 catalogue",
    "distances": "a distance table",
    "events": "a list of simulated events",
}
COVARIANCES = ("cov_mb_x1", "cov_mb_c", "cov_x1_c")
DERIVATIVES = ("d_mb", "d_x1", "d_c")  # in a table of systematics
OF_DISTANCES = ("d_mu", "d_av", "d_ebv")  # the same, of BayeSN's fits
# Their likelihood of distance and dust, and their magnitudes at maximum.
OF_BAYESN = (
    *("free_dmu", "free_dmu_err", "free_av", "free_av_err", "free_correlation", "free_rv"),
    *("free_ebv", "free_ebv_err", "mu_per_ebv", "av_per_ebv"),
    *("peak_mag", "peak_usual", "peak_sd", "peak_per_av", "peak_per_ebv"),
)
SHIFTS = ("mb_shift", "x1_shift", "c_shift")  # the mean of a fit's likelihood, less its peak
DUST_RESPONSES = ("mb_per_dust", "x1_per_dust", "c_per_dust")  # for a unit of E(B-V) in the host
TYPING = ("p_ia_err", "spectroscopic", "true_ia")
# Of a redshift that is uncertain: its hosts, and how the fit changes with it.
HOSTS = ("z_host", "z_host_err", "z_other", "z_other_err", "p_other_host", "p_wrong_host")
PER_REDSHIFT = ("dmb_dz", "dx1_dz", "dc_dz")
SCANNED = ("z", "log_evidence", "mb", "x1", "c", "mb_err", "x1_err", "c_err", *COVARIANCES)
SCAN, QUANTILE = re.compile(rf"scan_({'|'.join(SCANNED)})_(\d+)"), re.compile(r"z_q(\d{3})")
SCAN_MARK = "scan_z_2"  # which every row with a scan has
LADDER = ("calibrator_mu", "calibrator_mu_err", "is_calibrator")
REQUIRED: dict[Kind, tuple[str, ...]] = {
    "salt2": ("name", "z", "mb", "mb_err", "x1", "x1_err", "c", "c_err"),
    "distances": ("name", "z", "mu", "mu_err"),
    "events": ("name", "z", "mb", "x1", "c"),
}
OPTIONAL: dict[Kind, tuple[str, ...]] = {
    "salt2": (
        *("z_hel", "z_err", *COVARIANCES, "sample", "p_high_mass", "host_logmass"),
        *("host_logmass_err", "p_ia", "mag_limit", "mag_limit_width"),
        *("mag_limit_offset", "mag_limit_c", *SHIFTS, *DUST_RESPONSES),
        *(*TYPING, "p_low_mass", "failed_cut", *LADDER, *HOSTS, *PER_REDSHIFT),
    ),
    "distances": ("z_hel", "z_err", "p_ia", *TYPING, "failed_cut", *LADDER, *HOSTS),
    "events": ("sample", "search_mask", "log_density"),
}
# Read only to be converted into mB and its covariances.
AMPLITUDE = ("x0", "x0_err", "cov_x0_x1", "cov_x0_c")
DERIVED = ("calibrator", "covariance_repaired", "discovery_band", "flagged", "n_observations")
LABELS = ("name", "sample", "band", "failed_cut", "zpsys")  # hold text, not numbers

_IGNORED = re.compile(r"[(\[](mags?|d|days?|dex)[)\]]|[\s_.,\-$\\{}()\[\]*]")
_GREEK = str.maketrans({"\N{GREEK SMALL LETTER MU}": "mu", "\N{GREEK SMALL LETTER SIGMA}": "sigma"})
_ERROR_FORMS = ("{}err", "{}error", "e{}", "d{}", "err{}", "sigma{}", "sig{}", "{}sigma", "{}unc")
_RELEASED_ERROR_FORMS = ("{}err_final", "{}err_diag")  # DES and Pantheon+


@lru_cache(4096)
def key(name: str) -> str:
    """What `mu_err`, `MUERR`, `Mu Err (mag)` and `μ_err` have in common."""
    return _IGNORED.sub("", unicodedata.normalize("NFKC", name).lower().translate(_GREEK))


def _keys(names: Iterable[str]) -> frozenset[str]:
    others = ((name, *ALIASES.get(name, ()), *CURVE_ALIASES.get(name, ())) for name in names)
    return frozenset(key(spelling) for spellings in others for spelling in spellings)


_LABELS = _keys(LABELS)
_OURS = {*chain(*REQUIRED.values(), *OPTIONAL.values()), *AMPLITUDE, *DERIVED, *OF_BAYESN}
_KNOWN = _keys([*ALIASES, *CURVE_ALIASES, *chain(*REQUIRED.values(), *OPTIONAL.values())])


def is_called(name: str, ours: Iterable[str]) -> bool:
    """Whether `name` is one of the names of our columns `ours`."""
    return key(name) in _keys(ours)


def is_ours(name: str) -> bool:
    """Whether a table of any kind gives this very name a meaning."""
    return name in _OURS or bool(probabilities([name]) or numbered([name]))


def of_kind(kind: Kind, names: Iterable[str]) -> list[str]:
    """Our columns in a table of this kind, in order, with the probabilities among `names`."""
    names = list(names)
    is_bayesn = kind == "distances" and "free_av" in names
    shared = ("sample", "host_logmass", "host_logmass_err", "mag_limit", "mag_limit_width")
    further = (*shared, *OF_BAYESN) * is_bayesn
    listed = [*REQUIRED[kind], *OPTIONAL[kind], *further]
    return list(dict.fromkeys([*listed, *probabilities(names), *numbered(names)]))


def numbered(names: Iterable[str]) -> list[str]:
    """The columns of a scan in redshift, and of a host's quantiles."""
    return [name for name in names if SCAN.fullmatch(name) or QUANTILE.fullmatch(name)]


def is_label(name: str) -> bool:
    return key(name) in _LABELS


def recognised(cells: Sequence[str], chosen: Chosen) -> int:
    """How many column names that we know, or that the user has named, are among `cells`."""
    keys = set(map(key, cells))
    return len(keys & _KNOWN | keys & {key(name) for name in chosen.values() if name})


def error_of(name: str) -> str:
    """The name of errors that stand in the column `name`, beside their values."""
    return f"{name} error"


def probabilities(names: Iterable[str]) -> list[str]:
    """Any column called p_<something> is a probability, as of a type or from a classifier."""
    return [name for name in dict.fromkeys(names) if re.fullmatch(r"p_\w+", name)]


def find(
    header: Sequence[str],
    wanted: Iterable[str],
    chosen: Chosen,
    path: object,
    aliases: Mapping[str, Sequence[str]] = ALIASES,
) -> tuple[dict[str, str], list[str]]:
    """Our name -> the file's column, and a remark for each choice made among candidates."""
    found: dict[str, str] = {}
    remarks = []
    for ours in wanted:
        if ours in chosen:
            candidates = _chosen(header, ours, chosen[ours], path)
        else:
            candidates = _called(header, _spellings(ours, found, chosen, aliases))
        if not candidates:
            continue
        best, *others = candidates
        if best in others:
            raise InputError(f"{path}: has two columns named {best!r}. Rename or remove one.")
        found[ours] = best
        if others:
            remarks.append(
                f"{ours} is read from {best}, not {some(others)}; set columns.{ours} to change that"
            )
    return found, remarks


def _spellings(
    ours: str, found: Mapping[str, str], chosen: Chosen, aliases: Mapping[str, Sequence[str]]
) -> list[str]:
    """In order of preference. An error may also be named after the column of its value."""
    usual, value = [ours, *aliases.get(ours, ())], ours.removesuffix("_err")
    if value == ours:
        return usual
    theirs = found.get(value, value)
    if value == "z":  # not zHDERR and its like, which hold the peculiar velocity
        return [*usual, error_of(theirs)]
    after_theirs = [form.format(theirs) for form in (*_ERROR_FORMS, *_RELEASED_ERROR_FORMS)]
    usual += [form.format(value) for form in _ERROR_FORMS]
    return [*after_theirs, *usual] if value in chosen else [*usual, *after_theirs]


def _called(header: Sequence[str], spellings: Sequence[str]) -> list[str]:
    keys, exact = [key(name) for name in spellings], {name.lower() for name in spellings}
    matches = [column for column in header if key(column) in keys]
    return sorted(matches, key=lambda one: (keys.index(key(one)), one.lower() not in exact))


def _chosen(header: Sequence[str], ours: str, theirs: str | None, path: object) -> list[str]:
    if theirs is None:
        return []
    exact = [column for column in header if column == theirs]
    if candidates := exact or _called(header, [theirs]):
        return candidates
    if theirs.isdecimal() and 0 < int(theirs) <= len(header):
        return [column for column in header if column == header[int(theirs) - 1]]
    raise InputError(
        f"{path}: columns.{ours} names {theirs!r}, which the file lacks. "
        f"Choose from {some(header, 60)}."
    )


def check_chosen(chosen: Chosen, wanted: Sequence[str], what: str, path: object) -> None:
    if unknown := [name for name in chosen if name not in wanted]:
        raise InputError(
            f"{path}: columns.{unknown[0]} is not a column of {what}. Use {', '.join(wanted)}."
        )


def match(
    header: Sequence[str], kind: Kind, chosen: Chosen, path: object
) -> tuple[dict[str, str], list[str]]:
    """`find`, for the columns of one kind of table."""
    lower = [name.lower() for name in header]
    # SNANA's names for the quantiles of the host's photometric redshift
    snana = {name.replace("hostgal_zphot_", "z_"): (name,) for name in lower if "_zphot_q" in name}
    wanted = of_kind(kind, [*lower, *snana, *chosen])
    wanted += AMPLITUDE if kind == "salt2" else ()
    check_chosen(chosen, wanted, KIND_NAMES[kind], path)
    found, remarks = find(header, wanted, chosen, path, ALIASES | snana)
    for ours, theirs in found.items():
        if ours.startswith("p_") and theirs.upper().endswith("_BEAMS"):
            raise InputError(
                f"{path}: {theirs} is already a posterior probability, and would count each "
                f"distance twice. Set columns.{ours} to a classifier's column."
            )
        if ours.startswith("cov_mb") and "x0" in key(theirs):
            raise InputError(
                f"{path}: {theirs} is a covariance with x0, not with mB. Name it as "
                f"columns.{ours.replace('mb', 'x0')}, and it is converted."
            )
    return found, remarks


def unused(header: Sequence[str], found: Mapping[str, str]) -> list[str]:
    used = set(found.values())
    return [name for name in dict.fromkeys(header) if name not in used]


def remark_on_unused(header: Sequence[str], found: Mapping[str, str]) -> list[str]:
    """Every one is named, because any might change what the others mean."""
    names = [name or "(no name)" for name in unused(header, found)]
    return [f"columns that are not used: {', '.join(names)}"] if names else []


def lacking(found: Mapping[str, str], kind: Kind) -> list[str]:
    """The required columns that are neither found nor derivable from x0. Rows can be numbered."""
    derived = {"mb": {"x0"}, "mb_err": {"x0", "x0_err"}}
    return [
        name
        for name in REQUIRED[kind]
        if name not in (*found, "name") and not derived.get(name, {name}) <= found.keys()
    ]


def guess_kind(header: Sequence[str], chosen: Chosen, path: object) -> Kind:
    """The kind that the columns come closest to; a catalogue if they serve as both."""
    if {"mu", "mu_err"} & chosen.keys():
        return "distances"
    if _called(header, ["s2mb"]) and not _called(header, ["mb_err", "x0_err"]):
        return "events"  # SNANA's DUMP of what a simulation generated
    if chosen.keys() - {*REQUIRED["distances"], *OPTIONAL["distances"], *probabilities(chosen)}:
        return "salt2"
    kinds: tuple[Kind, ...] = ("salt2", "distances")
    share = {
        kind: len(lacking(match(header, kind, chosen, path)[0], kind)) / len(REQUIRED[kind])
        for kind in kinds
    }
    return min(share, key=share.__getitem__)


_FRAMES = {
    "bare": ("z", "redshift"),
    "flow": ("zhd",),
    "cmb": ("zcmb", "redshift_cmb"),
    "sun": ("zhel", "zhelio", "redshift_helio"),
}


def by_frame(names: Sequence[str], path: object) -> dict[str, str]:
    return find(names, _FRAMES, {}, path, _FRAMES)[0]


def of_several(
    named: dict[str, str], numbers: Callable[[str], pd.Series], chosen: Chosen
) -> dict[str, str]:
    """The columns z and z_hel, where the name `z` alone would mislead.

    Beside a redshift that names its frame, one that names none is the heliocentric one, unless the
    file has another such. It is then taken to be corrected for flows, as our own `z` is.
    """
    bare, sun, better = named.get("bare"), named.get("sun"), named.get("flow", named.get("cmb"))
    if "z" in chosen or not (bare and better):
        return {}
    if not sun and "z_hel" not in chosen:
        return {"z": better, "z_hel": bare}
    is_copy = sun and numbers(bare).equals(numbers(sun))
    return {"z": better} if is_copy or "flow" in named else {}
