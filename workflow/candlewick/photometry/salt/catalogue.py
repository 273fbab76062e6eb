"""From the records of the fits to a SALT2 catalogue, its systematics and a summary."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick import __version__
from candlewick.core import files
from candlewick.cosmology import SPEED_OF_LIGHT, external_variance
from candlewick.data import salt2
from candlewick.data.columns import DERIVATIVES, DUST_RESPONSES, SHIFTS
from candlewick.data.cuts import first_failed
from candlewick.data.options import Instrument, Range, surface_name
from candlewick.data.reader import X0_ZERO_POINT
from candlewick.errors import InputError, count, some
from candlewick.photometry import host_redshifts
from candlewick.photometry.light_curves import identity
from candlewick.photometry.salt import calibration, chunks, reference, scan
from candlewick.photometry.salt.curves import CARRIED, Reading
from candlewick.photometry.salt.options import (
    QUALITY,
    Alternative,
    Calibrated,
    Photometry,
    Surveyed,
)
from candlewick.photometry.salt.records import Record
from candlewick.photometry.salt.scan import PARAMETERS
from candlewick.photometry.source import MB
from candlewick.reporting import csv_text

_AT_ONCE = 5000  # records in memory
_HUBBLE_FLOW = (0.01, 0.1)  # where velocities show, and the cosmology does not matter
_SCATTER, _UNMODELLED = 0.13, 250.0  # mag, and km/s
# In chi-squared. Whatever the sample, the right sign loses by so much at most 1 time in 700.
_DECISIVE = 9.0
_EXCLUSIONS = ["name", "survey", "reason"]
_SHIFTS = ["name", "systematic", *DERIVATIVES]
_SAID = ("name", "survey", "reason", "unused_bands", "is_untrained")
_MOST_REASONS = 5
COLUMNS = (
    *("name", "survey", "sample", "z", "z_hel", "z_err", "mb", "mb_err", "x1", "x1_err"),
    *("c", "c_err", "cov_mb_x1", "cov_mb_c", "cov_x1_c", "x0", "x0_err", "t0", "t0_err"),
    *("cov_t0_mb", "cov_t0_x1", "cov_t0_c", "chi2_dof", "n_points", "n_bands", "first_phase"),
    *("last_phase", "peak_snr", "mw_ebv", "host_logmass", "host_logmass_err", "p_ia"),
    *("n_solutions", *SHIFTS, *DUST_RESPONSES, "reliable", "failed_cut"),
)


def _row(record: Record) -> dict[str, Any]:
    covariance = np.array(record["covariance"])
    row = {key: record["metadata"][key] for key in (*CARRIED, "sample")} | record.get(
        "redshift", {}
    )
    row |= {key: record[key] for key in ("name", "survey")} | record["coverage"]
    for at, name in enumerate(PARAMETERS):
        row |= {name: record["parameters"][at], f"{name}_err": covariance[at, at] ** 0.5}
    for (i, first), (j, second) in combinations(enumerate(PARAMETERS), 2):
        row[f"cov_{first}_{second}"] = covariance[i, j]
    row |= dict(zip(SHIFTS, record["shifts"][MB:], strict=True))
    row |= dict(zip(DUST_RESPONSES, record["dust_responses"][MB:], strict=True))
    x0 = 10 ** (0.4 * (X0_ZERO_POINT - row["mb"]))
    return row | {
        "x0": x0,
        "x0_err": 0.4 * np.log(10) * x0 * row["mb_err"],
        "chi2_dof": record["chi2"] / (row["n_points"] - len(PARAMETERS)),
        "n_bands": len(record["fitted_bands"]),
        "n_solutions": 1 + len(record["other_peaks"]),
    }


def _names(rows: pd.DataFrame, remarks: list[str]) -> pd.Series:
    """One name for each supernova, since systematics go by name."""
    spelled = rows.groupby(rows["name"].map(identity))["name"].transform("first")
    supernova = pd.Series(salt2.identify(rows.assign(name=spelled), rows["t0"]), rows.index)
    shared = supernova.groupby(spelled).transform("nunique") > 1
    if shared.any():
        remarks.append(
            "surveys give one name to fits whose redshifts, dates or parameters disagree, so the "
            f"survey's name is added to {some(spelled[shared].unique())}"
        )
    return spelled.mask(
        shared, spelled + "_" + rows["survey"].groupby(supernova).transform("first")
    )


def _misfit(fits: pd.DataFrame, z: pd.Series) -> float:
    """Chi-squared about Hubble's law, to which an outlier adds no more than 3 sigma."""
    if "mu" in fits:
        mu, variance = fits["mu"], fits["mu_err"] ** 2
    else:
        slopes = salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA
        mu = fits["mb"] + slopes[0] * fits["x1"] - slopes[1] * fits["c"]
        variance = _SCATTER**2 + salt2.distance_variance(salt2.covariance(fits), *slopes)
    residual = mu - 5 * np.log10(z * (1 + 0.775 * z))  # to second order, for omega_m = 0.3
    variance += external_variance(fits["z"].to_numpy(), 0, _UNMODELLED, 0)
    return float(np.minimum((residual - residual.median()) ** 2 / variance, 9).sum())


