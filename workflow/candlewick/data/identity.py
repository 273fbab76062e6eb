"""Telling which rows are of one supernova: by name, or by position and date."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from candlewick.data import columns
from candlewick.data.formats import values
from candlewick.data.salt2 import SAME_DATE, SAME_REDSHIFT

OTHER_NAMES, BETWEEN = "other_names", "; "  # the column that lists them, and its separator
REVISED_REDSHIFT = 0.02  # as when a host's takes the place of the supernova's own
ARCSEC = np.radians(1 / 3600)
SAME_PLACE, ELSEWHERE = 3 * ARCSEC, 60 * ARCSEC
# A host's position stands in for an unknown one. Siblings share it, so dates must agree better.
SAME_HOST, SAME_DATE_IN_HOST = 10 * ARCSEC, 5.0
EARLIEST_MJD, JD_OF_MJD = 10_000, 2_400_000.5
_OWN, _HOST = ["x", "y", "w"], ["host_x", "host_y", "host_w"]  # unit vectors
_CLUES = {
    **columns.POSITIONS,
    "host_ra": ("hostgal_ra", "ra_host"),
    "host_dec": ("hostgal_dec", "dec_host"),
    "t_bmax": columns.PEAK_DATES,
}


def keys(names: pd.Series) -> pd.Series:
    """What SN2005df, AT 2005df and 2005df_ANU have in common; or SDSS762 and 00762."""
    bare = names.astype(str).str.lower().str.replace(r"^(sn|at)[ _-]?(\d)", r"\2", regex=True)
    bare = bare.str.replace(r"^(sn-)?(sdss|ps)?0*(\d+)$", r"\3", regex=True)
    return bare.str.replace(r"^(\d{4}[a-z]+)_.*", r"\1", regex=True)


def clues(rows: pd.DataFrame) -> pd.DataFrame:
    """For each row and each of its names, what tells supernovae apart. NaN is unknown."""
    found = columns.find(list(rows.columns), _CLUES, {}, "", _CLUES)[0]
    if any(name.lower().startswith("sim_") for name in rows.columns):
        found = {}  # a simulation uses the places and dates of its logs again and again
    given = pd.DataFrame({k: values.lenient(rows[v], k) for k, v in found.items()}, rows.index)
    given = given.reindex(columns=list(_CLUES)).astype(float)
    dates = given["t_bmax"].mask(given["t_bmax"] > JD_OF_MJD, given["t_bmax"] - JD_OF_MJD)
    known = rows.reindex(columns=["name", "z", "z_hel"]).assign(row=rows.index)
    known["date"] = dates.where(dates > EARLIEST_MJD)
    known[_OWN] = _directions(given["ra"], given["dec"], rows["z"])
    known[_HOST] = _directions(given["host_ra"], given["host_dec"], rows["z"])
    if OTHER_NAMES in rows:
        others = rows[OTHER_NAMES].dropna().astype(str).str.split(BETWEEN).explode()
        known = pd.concat([known, known.loc[others.index].assign(name=others)])
    return known[known["name"] != ""].assign(key=lambda one: keys(one["name"]))


def _directions(ra: pd.Series, dec: pd.Series, z: pd.Series) -> np.ndarray:
    """A placeholder, such as a field's centre, is shared by rows of different redshifts."""
    there = z.groupby([ra, dec])
    is_real = there.transform("max") - there.transform("min") < REVISED_REDSHIFT
    is_real &= ra.between(0, 360) & dec.between(-90, 90) & ((ra != 0) | (dec != 0))
    ra, dec = np.radians(ra.where(is_real)), np.radians(dec.where(is_real))
    return np.column_stack([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)])


def matches(
    one: pd.DataFrame, other: pd.DataFrame, most_dz: float = REVISED_REDSHIFT
) -> pd.DataFrame:
    """Of two tables' `clues`, the pairs that are one supernova, as `row` and `other`.

    Surveys reuse serial numbers, so those need a date that agrees, or else a closer redshift.
    """
    first, second = _candidates(one, other).T
    a, b = one.iloc[first].reset_index(drop=True), other.iloc[second].reset_index(drop=True)
    days = (a["date"] - b["date"]).abs()
    dz = np.fmin((a["z"] - b["z"]).abs(), (a["z_hel"] - b["z_hel"]).abs())
    own, *of_hosts = (
        np.linalg.norm(a[ours].to_numpy() - b[theirs].to_numpy(), axis=1)
        for ours in (_OWN, _HOST)
        for theirs in (_OWN, _HOST)
    )
    is_dated, is_close = days < SAME_DATE, dz <= SAME_REDSHIFT
    is_serial = ~a["key"].astype(str).str.contains(r"\d[a-z]+$")
    is_borne_out = (is_dated | (days.isna() & is_close)) & ~(own > ELSEWHERE)
    by_name = (a["key"] == b["key"]) & (~is_serial | is_borne_out)
    by_host = np.isnan(own) & (np.fmin.reduce(of_hosts) < SAME_HOST) & is_close
    by_place = ((own < SAME_PLACE) & is_dated) | (by_host & (days < SAME_DATE_IN_HOST))
    pairs = pd.DataFrame({"row": a["row"], "other": b["row"]})
    return pairs[(by_name | by_place) & (dz <= most_dz)].drop_duplicates()


def _candidates(one: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """The positions of pairs that share a name, or are near each other on the sky."""
    left, right = (part[["key"]].assign(at=range(len(part))).dropna() for part in (one, other))
    named = left.merge(right, on="key")[["at_x", "at_y"]].to_numpy()
    (here, ours), (there, theirs) = _on_sky(one), _on_sky(other)
    if not (len(here) and len(there)):
        return named

    from scipy.spatial import KDTree  # slow to import, and most tables have no positions

    near = KDTree(here).sparse_distance_matrix(KDTree(there), SAME_HOST, output_type="ndarray")
    return np.vstack([named, np.column_stack([ours[near["i"]], theirs[near["j"]]])])


def _on_sky(part: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The known directions of dated rows and of their hosts, and whose each is."""
    both, whose = np.vstack([part[_OWN], part[_HOST]]), np.tile(np.arange(len(part)), 2)
    is_known = np.isfinite(both[:, 0] + part["date"].to_numpy()[whose])
    return both[is_known], whose[is_known]


def first_names(rows: pd.DataFrame) -> pd.DataFrame:
    """Of the rows of one table's supernovae that have several names: the first, and the others."""
    known = clues(rows).drop_duplicates(["name", "z"])
    if known[_OWN].isna().all(axis=None) and known["key"].nunique() == known["name"].nunique():
        return rows[["name"]][:0]
    known[_HOST] = np.nan  # one survey does not name a supernova twice, but it does find siblings
    pairs = matches(known, known, SAME_REDSHIFT)
    labels = rows[["name", "z"]].groupby(["name", "z"], sort=False).ngroup()
    first, second = labels[pairs["row"]].to_numpy(), labels[pairs["other"]].to_numpy()
    links = coo_array((np.ones(len(pairs)), (first, second)), (len(rows), len(rows)))
    supernova = csgraph.connected_components(links, directed=False)[1][labels]
    names = rows["name"].groupby(supernova)
    several = (names.transform("nunique") > 1).to_numpy()
    names = rows["name"][several].groupby(supernova[several])
    others = names.transform(lambda own: BETWEEN.join(own.unique()[1:]))
    return pd.DataFrame({"name": names.transform("first"), OTHER_NAMES: others})
