"""The photometric redshifts of hosts, as the metadata of light curves give them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from candlewick.data import columns
from candlewick.data.redshifts import FEWEST_QUANTILES, is_photometric
from candlewick.errors import count, some

# Ours -> SNANA's. A DDLR is the supernova's distance from a galaxy, in that galaxy's own radii.
SNANA = {
    "z_host": "HOSTGAL_PHOTOZ",
    "z_other": "HOSTGAL2_PHOTOZ",
    "z_other_spec": "HOSTGAL2_SPECZ",
    "host_ddlr": "HOSTGAL_DDLR",
    "other_ddlr": "HOSTGAL2_DDLR",
}
KEYS = tuple(dict.fromkeys([*columns.HOSTS, *SNANA]))
QUANTILES = tuple(f"z_q{level:03d}" for level in range(101))
ALIASES = {ours: (theirs.lower(),) for ours, theirs in SNANA.items()}
ALIASES |= {name: (name.replace("z_", "hostgal_zphot_"),) for name in QUANTILES}
NEEDS_EXACT = "its redshift is photometric, which only SALT's fits allow for; give an exact z"

_OWN = ["z", "z_hel", "z_err"]
_PER_RADIUS = 1.68  # the fall in ln(light) of an exponential disc, per half-light radius
_SAME = 1e-6
_NEAREST = 0.01  # the least redshift at which a search starts


def among(names: Iterable[Any]) -> list[str]:
    """The columns that describe hosts' redshifts."""
    return [name for name in names if name in KEYS or columns.QUANTILE.fullmatch(str(name))]


def has_host(metadata: Mapping[str, Any]) -> bool:
    """Whether `resolved` left a light curve's redshift to be fitted."""
    return metadata.get("z_host") is not None


def without_redshifts(rows: pd.DataFrame, replaced: pd.Series) -> pd.DataFrame:
    """Where another source gives a redshift, no part of a photometric one may linger."""
    rows, is_rough = rows.copy(), is_photometric(rows["z"].fillna(rows["z_hel"]), rows["z_err"])
    rows.loc[replaced, among(rows)] = np.nan
    rows.loc[replaced & is_rough, _OWN] = np.nan
    return rows


def _of_quantiles(quantiles: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The centre and width of the Gaussian that fits them best."""
    scores = ndtri([int(name[-3:]) / 100 for name in quantiles]) + 0 * quantiles
    scores = scores.where(np.isfinite(scores))
    apart = scores.sub(scores.mean(axis=1), axis=0)
    width = (apart * quantiles).sum(axis=1) / (apart**2).sum(axis=1)
    width = width.where(scores.count(axis=1) >= FEWEST_QUANTILES)
    return (quantiles + 0 * scores).mean(axis=1) - width * scores.mean(axis=1), width


def resolved(metadata: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    """A supernova with an exact redshift loses its hosts' columns. Any other has `z_host` and its
    error, and a `z` to start from.
    """
    names = sorted(name for name in among(metadata) if name not in KEYS)
    given = metadata.reindex(columns=[*KEYS, *names]).astype(float)
    given = given.where(given > -1)  # surveys mark what is unknown with -1 as well as -9
    given[names] = given[names].where(given[names].max(axis=1) > 0)
    given["z_host"] = given["z_host"].mask(given["z_host"].eq(0) & ~given["z_host_err"].gt(0))
    stated, error = metadata["z"].fillna(metadata["z_hel"]), metadata["z_err"]
    is_copy = error.isna() & ((stated - given["z_host"]).abs() < _SAME)
    is_exact = (stated > 0) & ~is_photometric(stated, error.mask(is_copy, given["z_host_err"]))

    rough = error.where(is_photometric(stated, error))
    for centre, width in (_of_quantiles(given[names]), (stated, rough)):
        lacks = (given["z_host"] + given["z_host_err"]).isna() & (centre + width).notna()
        given.loc[lacks, ["z_host", "z_host_err"]] = np.c_[centre, width][lacks]
    is_known = given["z_other_spec"] > 0
    given.loc[is_known, "z_other"] = given["z_other_spec"]
    given.loc[is_known, "z_other_err"] = 0.0
    by_light = expit(_PER_RADIUS * (given["host_ddlr"] - given["other_ddlr"]))
    given["p_other_host"] = given["p_other_host"].fillna(by_light.where(given["z_other"].notna()))

    of_host = ~is_exact & (given["z_host"] + given["z_host_err"]).notna()
    is_rough = of_host & is_photometric(given["z_host"], given["z_host_err"])
    rows = metadata.drop(columns=among(metadata))
    rows.loc[of_host, "z"] = given["z_host"].mask(is_rough, given["z_host"].clip(lower=_NEAREST))
    rows.loc[of_host, "z_err"] = given["z_host_err"]
    rows.loc[of_host, "z_hel"] = np.nan
    rows.loc[is_rough, "vpec"] = np.nan
    if len(listed := rows["name"][is_rough]):
        number = count(len(listed), "redshift is", "redshifts are")
        remarks.append(f"{number} photometric: {some(listed)}")
    if taken := some(rows["name"][of_host & ~is_rough]):
        remarks.append(f"z_host stands in for z of {taken}")
    return rows.join(given.loc[is_rough, [*columns.HOSTS, *names]].dropna(axis=1, how="all"))


def fault(metadata: Mapping[str, Any]) -> str:
    """What is wrong with one supernova's hosts, or ""."""
    other, chance = metadata.get("z_other"), metadata.get("p_other_host")
    if (other is None and chance) or (other is not None and chance is None):
        return "a second host needs both z_other and its probability, p_other_host; give both"
    quantiles = [metadata[name] for name in QUANTILES if metadata.get(name) is not None]
    return "the quantiles of its host's redshift fall; correct them" * (
        quantiles != sorted(quantiles)
    )