def of_right_sign(fits: pd.DataFrame, survey: str, remarks: list[str]) -> pd.Series:
    """One survey's `z`. SNANA reversed the sign of VPEC in 2020, and files do not say which theirs
    is, but distances do.
    """
    velocity = fits["vpec"].fillna(0) / SPEED_OF_LIGHT
    other = (1 + fits["z"]) * (1 + velocity) / (1 - velocity) - 1
    telling = (velocity != 0) & fits["z"].between(*_HUBBLE_FLOW) & (fits["reliable"] == 1)
    if not (telling.any() and (other > 0)[telling].all()):
        return fits["z"]
    own = fits[telling]
    if (gain := _misfit(own, own["z"]) - _misfit(own, other[telling])) < _DECISIVE:
        return fits["z"]
    remarks.append(
        f"WARNING: {survey}: the peculiar velocities are added to z, not subtracted, as in SNANA's "
        f"files before 2020: that lowers the Hubble diagram's chi-squared by {gain:.0f}. Set vpec "
        "to add or subtract, to say which is right"
    )
    return fits["z"].mask(velocity != 0, other)


def judged(
    rows: pd.DataFrame, settings: Surveyed, quality: Mapping[str, Range], remarks: list[str]
) -> pd.DataFrame:
    """With the verdict of the usual `quality` cuts, and the dust and redshifts that are meant."""
    rows = rows.copy()
    rows["mw_ebv"] = rows["mw_ebv"].fillna(0) * settings.mw_ebv_scale  # none, if it is corrected
    failed = first_failed(rows, {**quality, **settings.quality})
    rows = rows.assign(reliable=(failed == "") * 1, failed_cut=failed)
    for name, own in rows.groupby("survey"):
        if settings.surveys[str(name)].vpec is None:
            rows.loc[own.index, "z"] = of_right_sign(own, str(name), remarks)
    return rows


def _rows(rows: pd.DataFrame, settings: Photometry, remarks: list[str]) -> pd.DataFrame:
    """Those of COLUMNS that hold anything."""
    rows = judged(rows.assign(name=_names(rows, remarks)), settings, QUALITY, remarks)
    return rows[list(COLUMNS)].dropna(axis=1, how="all")


def band_error(survey: Calibrated, kind: str, label: str, name: str) -> float:
    """Of the `zero_point` or the `wavelength`, in the survey of that name."""
    errors: float | Mapping[str, float] = getattr(survey, f"{kind}_error")
    if not isinstance(errors, Mapping):
        return errors
    errors = {survey.renamed(key): size for key, size in errors.items()}
    if label not in errors:
        raise InputError(
            f"surveys.{name}.{kind}_error: has no value for the band {label}. "
            "Give one, even if it is 0."
        )
    return errors[label]


def _scales_dust(alternatives: Mapping[str, Alternative], survey: str) -> bool:
    """Such an alternative takes the place of `mw_scale_error`, lest the error count twice."""
    changes = (one.surveys.get(survey) for one in alternatives.values())
    return any(change and change.mw_ebv_scale != 1 for change in changes)


def shifts_of(
    record: Record, mw_ebv: float, settings: Photometry, alternatives: Mapping[str, Alternative]
) -> Iterator[tuple[str, float, list[float]]]:
    """Each systematic's name, its size, and the change in the parameters for a size of one."""
    name, slopes = record["survey"], record["derivatives"]
    for kind in ("zero_point", "wavelength"):
        for band in record["fitted_bands"]:
            label = record["bands"][band]
            sigma = band_error(settings.surveys[name], kind, label, name)
            yield f"{kind}:{name}:{label}", sigma, slopes[kind][band]
    if not _scales_dust(alternatives, name):
        yield "mw_ebv", settings.mw_scale_error * mw_ebv, slopes["mw_ebv"]
    for label, change in record["refits"].items():
        yield label, alternatives[label].scale, change


def _in_parts(records: Iterable[Record]) -> Iterator[list[Record]]:
    left = iter(records)
    return iter(lambda: list(islice(left, _AT_ONCE)), [])


