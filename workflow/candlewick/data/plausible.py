"""Input that is possible, but more likely a mistake: a fit refuses it until the user accepts it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from candlewick.data.columns import COVARIANCES
from candlewick.data.options import Doubtful
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some

ENOUGH = 10  # rows, before anything is concluded from their spread


@dataclass(frozen=True)
class Doubt:
    topic: Doubtful
    text: str  # what was found, and the cure if it is a mistake


def noted(table: Table, doubts: Iterable[Doubt]) -> Table:
    """A table can still be looked at, so its doubts wait in it until it is fitted."""
    for doubt in doubts:
        if doubt.topic in table.accept:
            table = table.remarking(f"accepted ({doubt.topic}): {doubt.text}")
            continue
        text = (
            f"{doubt.text}. If the table is right as it is, give its dataset the key "
            f"accept: [{doubt.topic}]"
        )
        table = replace(table, doubts=(*table.doubts, text))
        table = table.remarking(f"WARNING: a fit will refuse this: {text}")
    return table


def of_table(rows: pd.DataFrame, has_covariance: bool = False) -> list[Doubt]:
    """Of the rows that are to be fitted. A covariance allows any mu_err."""
    judged = rows.drop(columns="mu_err", errors="ignore") if has_covariance else rows
    return [*_redshifts(rows), *_magnitudes(judged), *_covariances(rows), *_labels(rows)]


def _where(topic: Doubtful, bad: pd.Series, doubt: str) -> Iterator[Doubt]:
    if bad.any():
        yield Doubt(topic, f"{bad.index.name or 'line'} {some(bad.index[bad])}: {doubt}")


def _redshifts(rows: pd.DataFrame) -> Iterator[Doubt]:
    z = rows["z"]
    yield from _where("redshifts", z > 3.5, "z is beyond any Type Ia supernova; correct it")
    if "z_hel" in rows:
        apart = (z - rows["z_hel"]).abs() > 0.02 * (1 + z)
        doubt = "z and z_hel differ by more than any change of frame; correct one"
        yield from _where("redshifts", apart, doubt)


def _magnitudes(rows: pd.DataFrame) -> Iterator[Doubt]:
    name = "mb" if "mb" in rows else "mu"
    log_distance = 5 * np.log10(rows["z"])
    residual = rows[name] - log_distance
    far = (residual - residual.median()).abs() > 10
    doubt = f"{name} is over 10 mag off the Hubble line; remove a placeholder's row"
    yield from _where("magnitudes", far, doubt)
    spread = len(rows) >= ENOUGH and log_distance.std() > 1
    if spread and not rows[name][~far].cov(log_distance[~far]) > 0.3 * log_distance.var():
        yield Doubt("magnitudes", f"{name} does not grow with z; name the right `columns`")
    if (error := f"{name}_err") in rows:
        tiny = rows[error] < 1e-3
        # One such distance would dominate a fit. A catalogue's errors gain a fitted dispersion.
        if name == "mu" or tiny.mean() > 0.1:
            doubt = f"{error} is below 0.001 mag; if it is a variance, give its square root"
            yield from _where("errors", tiny, doubt)
    if "x1" in rows and len(rows) >= ENOUGH and rows["x1"].between(0.4, 1.6).all():
        yield Doubt("stretch", "every x1 is near 1, like a stretch factor; give SALT's x1")


def _covariances(rows: pd.DataFrame) -> Iterator[Doubt]:
    known = rows.reindex(columns=COVARIANCES).notna()
    if (partial := known.any(axis=1) & ~known.all(axis=1)).mean() > 0.1:
        lacking = list(known.columns[~known[partial].all()])
        yield Doubt(
            "covariances",
            f"{' and '.join(lacking)} would be 0 in {count(partial.sum(), 'row')} with other "
            f"covariances, which distorts the errors; if the file has it, set columns.{lacking[0]}",
        )
    if "cov_mb_c" in rows:
        correlation = (rows["cov_mb_c"] / (rows["mb_err"] * rows["c_err"])).abs()
        if 0 < correlation.median() < 0.01:
            doubt = "cov_mb_c is far too small for SALT2; for a covariance with x0, use cov_x0_c"
            yield Doubt("covariances", doubt)


def _labels(rows: pd.DataFrame) -> Iterator[Doubt]:
    repeats = rows[rows["name"].duplicated(keep=False)]
    doubt = "is a copy of an earlier row, and would count twice; remove it"
    yield from _where("copies", repeats.duplicated(), doubt)
    if "sample" in rows:
        labels = pd.Series(rows["sample"].unique())
        if len(fractions := labels[labels.str.fullmatch(r"\d*\.\d*[1-9]\d*")]):
            yield Doubt("samples", f"sample holds {some(fractions)}; name the right `columns`")


def remarks(rows: pd.DataFrame) -> list[str]:
    """What is odd, but leaves no doubt of how the rows are to be fitted."""
    found = [
        f"{name} is exactly 0 in {count(zeros, 'row')}, and may have been rounded"
        for name in COVARIANCES
        if name in rows and (zeros := int((rows[name] == 0).sum())) > len(rows) / 10
    ]
    for error in {"mb_err", "mu_err"} & set(rows):
        if wide := int((rows[error] > 5).sum()):
            found.append(f"{error} is above 5 mag in {count(wide, 'row')}, as with BEAMS weights")
    return found


def of_covariance(matrix: np.ndarray, mu_err: pd.Series) -> list[Doubt]:
    """A matrix has no names, so only its diagonal can show that its rows are in another order."""
    both = np.log([np.sqrt(np.diag(matrix)), mu_err.to_numpy()])
    if len(matrix) < 2 * ENOUGH or both.std(axis=1).min() < 0.1 or np.corrcoef(both)[0, 1] > 0.3:
        return []
    doubt = "the covariance's diagonal is unrelated to mu_err; put it in the table's order"
    return [Doubt("covariance_order", doubt)]


def of_light_curves(points: pd.DataFrame, metadata: pd.DataFrame) -> list[str]:
    names, mjd = points["name"], points["mjd"]
    peak = names.map(metadata.set_index("name")["t_bmax"]).astype(float)
    apart = (mjd - mjd.groupby(names).transform("min") > 1e4) | ((mjd - peak).abs() > 1e4)
    if apart.any():
        raise InputError(
            f"{some(names[apart].unique())}: has times over 10,000 days from its others or from "
            "t_bmax. Count them all from one zero point, as MJD does."
        )
    exact = some(names[points["mag_err"] < 1e-3].unique())
    return [f"errors below 0.001 mag are raised to the nir model's error_floor in {exact}"] * bool(
        exact
    )
