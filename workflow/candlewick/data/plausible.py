"""Warnings about input that is possible, but more likely a mistake."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from candlewick.core.wording import count, some
from candlewick.data.columns import COVARIANCES

ENOUGH = 10  # rows, before anything is concluded from their spread


def of_table(
    rows: pd.DataFrame, found: Mapping[str, str], has_covariance: bool = False
) -> list[str]:
    """`found` maps our column names to the file's. A covariance allows any mu_err."""
    judged = rows.drop(columns="mu_err", errors="ignore") if has_covariance else rows
    doubts = [*_redshifts(rows), *_magnitudes(judged), *_covariances(rows), *_labels(rows)]
    remarks = [f"WARNING: {doubt}" for doubt in doubts]
    if is_jla(found):
        remarks.append(
            "these are JLA's columns: there mb is corrected for selection, and dmb holds the "
            "scatter that errors_include: [lensing, velocity, intrinsic] declares"
        )
    return remarks


def is_jla(found: Mapping[str, str]) -> bool:
    return (found.get("mb_err"), found.get("host_logmass")) == ("dmb", "3rdvar")


def _where(bad: pd.Series, doubt: str) -> Iterator[str]:
    if bad.any():
        yield f"{bad.index.name or 'line'} {some(bad.index[bad])}: {doubt}"


def _redshifts(rows: pd.DataFrame) -> Iterator[str]:
    z = rows["z"]
    yield from _where(z > 3.5, "z is beyond any Type Ia supernova; is it a velocity?")
    if "z_hel" in rows:
        apart = (z - rows["z_hel"]).abs() > 0.02 * (1 + z)
        yield from _where(apart, "z and z_hel differ by more than any change of frame")


def _magnitudes(rows: pd.DataFrame) -> Iterator[str]:
    name = "mb" if "mb" in rows else "mu"
    log_distance = 5 * np.log10(rows["z"])
    residual = rows[name] - log_distance
    far = (residual - residual.median()).abs() > 10
    yield from _where(far, f"{name} is over 10 mag off the Hubble line; is it a placeholder?")
    spread = len(rows) >= ENOUGH and log_distance.std() > 1
    if spread and not rows[name][~far].cov(log_distance[~far]) > 0.3 * log_distance.var():
        yield f"{name} does not grow with z; are these the right columns?"
    if (error := f"{name}_err") in rows:
        yield from _where(rows[error] < 1e-3, f"{error} is below 0.001 mag; is it a variance?")
        yield from _where(rows[error] > 5, f"{error} is above 5 mag; does it hold BEAMS weights?")
    if "x1" in rows and len(rows) >= ENOUGH and rows["x1"].between(0.4, 1.6).all():
        yield "every x1 is near 1; is it a stretch s, and not SALT2's x1?"


def _covariances(rows: pd.DataFrame) -> Iterator[str]:
    known = rows.reindex(columns=COVARIANCES).notna()
    if (partial := known.any(axis=1) & ~known.all(axis=1)).any():
        lacking = list(known.columns[~known[partial].all()])
        yield (
            f"{' and '.join(lacking)} is taken as 0 in {count(partial.sum(), 'row')} with other "
            f"covariances, which distorts the errors; if the file has it, set columns.{lacking[0]}"
        )
    for name in COVARIANCES:
        if name in rows and (zeros := int((rows[name] == 0).sum())) > len(rows) / 10:
            yield f"{name} is exactly 0 in {count(zeros, 'row')}; was it rounded to too few digits?"
    if "cov_mb_c" in rows:
        correlation = (rows["cov_mb_c"] / (rows["mb_err"] * rows["c_err"])).abs()
        if 0 < correlation.median() < 0.01:
            yield "cov_mb_c is far too small for SALT2; for a covariance with x0, use cov_x0_c"


def _labels(rows: pd.DataFrame) -> Iterator[str]:
    repeats = rows[rows["name"].duplicated(keep=False)]
    yield from _where(repeats.duplicated(), "is a copy of an earlier row, and would count twice")
    if "sample" in rows:
        labels = pd.Series(rows["sample"].unique())
        if len(fractions := labels[labels.str.fullmatch(r"\d*\.\d*[1-9]\d*")]):
            yield f"sample holds {some(fractions)}; are the column names in the right places?"


def of_covariance(matrix: np.ndarray, mu_err: pd.Series) -> list[str]:
    """A matrix has no names, so only its diagonal can show that its rows are in another order."""
    both = np.log([np.sqrt(np.diag(matrix)), mu_err.to_numpy()])
    if len(matrix) < 2 * ENOUGH or both.std(axis=1).min() < 0.1 or np.corrcoef(both)[0, 1] > 0.3:
        return []
    return [
        "WARNING: the covariance's diagonal is unrelated to mu_err; is it in the table's order?"
    ]


def of_light_curves(points: pd.DataFrame, metadata: pd.DataFrame) -> list[str]:
    names, mjd = points["name"], points["mjd"]
    peak = names.map(metadata.set_index("name")["t_bmax"]).astype(float)
    doubts = {
        "a magnitude outside 0 to 35; is it a placeholder or a flux?": (
            (points["mag"] <= 0) | (points["mag"] > 35)
        ),
        "an error below 0.001 mag, so error_floor sets its weight": points["mag_err"] < 1e-3,
        "times over 10,000 days from its others or from t_bmax; do they share a zero point?": (
            (mjd - mjd.groupby(names).transform("min") > 1e4) | ((mjd - peak).abs() > 1e4)
        ),
    }
    return [
        f"WARNING: {some(found)} {'has' if len(found) == 1 else 'each have'} {doubt}"
        for doubt, bad in doubts.items()
        if len(found := names[bad].unique())
    ]
