"""The calibrators among light curves: marked as in a catalogue, and kept out of the training."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from candlewick.data import calibrators
from candlewick.data.table import Table
from candlewick.errors import InputError, some
from candlewick.models.nir.inputs.sample import Observations
from candlewick.photometry.light_curves import DISTANCES

SOURCE = "the light curves' metadata"


@dataclass(frozen=True)
class Calibrators:
    observations: Observations
    mu: np.ndarray  # from Cepheids or the like
    covariance: np.ndarray  # of those moduli


def marked(metadata: pd.DataFrame, wanted: bool, listed: pd.DataFrame | None) -> pd.DataFrame:
    """With the column `calibrator`, which is false throughout unless they are `wanted`."""
    table = metadata.assign(**{key: np.nan for key in DISTANCES if key not in metadata})
    return calibrators.mark(table, SOURCE, listed) if wanted else table.assign(calibrator=False)


def settled(
    observations: Observations,
    metadata: pd.DataFrame,
    listed: pd.DataFrame | None,
    bands: Sequence[str],
) -> tuple[Calibrators, tuple[str, ...]]:
    """Those of the supernovae that passed, and remarks on the errors of their distances."""
    table = Table(metadata.dropna(axis=1, how="all"), pd.DataFrame())
    table = calibrators.settle(table, SOURCE, listed)
    if listed is None and "calibrator_mu_err" not in table.rows:
        raise InputError(
            f"{SOURCE}: the calibrators' distances have no errors, so that of H0 would be too "
            "small. Give calibrator_mu_err, which may be 0, or a file under `calibrator_distances`."
        )
    rows = np.flatnonzero(table["calibrator"])
    seen = np.array([observations.seen_in(band) for band in bands])
    trained = seen[:, ~table["calibrator"]].any(axis=1)
    if (apart := ~seen[trained].any(axis=0)).any():
        raise InputError(
            f"{SOURCE}: the calibrator {some(table['name'][apart])} has no band that the other "
            "supernovae have. Leave it out with `exclude`."
        )
    shifts = np.zeros((len(rows), 0)) if table.derivatives is None else table.derivatives[0, rows]
    found = Calibrators(observations.take(rows), table["calibrator_mu"][rows], shifts @ shifts.T)
    return found, table.remarks
