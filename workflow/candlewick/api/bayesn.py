"""BayeSN's distances from optical and infrared light curves."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from candlewick.analysis import outputs
from candlewick.analysis.services import InProcess, Progress
from candlewick.api import tables
from candlewick.api.salt import Written, keys_of, written
from candlewick.core import output_folder
from candlewick.core.files import PathLike
from candlewick.data.formats import sheet
from candlewick.photometry.bayesn import distances
from candlewick.photometry.bayesn.options import BAYESN_TABLES, OF_TABLE, BayesnSurvey, Trained

if TYPE_CHECKING:
    from candlewick.data.table import Table

_WORTH_A_PROCESS = 100  # supernovae
_OUTPUTS = output_folder.Outputs(
    names=("bayesn.json", "light_curves.html", *(f"{name}.csv" for name in BAYESN_TABLES)),
    record="bayesn_written.json",
)


@dataclass(frozen=True, repr=False)
class BayesnFits(Written):
    """What `bayesn` wrote in `folder`."""

    _summary = "bayesn.json"

    @property
    def distances(self) -> pd.DataFrame:
        """One row for each supernova that has a fit, reliable or not."""
        return self._fits("distances")

    @property
    def table(self) -> "Table":
        """The reliable fits with their systematics, as `fit` takes them."""
        keys = self._settings(OF_TABLE)
        return tables.read(self.distances, kind="distances", systematics=self.systematics, **keys)


def bayesn(
    light_curves: Any,
    trained: PathLike,
    metadata: Any = None,
    *,
    out: PathLike | None = None,
    cores: int = 1,
    quiet: bool = False,
    **settings: Any,
) -> BayesnFits:
    """Find each supernova's distance and dust with BayeSN, as ``candlewick bayesn`` does.

    Parameters
    ----------
    light_curves
        A file, a folder, a DataFrame or an astropy Table, or a list of them.
    trained
        ``M20``, ``T21``, ``W22`` or ``G25``, which are downloaded; or a ``BAYESN.YAML``.
    metadata
        A table of ``name`` and any of ``z z_hel mw_ebv host_logmass``, as a path or in memory.
    out
        A folder to keep the files in.
    cores
        How many processes fit. With more than one, a script must guard its code with
        ``if __name__ == "__main__":``.
    quiet
        Print no remarks. Warnings are raised all the same.
    **settings
        The keys of a dataset that BayeSN fits and of its survey, such as ``filters`` or
        ``calibration``.

    Examples
    --------
    >>> fits = cw.bayesn("light_curves.csv", "T21", filters={"g": "g_PS1", "r": "r_PS1"})
    >>> len(fits.distances), len(fits.failed), "zero_point:all:r_PS1" in fits.table.systematics
    (3, 0, True)
    """
    given = tables.plain({"trained": trained, "metadata": metadata} | settings)
    dataset = dataset_of(sheet.all_placed(light_curves), given, "bayesn")
    return written(BayesnFits, partial(run, dataset), out, cores, quiet)


def dataset_of(curves: list[str | sheet.Sheet], given: Mapping[str, Any], source: str) -> Trained:
    return Trained.parse(keys_of(curves, given, BayesnSurvey), source)


def _alone(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    with threadpool_limits(1):  # as in a job, for the same numbers on any machine
        return list(map(work, items))


def _each(cores: int, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    if (shares := min(cores, len(items) // _WORTH_A_PROCESS)) < 2:
        return _alone(work, items)
    with ProcessPoolExecutor(shares, get_context("spawn")) as pool:
        made = list(pool.map(partial(_alone, work), (items[at::shares] for at in range(shares))))
    return [made[at % shares][at // shares] for at in range(len(items))]


def run(dataset: Trained, folder: Path, cores: int, progress: Progress) -> dict[str, Any]:
    """What the rule does. Returns the summary."""
    with TemporaryDirectory(prefix="candlewick_") as scratch:
        services, made = InProcess(Path(scratch), progress), Path(scratch, "made")
        settings = dataset.placed(map(services.collection, dataset.collections()))
        with output_folder.claim(folder, _OUTPUTS, distances.files_of(settings)) as out:
            found = distances.outputs(settings, dataset.plain(), partial(_each, cores))
            outputs.write(found, made)
            out.publish(made, say=progress.say)
    return dict(found["bayesn.json"])
