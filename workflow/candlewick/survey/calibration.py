"""How errors of calibration would move simulated fits. The light curves themselves have none."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from candlewick.data.columns import DERIVATIVES
from candlewick.photometry import bandpass
from candlewick.photometry.fitter import Linear
from candlewick.photometry.salt import scan
from candlewick.photometry.salt.tabulated import Tabulated
from candlewick.photometry.source import LN_FLUX_PER_MAG, MB
from candlewick.survey.conditions import Conditions

_MICRON = 1e4  # Å
_MARK = "|"  # between a column's parameter and its systematic


def _fluxes(
    linear: Linear, conditions: Conditions, z: np.ndarray, mw_ebv: np.ndarray
) -> np.ndarray:
    models = Tabulated.of(conditions.surface, conditions.bands, z, mw_ebv, 0 * mw_ebv)
    return np.asarray(models.fluxes(linear.parameters, linear.points)[:, 0])


def through_redshift(
    linear: Linear, mw_ebv: np.ndarray, host_error: np.ndarray | None, conditions: Conditions
) -> np.ndarray:
    """What the fits' gains have besides, if there is a `host_error` and z is fitted too."""
    if host_error is None:
        return np.zeros(())
    below, above = (
        _fluxes(linear, conditions, linear.models.z + step, mw_ebv)
        for step in (-scan.PROBE, scan.PROBE)
    )
    return scan.gain_through_redshift(linear, (above - below) / (2 * scan.PROBE), host_error)


def shifts(
    linear: Linear, mw_ebv: np.ndarray, through_z: np.ndarray, conditions: Conditions
) -> Iterator[tuple[str, np.ndarray]]:
    """Columns of the fits' changes, for one sigma."""
    if not (errors := conditions.calibration_errors):
        return
    z, bands, flux = linear.models.z, conditions.bands, linear.fluxes[:, 0]
    gain = linear.gain + through_z
    # Each is a change in the data. A rise in the model acts as a fall in them.
    per_mag, band = LN_FLUX_PER_MAG * flux, linear.points.band
    microns = np.array([one.mean_wavelength for one in bands])[band] / _MICRON
    changes = {"standard_stars": errors.standards_slope * microns * per_mag}
    changes["mw_ebv"] = flux - _fluxes(linear, conditions, z, (1 + errors.mw_scale) * mw_ebv)
    redder = tuple(bandpass.shifted(one, 0, errors.wavelength) for one in bands)
    moved = flux - _fluxes(linear, replace(conditions, bands=redder), z, mw_ebv)
    for at, one in enumerate(bands):
        for kind, change in (("zero_point", errors.zero_point * per_mag), ("wavelength", moved)):
            name = f"{kind}:{one.name}"
            changes[name] = changes.get(name, 0) + change * (band == at)
    for name, change in changes.items():
        labels = (f"{parameter}{_MARK}{name}" for parameter in DERIVATIVES)
        yield from zip(labels, np.vecdot(gain, change[:, None]).T[MB:], strict=True)


def separated(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The rows without those columns, and their table of systematics."""
    wide = rows.set_index("name").filter(like=_MARK)
    if wide.empty:
        return rows, None
    pairs = pd.MultiIndex.from_tuples([tuple(name.split(_MARK, 1)) for name in wide])
    table = wide.set_axis(pairs.set_names([None, "systematic"]), axis=1).stack()
    table = table[table.fillna(0).ne(0).any(axis=1)]
    return rows.drop(columns=wide.columns), table[list(DERIVATIVES)].reset_index()
