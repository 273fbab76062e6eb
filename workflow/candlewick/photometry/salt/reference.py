"""Earlier fits of the same light curves, and how ours differ from them."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from candlewick.data import reader
from candlewick.data.columns import COVARIANCES
from candlewick.data.formats import values
from candlewick.data.salt2 import ERRORS
from candlewick.errors import InputError
from candlewick.photometry.curve_columns import Columns
from candlewick.photometry.light_curves import identity
from candlewick.photometry.salt.options import Reference

FITTED = ("mb", "x1", "c")
_FAR = 3  # of the reference's errors


def key_of(name: str) -> str:
    """SNANA prints the name 000014 as 14."""
    return re.sub(r"^0+(?=\d+$)", "", identity(name))


def read(given: Reference) -> pd.DataFrame:
    rows = reader.read(given.file, "salt2", layout=given).rows
    table = Columns.read(given.file, given)
    return rows.assign(**{key: table.numbers(key) for key in table.find(["mw_ebv"])})


def _of_survey(rows: pd.DataFrame, given: Reference, survey: str) -> pd.DataFrame:
    """That survey's rows, indexed by `key_of`."""
    if survey in given.surveys:
        if "sample" not in rows or not (own := rows["sample"] == given.surveys[survey]).any():
            raise InputError(
                f"{given.file}: no row has the sample {given.surveys[survey]}. "
                f"Correct reference.surveys.{survey}."
            )
        rows = rows[own]
    keys = rows["name"].map(key_of)
    cure = f"give a supernova one row, or name the sample of {survey} in reference.surveys"
    values.refuse(keys.duplicated(), rows["name"], given.file, cure)
    return rows.set_axis(keys.to_numpy())


def adopted(
    metadata: pd.DataFrame, given: Reference, survey: str, columns: Iterable[str]
) -> pd.DataFrame:
    """The supernovae that the reference has, with its values of `columns`."""
    theirs, keys = _of_survey(read(given), given, survey), metadata["name"].map(key_of)
    kept = metadata[keys.isin(theirs.index)]
    # A header's velocity and error belong to the header's own redshift and reddening.
    theirs = theirs.assign(vpec=np.nan, **({"mw_ebv_err": np.nan} if "mw_ebv" in theirs else {}))
    theirs = theirs.loc[keys[kept.index]].set_axis(kept.index)
    return kept.assign(**{key: theirs[key] for key in columns if key in theirs})


def unmatched(curves: pd.DataFrame, given: Reference) -> pd.DataFrame:
    """Its rows, of the samples that are named, that are not among our `name` and `survey`."""
    rows = read(given).reindex(columns=["name", "sample"])
    ours = set(zip(curves["name"].map(key_of), curves["survey"].map(given.surveys), strict=True))
    rows = rows[[(key_of(name), sample) not in ours for name, sample in rows.to_numpy()]]
    surveys = rows["sample"].map({sample: name for name, sample in given.surveys.items()})
    reason = "it is in the reference, and has no light curve"
    return rows[["name"]].assign(survey=surveys, reason=reason).dropna()


def beside(catalogue: pd.DataFrame, names: Iterable[str], given: Reference) -> pd.DataFrame:
    """The catalogue, with the reference's fits in place of ours. `names` are the light curves'."""
    rows, keys = read(given), pd.Series(map(key_of, names), catalogue.index)
    theirs = pd.concat(
        _of_survey(rows, given, str(survey)).loc[own].set_axis(own.index)
        for survey, own in keys.groupby(catalogue["survey"])
    )
    fitted = theirs.reindex(columns=[*FITTED, *ERRORS, *COVARIANCES])
    return catalogue.drop(columns=catalogue.filter(regex="x0|t0|chi2").columns).assign(**fitted)


def differences(ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, Any]:
    found: dict[str, Any] = {"n": len(ours)}
    far = np.zeros(len(ours), bool)
    for name in FITTED:
        apart, error = ours[name] - theirs[name], theirs[f"{name}_err"]
        found[f"{name}_median"] = apart.median()
        found[f"{name}_scatter"] = (apart - apart.median()).abs().median() / ndtri(0.75)
        found[f"{name}_err_ratio"] = (ours[f"{name}_err"] / error).median()
        far |= apart.abs() > _FAR * error
    return found | {"n_far": int(far.sum()), "share_far": far.mean()}


def compare(ours: pd.DataFrame, theirs: pd.DataFrame, given: Reference) -> dict[str, Any]:
    """Ours minus theirs, by survey and for `all`. Surveys that share a sample count as one."""
    first = {sample: name for name, sample in reversed(given.surveys.items())}
    surveys = ours["survey"].map(lambda name: first.get(given.surveys.get(name, ""), name))
    groups = {str(name): own.index for name, own in ours.groupby(surveys, sort=False)}
    groups["all"] = ours.index
    return {name: differences(ours.loc[at], theirs.loc[at]) for name, at in groups.items()}
