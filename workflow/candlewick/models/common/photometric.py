"""Which redshifts are too uncertain to be taken as exact: a model integrates them, or refuses."""

import numpy as np

from candlewick.data.columns import SCAN_MARK
from candlewick.data.redshifts import Hosts, numbers
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some

# A spectrum of the host, with its velocity, is good to this; and so small a share of z is harmless.
SHARP, SHARP_SHARE = 0.003, 0.01
# Counts rise with z, so true redshifts lie above measured ones. That brightens a supernova by
# about this many magnitudes times (z_err / z)^2.
EDDINGTON = 5.0
SCATTER = 0.15  # magnitudes, of a distance
NEGLIGIBLE = 0.2  # a bias, in units of the error of the mean distance


def is_broad(z: np.ndarray, z_err: np.ndarray) -> np.ndarray:
    return np.asarray(z_err > np.maximum(SHARP, SHARP_SHARE * z))


def integrated(table: Table) -> np.ndarray:
    """The rows whose redshift has to be integrated over.

    A table's few broad ones, like those that Pantheon+ has from supernovae's own spectra, only
    widen their errors if all of them together could bias it by no more than `NEGLIGIBLE`.
    """
    z, z_err = table["z"], table["z_err"]
    if not z_err.any() and Hosts.of(table.rows).has_quantiles.any():
        raise InputError(
            "the table has quantiles of z, but no z_err to tell which redshifts are photometric. "
            "Add it: about half the range from 16% to 84%, and 0 for a spectroscopic redshift."
        )
    by_redshift = ~table["calibrator"] if "calibrator" in table.rows else np.ones(len(z), bool)
    is_doubtful = (numbers(table.rows, "p_other_host", "p_wrong_host") > 0).any(axis=0)
    is_scanned = np.isfinite(numbers(table.rows, SCAN_MARK)[0])
    broad, share = (is_broad(z, z_err) | is_scanned) & by_redshift, (z_err / z) ** 2
    weight = 1 / (SCATTER**2 + (5 / np.log(10)) ** 2 * share)
    bias = EDDINGTON * (share * weight)[broad].sum() / np.sqrt(weight.sum())
    return np.asarray((broad & (bias > NEGLIGIBLE) | is_doubtful) & by_redshift)


def remarks(table: Table) -> list[str]:
    whole = integrated(table)
    found = [f"the likelihood integrates over the redshifts of {count(whole.sum(), 'row')}"]
    found *= bool(whole.any())
    widened = int((is_broad(table["z"], table["z_err"]) & ~whole).sum())
    if widened and "velocity" not in table.errors_include:
        rows = count(widened, "row")
        found.append(f"z_err is large in {rows}, too few to bias the fit, and widens their errors")
    return found


def refuse(table: Table, user: str) -> None:
    """For a model or a study that takes every redshift as exact."""
    if (rows := integrated(table)).any():
        suited = "beams" if "mu" in table.rows else "unity_dust"
        raise InputError(
            f"{user} takes redshifts as exact, but {count(rows.sum(), 'row')} have a large z_err "
            f"or an unsure host ({some(table['name'][rows])}), which would bias it. Cut on z_err, "
            f"or make a plain fit with the model {suited}, which integrates over them."
        )
