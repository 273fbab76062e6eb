"""Filling in the optional columns that a file does not give."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from candlewick.data.columns import COVARIANCES
from candlewick.errors import InputError, count, some

HIGH_MASS = 10.0  # log10 of solar masses


def fill_redshifts(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    given = rows.reindex(columns=["z_hel", "z_err"])
    if unknown := int(given["z_hel"].isna().sum()):
        remarks.append(f"z stands in for z_hel in {count(unknown, 'row')}")
    return rows.assign(z_hel=given["z_hel"].fillna(rows["z"]), z_err=given["z_err"].fillna(0.0))


def fill_catalogue(rows: pd.DataFrame, remarks: list[str]) -> pd.DataFrame:
    covariances = rows.reindex(columns=COVARIANCES)
    if unknown := int(covariances.isna().any(axis=1).sum()):
        remarks.append(f"unknown covariances are taken as zero in {count(unknown, 'row')}")

    host = rows.reindex(columns=["p_high_mass", "host_logmass", "host_logmass_err"])
    error = np.maximum(host["host_logmass_err"].fillna(0.0), 1e-9)
    p_high_mass = host["p_high_mass"].fillna(ndtr((host["host_logmass"] - HIGH_MASS) / error))
    if unknown := int(p_high_mass.isna().sum()):
        remarks.append(f"p_high_mass is taken as 0.5 in {count(unknown, 'row')} with no host mass")

    limits = rows.reindex(columns=["mag_limit", "mag_limit_width"])
    return rows.assign(**covariances.fillna(0.0), **limits, p_high_mass=p_high_mass.fillna(0.5))


def name_samples(
    rows: pd.DataFrame, groups: Mapping[str, list[str]], names: Mapping[str, str], path: object
) -> pd.DataFrame:
    """Put each row in its group, or in one sample called "all" if the file names none.

    `names` are those of numbered samples. A group may list either.
    """
    given = rows["sample"] if "sample" in rows else pd.Series("all", index=rows.index)
    given = given.replace(names)
    if not groups:
        return rows.assign(sample=given)
    group_of = {names.get(one, one): name for name, members in groups.items() for one in members}
    if len(group_of) < sum(map(len, groups.values())):
        raise InputError(f"{path}: `samples` lists a value twice. Put each in one group.")
    if stray := sorted(set(given) - group_of.keys()):
        raise InputError(f"{path}: `samples` has no group for {some(stray)}. Add each to one.")
    return rows.assign(sample=given.map(group_of))