def _in_slices(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (rows[at : at + _AT_ONCE] for at in range(0, len(rows), _AT_ONCE))


def _with_fits(
    rows: pd.DataFrame, path: files.PathLike
) -> Iterator[tuple[pd.DataFrame, list[Record]]]:
    """Parts of the catalogue's `rows`, with their records."""
    fits = (one for one in chunks.in_order(path) if "reason" not in one)
    return zip(_in_slices(rows), _in_parts(fits), strict=True)


def _systematics(
    rows: pd.DataFrame,
    path: files.PathLike,
    settings: Photometry,
    alternatives: Mapping[str, Alternative],
) -> Iterator[pd.DataFrame]:
    """Several fits of one supernova are averaged with the weights by which a model merges them.

    Such supernovae come last.
    """
    six = salt2.covariance(rows)
    weight = 1 / salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
    is_best = rows["reliable"] == rows.groupby("name")["reliable"].transform("max")
    weights = is_best * weight
    weights /= weights.groupby(rows["name"]).transform("sum")
    repeats, repeated = set(rows["name"][rows["name"].duplicated()]), list[tuple[Any, ...]]()
    for own, fits in _with_fits(rows[["name", "mw_ebv"]].assign(share=weights), path):
        listed = [
            (name, systematic, *(share * size * one for one in change[MB:]))
            for record, (name, dust, share) in zip(fits, own.to_numpy(), strict=True)
            for systematic, size, change in shifts_of(record, dust, settings, alternatives)
            if share and (size or systematic == "mw_ebv")  # so that the table is never empty
        ]
        repeated += (one for one in listed if one[0] in repeats)
        yield pd.DataFrame([one for one in listed if one[0] not in repeats], columns=_SHIFTS)
    yield (
        pd.DataFrame(repeated, columns=_SHIFTS)
        .groupby(_SHIFTS[:2], sort=False, as_index=False)
        .sum()
    )


def _with_scans(
    rows: pd.DataFrame, path: files.PathLike, hosts: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """The catalogue in parts, since its many columns of scans would fill the memory."""
    for own, fits in _with_fits(rows, path):
        blank = [None] * len(scan.COLUMNS)
        values = [[*map(one["metadata"].get, hosts), *one.get("scan", blank)] for one in fits]
        yield own.join(pd.DataFrame(np.array(values, float), own.index, [*hosts, *scan.COLUMNS]))


def _write(parts: Iterable[pd.DataFrame], path: Path) -> set[str]:
    """As one table. Returns the names in its column `systematic`, if it has one."""
    names: set[str] = set()
    with files.atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        for at, rows in enumerate(parts):
            text = csv_text.dumps(rows)
            stream.write(text.partition("\n")[2] if at else text)
            names.update(rows.get("systematic", ()))
    return names


def unused_points(readings: Sequence[Reading], found: Sequence[Record]) -> pd.DataFrame:
    of_bands = [
        record | {"reason": f"band {label} {fault}", "n_points": number}
        for record in found
        for label, (fault, number) in record["unused_bands"].items()
    ]
    aside = [one for reading in readings for one in reading.set_aside]
    return pd.DataFrame([*aside, *of_bands], columns=[*_EXCLUSIONS, "n_points"])


def _reasons(failed: pd.DataFrame) -> list[str]:
    """The commonest reasons for having no fit, each with its light curves."""
    reasons = [why.removeprefix(f"{name}: ") for name, _, why in failed.to_numpy()]
    groups = sorted(
        failed["name"].groupby(np.array(reasons), sort=False), key=lambda one: -len(one[1])
    )
    return [f"{some(names, 3)}: {reason}" for reason, names in groups[:_MOST_REASONS]]


def failures(
    settings: Surveyed, readings: Sequence[Reading], found: Sequence[Record]
) -> pd.DataFrame:
    """The light curves that have no fit, unless that is all of them."""
    unread = [one for reading in readings for one in reading.failed]
    failed = pd.DataFrame([*unread, *(r for r in found if "reason" in r)], columns=_EXCLUSIONS)
    if all("reason" in record for record in found):
        raise InputError("\n  ".join(["no light curve could be fitted.", *_reasons(failed)]))
    if not settings.reference:
        return failed
    read = pd.DataFrame([*unread, *found], columns=_EXCLUSIONS)
    return pd.concat([failed, reference.unmatched(read, settings.reference)])


def assumed_errors(surveys: Mapping[str, Calibrated | Instrument]) -> Iterator[str]:
    """Remarks on the errors of calibration that these surveys leave at their defaults."""
    for key, unit in {"zero_point_error": "mag", "wavelength_error": "Å"}.items():
        usual = Calibrated.model_fields[key].default
        if names := [name for name, one in surveys.items() if getattr(one, key) == usual]:
            yield f"{some(names)}: each band's {key} is taken as {usual:g} {unit}"


def remarks_on(settings: Surveyed, found: Sequence[Record], failed: pd.DataFrame) -> Iterator[str]:
    """On the light curves that have no fit, and on what the settings left to be assumed."""
    if len(failed):
        number, (commonest, *others) = count(len(failed), "light curve"), _reasons(failed)
        yield f"WARNING: no fit for {number}, as failed.csv lists. {commonest}"
        yield from others
    if untrained := dict.fromkeys(one["survey"] for one in found if one.get("is_untrained")):
        yield f"the surfaces' INFO files shift no band of {some(untrained, 20)}"
    yield from assumed_errors(settings.surveys)
    # A misspelt label would otherwise leave its band in the fits unnoticed.
    seen = {(record["survey"], label) for record in found for label in record["unused_bands"]}
    for name, own in settings.surveys.items():
        if idle := [label for label in own.exclude_bands if (name, own.renamed(label)) not in seen]:
            yield f"{name}: exclude_bands names {some(idle)}, which no light curve has"


def _gathered(path: files.PathLike) -> tuple[list[Record], pd.DataFrame, list[str], int]:
    """What is said of each light curve; the fits; their hosts' columns; and how many are reused."""
    found, parts, hosts, reused = list[Record](), [], dict[str, None](), 0
    for records in _in_parts(chunks.in_order(path)):
        found += ({key: one[key] for key in _SAID if key in one} for one in records)
        if fits := [one for one in records if "reason" not in one]:
            parts.append(pd.DataFrame(map(_row, fits)).astype(dict.fromkeys(CARRIED, float)))
        hosts |= {key: None for one in fits if "scan" in one for key in one["metadata"]}
        reused += sum(not one["is_new"] for one in fits)
    rows = pd.concat(parts or [pd.DataFrame()], ignore_index=True)
    return found, rows, host_redshifts.among(hosts), reused


def write(
    settings: Photometry,
    readings: Sequence[Reading],
    path: files.PathLike,
    as_given: Mapping[str, Any],
    folder: Path,
) -> dict[str, Any]:
    """The tables of the fits in `path`, and a summary that records the settings `as_given`."""
    found, read, hosts, reused = _gathered(path)
    failed = failures(settings, readings, found)
    remarks = [one for reading in readings for one in reading.remarks]
    remarks += remarks_on(settings, found, failed)
    csv_text.write(failed, folder / "failed.csv")
    csv_text.write(unused_points(readings, found), folder / "unused.csv")
    del found
    alternatives = calibration.alternatives(settings, remarks)
    rows = _rows(read, settings, remarks)
    if len(unsure := rows["name"][rows["n_solutions"] > 1]):
        remarks.append(f"the errors of {some(unsure)} allow for a second date of maximum")
    theirs, comparison = rows.head(0), {}
    if settings.reference:
        theirs = reference.beside(rows, read["name"], settings.reference)
        comparison = reference.compare(rows, theirs, settings.reference)
    csv_text.write(theirs, folder / "reference.csv")
    shifts = _systematics(rows, path, settings, alternatives)
    names = _write(shifts, folder / "systematics.csv")
    rows = rows.assign(surface=surface_name(as_given["surface"]))
    parts = _with_scans(rows, path, hosts) if hosts else _in_slices(rows)
    _write(parts, folder / "catalogue.csv")
    summary = summary_of(rows, len(names), failed, remarks, as_given)
    summary |= {"n_reused": reused, "comparison": comparison}
    files.write_json(folder / "salt.json", summary)
    return summary


def summary_of(
    rows: pd.DataFrame,
    n_systematics: int,
    failed: pd.DataFrame,
    remarks: Sequence[str],
    as_given: Mapping[str, Any],
) -> dict[str, Any]:
    return {
        "n_fitted": len(rows),
        "n_reliable": int(rows["reliable"].sum()),
        "n_failed": len(failed),
        "n_systematics": n_systematics,
        "failed_cuts": rows["failed_cut"][rows["reliable"] == 0].value_counts().to_dict(),
        "remarks": list(dict.fromkeys(remarks)),
        "provenance": {"version": __version__, "options": as_given},
    }


def headline(summary: Mapping[str, Any]) -> str:
    reused = f" ({summary['n_reused']} in an earlier run)" if summary.get("n_reused") else ""
    return (
        f"{count(summary['n_fitted'], 'light curve')} fitted{reused}: {summary['n_reliable']} "
        f"reliable, with {count(summary['n_systematics'], 'systematic')}"
    )
