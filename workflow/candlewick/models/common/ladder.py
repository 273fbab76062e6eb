"""The distance ladder in a model: H0 rescales the calibrators' moduli to those of H0 = 70."""

import numpy as np
from numpy.typing import ArrayLike

from candlewick.cosmology import HUBBLE_CONSTANT
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference.problem import Start
from candlewick.models.common.probe_options import WithLadder

H0_RANGE = (50.0, 100.0)  # of what is plausible


def rows(table: Table, options: WithLadder) -> np.ndarray:
    """1 for each calibrator and 0 for the others, or nothing if there is no ladder."""
    if options.calibrators != ("calibrator" in table.rows):
        raise InputError(
            "options.calibrators: the table was not read with the same setting. Calibrators need "
            "a dataset with a `file`, and one setting for all the fits of an analysis."
        )
    return table["calibrator"].astype(float) if options.calibrators else np.zeros(0)


def hubble_constant(shift: ArrayLike) -> np.ndarray:
    """The H0 at which calibrators' moduli gain `shift` magnitudes."""
    return HUBBLE_CONSTANT * 10 ** np.divide(shift, 5)


def start(guesses: ArrayLike) -> Start:
    """Of H0, from one guess, or from none if there is no ladder."""
    found = np.asarray(guesses)
    if not np.all((H0_RANGE[0] < found) & (found < H0_RANGE[1])):
        raise InputError(
            f"the calibrators give H0 = {found[0]:.0f}, outside the range of {H0_RANGE[0]:g} to "
            f"{H0_RANGE[1]:g}. Give their true distance moduli as calibrator_mu, and standardise "
            "their magnitudes as those of the other supernovae are."
        )
    return Start.near(found, 1.5)
