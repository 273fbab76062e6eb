"""Distances from near-infrared light curves."""

import warnings
from typing import Any

import pandas as pd

from candlewick.analysis.services import Progress
from candlewick.api.tables import plain
from candlewick.core.files import PathLike
from candlewick.data.formats import sheet
from candlewick.models.nir.predict import distances
from candlewick.reporting.marks import WARNING
from candlewick.reporting.result import Result


def predict(
    light_curves: Any,
    trained: PathLike | Result,
    metadata: Any = None,
    *,
    instrument: str | None = None,
    k_corrected: bool = False,
    dereddened: bool = False,
    plots: PathLike | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Distances to new supernovae, as ``candlewick predict`` prints them.

    Parameters
    ----------
    light_curves
        A file, a folder, a DataFrame or an astropy Table, or a list of them.
    trained
        The result of a ``nir`` fit, or its folder.
    metadata
        A table of ``name`` and any of ``t_bmax z z_hel mw_ebv``, as a path or in memory.
    instrument
        The camera, such as ``"WFCAM"``, if the files do not name it.
    k_corrected
        Whether the magnitudes are already K-corrected.
    dereddened
        Whether they are already corrected for Milky Way dust.
    plots
        A folder in which to draw each fit.
    **settings
        The keys of ``predict --set``, which say how to read the files. For example,
        ``filters={"Jspm": "J_2MASS"}`` says which filter a label means.

    Returns
    -------
    A DataFrame with ``name``, ``mu``, ``mu_err`` and ``reliable`` for each supernova, and more.
    Each distance that is not reliable also raises a warning.

    Examples
    --------
    >>> fits = cw.dataset("mandel2009_tables")
    >>> quick = {"bands": {"H": {}}, "cross_validation": {"replicates": 0}}
    >>> trained = cw.fit(fits[3:], model="nir", **quick)
    >>> list(cw.predict(fits[:3], trained)["name"]) == list(fits["name"][:3])
    True
    """
    progress, doubts = Progress(), list[str]()

    def say(message: str) -> None:
        (doubts.append if message.startswith(WARNING) else progress.say)(message)

    declared = {"instrument": instrument, "k_corrected": k_corrected, "dereddened": dereddened}
    dataset = plain({**declared, **settings, "metadata": metadata})
    dataset["light_curves"] = sheet.all_placed(light_curves)
    table = distances(
        trained.folder if isinstance(trained, Result) else trained, dataset, say, plots
    )
    for doubt in doubts:
        warnings.warn(doubt.removeprefix(WARNING), stacklevel=2)
    return table
