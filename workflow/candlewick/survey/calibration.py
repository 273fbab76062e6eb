"""How errors of calibration would move simulated fits. The light curves themselves have none."""

from collections.abc import Iterator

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


def shifts(
    linear: Linear, mw_ebv: np.ndarray, host_error: np.ndarray | None, conditions: Conditions
) -> Iterator[tuple[str, np.ndarray]]:
    """Columns of the fits' changes, for one sigma. With a `host_error`, z is fitted too."""
    if not (errors := conditions.calibration_errors):
        return
    z, bands, flux, gain = linear.models.z, conditions.bands, linear.fluxes[:, 0], linear.gain

    def fluxes(
        z: np.ndarray = z, dust: np.ndarray = mw_ebv, bands: tuple[bandpass.Bandpass, ...] = bands
    ) -> np.ndarray:
        models = Tabulated.of(conditions.surface, bands, z, dust, 0 * dust)
        return np.asarray(models.fluxes(linear.parameters, linear.points)[:, 0])

    if host_error is not None:
        by_z = (fluxes(z + scan.PROBE) - fluxes(z - scan.PROBE)) / (2 * scan.PROBE)
        gain = gain + scan.gain_through_redshift(linear, by_z, host_error)
    # Each is a change in the data. A rise in the model acts as a fall in them.
    per_mag, band = LN_FLUX_PER_MAG * flux, linear.points.band
    microns = np.array([one.mean_wavelength for one in bands])[band] / _MICRON
    changes = {"standard_stars": errors.standards_slope * microns * per_mag}
    changes["mw_ebv"] = flux - fluxes(dust=(1 + errors.mw_scale) * mw_ebv)
    moved = flux - fluxes(bands=tuple(bandpass.shifted(b, 0, errors.wavelength) for b in bands))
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
