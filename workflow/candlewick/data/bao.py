"""Reading a probe's measurements. BAO files have the form that Cobaya reads."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from candlewick.core import files
from candlewick.core.files import PathLike
from candlewick.cosmology.probes import BAO_QUANTITIES, CMB, TYPICAL, Likelihood, Measurements
from candlewick.data import covariances, registry
from candlewick.data.formats import raw
from candlewick.data.options import Pinned
from candlewick.data.registry import BaoFiles, Probe
from candlewick.data.table import Table
from candlewick.errors import InputError

HIGHEST_Z = 100.0
WIDEST = 0.2  # of a typical relative error
FARTHEST = 2.0  # the factor by which a value may differ from that of a typical universe
SOUND_HORIZON = 147.0  # Mpc, roughly


def attach(
    table: Table,
    probes: Iterable[Probe],
    folders: Mapping[str, PathLike],
    say: Callable[[str], None] = print,
) -> Table:
    """The table with its probes' measurements, so that later jobs need none of their files.

    `folders` holds the gathered files of public probes, by name. Others are fetched here.
    """
    found, inputs = {}, {}
    for number, probe in enumerate(probes, 1):
        if probe == "cmb":
            found[_key(probe)] = files.plain(vars(CMB))
        else:
            paths = paths_of(probe, folders, say)
            found[_key(probe)] = files.plain(vars(_read(probe, paths)))
            for key, path in paths.items():
                inputs[f"probe_{number}_{key}"] = {"name": path.name, "sha256": files.sha256(path)}
    if not found:
        return table
    inputs = {**table.origin.get("inputs", {}), **inputs}
    return replace(table, origin={**table.origin, "probes": found, "inputs": inputs})


def carried(table: Table, probe: Probe) -> Measurements:
    """What `attach` gave the table, or else what the probe's files hold."""
    if stored := table.origin.get("probes", {}).get(_key(probe)):
        return _restored(stored)
    return CMB if probe == "cmb" else _read(probe, paths_of(probe, {}, lambda message: None))


def moved(table: Table, start: np.ndarray, end: np.ndarray) -> Table:
    """With its probes' measurements and errors changed as they are between those universes."""
    found = {}
    for key, stored in table.origin["probes"].items():
        one = _restored(stored)
        before, after = Likelihood.of([one]).predict(np.stack([start, end]), np.zeros(3))
        ratio = after / before
        covariance = one.covariance * np.outer(ratio, ratio)
        found[key] = files.plain(
            vars(one) | {"values": one.values * ratio, "covariance": covariance}
        )
    return replace(table, origin={**table.origin, "probes": found})


def _restored(stored: Mapping[str, Any]) -> Measurements:
    arrays = {key: np.array(stored[key], float) for key in ("z", "values", "covariance")}
    return Measurements(**{**stored, **arrays, "quantities": tuple(stored["quantities"])})


def paths_of(
    probe: Probe, folders: Mapping[str, PathLike], say: Callable[[str], None]
) -> dict[str, Path]:
    def path(key: str, place: str | Pinned) -> Path:
        if isinstance(place, str):
            return Path(place)
        if folder := folders.get(_key(probe)):
            return Path(folder, key, place.name)

        from candlewick.data import download  # slow to import, and rarely needed

        return download.fetch(place, say)

    return {key: path(key, place) for key, place in _files(probe).locations().items()}


def _key(probe: Probe) -> str:
    return probe if isinstance(probe, str) else probe.model_dump_json()


def _files(probe: Probe) -> BaoFiles:
    return registry.probes()[probe] if isinstance(probe, str) else probe


def _read(probe: Probe, paths: Mapping[str, Path]) -> Measurements:
    given, path = _files(probe), paths["measurements_file"]
    z, values, errors, quantities = _rows(path)
    if matrix_path := paths.get("cov_file") or paths.get("invcov_file"):
        matrix = covariances.read(matrix_path, len(z))
        covariance = covariances.whole(matrix, bool(given.invcov_file), matrix_path)
    elif np.isnan(errors).any():
        raise InputError(f"{path}: has no errors. Give `cov_file`, or errors as a third column.")
    else:
        covariance = np.diag(errors**2)
    if np.median(np.sqrt(np.diag(covariance)) / values) > WIDEST:
        raise InputError(
            f"{matrix_path or path}: gives errors of more than {WIDEST:.0%}, which no BAO has. "
            "Name a covariance as `cov_file`, and its inverse as `invcov_file`."
        )
    powers = np.array([BAO_QUANTITIES[name][1][2] for name in quantities], float)  # of r_d
    scale = given.rs_fid**powers
    found = Measurements(
        name=probe if isinstance(probe, str) else path.stem,
        quantities=quantities,
        z=z,
        values=values * scale,
        covariance=covariance * np.outer(scale, scale),
        credit=given.credit,
    )
    _check_units(found, given.rs_fid, powers, path)
    return found


def _check_units(found: Measurements, rs_fid: float, powers: np.ndarray, path: Path) -> None:
    """Refuse values that no universe like ours gives. They hold these `powers` of `rs_fid`."""
    likelihood, scale = Likelihood.of([found]), rs_fid**powers
    ratios = likelihood.measured / likelihood.predict(TYPICAL, np.zeros(3))

    def are_near(factors: np.ndarray) -> np.ndarray:
        return np.abs(np.log(factors)) < np.log(FARTHEST)

    if are_near(ratios).all():
        return
    as_written, row = ratios / scale, int(are_near(ratios).argmin())
    if are_near(as_written * SOUND_HORIZON**powers).all():
        cure = (
            "The values seem to be in Mpc and km/s/Mpc. Give as `rs_fid` the fiducial sound "
            "horizon that they were made with, in Mpc: their paper states it, near 147."
        )
    elif are_near(as_written).all():
        cure = "The values seem to be ratios to the sound horizon already. Remove `rs_fid`."
    else:
        cure = "Check each row's quantity and unit. One `rs_fid` applies to the whole file."
    value, given = found.values[row] / scale[row], f" with rs_fid = {rs_fid:g}" * (rs_fid != 1)
    raise InputError(
        f"{path}: {found.quantities[row]} at z = {found.z[row]:g} is {value:g}, where about "
        f"{value / ratios[row]:.3g} is expected{given}. {cure}"
    )


def _rows(path: PathLike) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[str, ...]]:
    """Redshifts, values, errors (NaN if there are none) and quantities."""
    numbers, quantities = [], []
    for number, line in enumerate(raw.decode(raw.read(path)[1], path, []).splitlines(), 1):
        if not (words := line.partition("#")[0].split()):
            continue
        where, quantity = f"{path}, line {number}", words[-1].removeprefix("bao_")
        try:
            z, value, *error = map(float, words[:-1])
        except ValueError:
            z, value, error = np.nan, np.nan, []
        if len(error) > 1 or not (
            z < HIGHEST_Z and all(0 < x < np.inf for x in (z, value, *error))
        ):
            raise InputError(
                f"{where}: found {line.strip()!r}. Give a positive redshift, a positive value, "
                "an optional error and the quantity's name; start a heading with #."
            )
        if quantity not in BAO_QUANTITIES:
            raise InputError(
                f"{where}: {quantity!r} is not a BAO distance. Use {', '.join(BAO_QUANTITIES)}, "
                "or remove the row from this file and from its covariance."
            )
        numbers.append([z, value, *(error or [np.nan])])
        quantities.append(quantity)
    if not numbers:
        raise InputError(f"{path}: is empty. Give rows of redshift, value and quantity.")
    redshifts, values, errors = np.transpose(numbers)
    return redshifts, values, errors, tuple(quantities)
