"""SALT fits of optical light curves."""

import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import pandas as pd
from threadpoolctl import threadpool_limits

from candlewick.analysis.services import InProcess, Progress
from candlewick.api import tables
from candlewick.api.tables import plain
from candlewick.core import files, output_folder
from candlewick.core.files import PathLike
from candlewick.core.options import Options, merge
from candlewick.data.formats import sheet
from candlewick.errors import InputError
from candlewick.photometry import page
from candlewick.photometry.salt import calibration as calibrations
from candlewick.photometry.salt import catalogue, chunks, curves
from candlewick.photometry.salt.options import OF_CATALOGUE, SALT_TABLES, Photometry, Survey
from candlewick.reporting import csv_text
from candlewick.reporting.marks import warnings_among

if TYPE_CHECKING:
    from candlewick.data.table import Table

SURVEY = "all"  # the one survey of a command or a call
_OUTPUTS = output_folder.Outputs(
    names=("salt.json", "light_curves.html", *(f"{name}.csv" for name in SALT_TABLES)),
    record="salt_written.json",
)


@dataclass(frozen=True, repr=False)
class Written:
    """What a fitter of light curves wrote in `folder`."""

    _summary: ClassVar[str]

    folder: Path
    _scratch: "TemporaryDirectory[str] | None" = field(default=None, compare=False)  # if unsaved

    def _read(self, name: str) -> pd.DataFrame:
        text = ("name", "survey", "sample", "systematic", "failed_cut", "reason", "surface")
        return csv_text.read(self.folder / f"{name}.csv", text)

    def _fits(self, name: str) -> pd.DataFrame:
        rows = self._read(name)
        return rows.assign(failed_cut=rows["failed_cut"].astype(object).fillna(""))

    def _settings(self, keys: set[str]) -> dict[str, Any]:
        given = self.summary["provenance"]["options"]
        return {key: given[key] for key in keys & given.keys()}

    @property
    def systematics(self) -> pd.DataFrame:
        """The changes in each fit for one sigma of each systematic."""
        return self._read("systematics")

    @property
    def failed(self) -> pd.DataFrame:
        """The light curves that have no fit, with the reasons."""
        return self._read("failed")

    @property
    def summary(self) -> dict[str, Any]:
        """Counts, remarks and settings, as in the folder's JSON file."""
        return files.read_json(self.folder / self._summary)

    def __repr__(self) -> str:
        return f"<{catalogue.headline(self.summary)}>"


WrittenT = TypeVar("WrittenT", bound=Written)


@dataclass(frozen=True, repr=False)
class SaltFits(Written):
    """What `salt` wrote in `folder`."""

    _summary = "salt.json"

    @property
    def catalogue(self) -> pd.DataFrame:
        """One row for each light curve that has a fit, reliable or not."""
        return self._fits("catalogue")

    @property
    def table(self) -> "Table":
        """The reliable fits with their systematics, as `fit` takes them."""
        keys = self._settings(OF_CATALOGUE)
        return tables.read(self.catalogue, kind="salt2", systematics=self.systematics, **keys)


def salt(
    light_curves: Any,
    surface: PathLike,
    calibration: PathLike | Mapping[str, Any],
    metadata: Any = None,
    *,
    out: PathLike | None = None,
    cores: int = 1,
    quiet: bool = False,
    **settings: Any,
) -> SaltFits:
    """Fit a SALT2 or SALT3 model to one survey's light curves, as ``candlewick salt`` does.

    Parameters
    ----------
    light_curves
        A file, a folder, a DataFrame or an astropy Table, or a list of them.
    surface
        A model's folder, or a public one such as ``salt3_dovekie``, which is downloaded.
    calibration
        An SNANA kcor file, a folder of AB filter curves, or band -> ``{"curve": FILE, ...}``.
    metadata
        A table of ``name`` and any of ``z z_hel mw_ebv host_logmass``, as a path or in memory.
        Where ``z_err`` is large, or only ``z_host`` and ``z_host_err`` are known, z is fitted too.
    out
        A folder to keep the files in. Fits that it already holds are not made again.
    cores
        How many processes fit. With more than one, a script must guard its code with
        ``if __name__ == "__main__":``.
    quiet
        Print no remarks. Warnings are raised all the same.
    **settings
        The keys of a dataset of optical light curves, and of its survey.

    Examples
    --------
    >>> fits = cw.salt("light_curves", "surface", "filters", phases=(-15, 40))
    >>> len(fits.catalogue), len(fits.failed), "zero_point:all:r" in fits.table.systematics
    (8, 0, True)
    """
    given = plain({"surface": surface, "calibration": calibration, "metadata": metadata} | settings)
    dataset = dataset_of(sheet.all_placed(light_curves), given, "salt")
    return written(SaltFits, partial(run, dataset), out, cores, quiet)


def written(
    form: type[WrittenT],
    work: Callable[[Path, int, Progress], dict[str, Any]],
    out: PathLike | None,
    cores: int,
    quiet: bool,
) -> WrittenT:
    """What `work` writes in `out`, or else in a scratch folder. Its remarks are passed on."""
    if not (isinstance(cores, int) and cores > 0):
        raise InputError("cores: give a whole number above zero.")
    scratch, progress = TemporaryDirectory(prefix="candlewick_"), Progress(quiet)
    folder = Path(scratch.name, "fits") if out is None else Path(out)
    summary = work(folder, cores, progress)
    for remark in summary["remarks"]:
        if not warnings_among([remark]):
            progress.say(remark)
    for warning in warnings_among(summary["remarks"]):
        warnings.warn(warning, stacklevel=3)
    return form(folder, scratch)


def dataset_of(
    tables: list[str | sheet.Sheet], given: Mapping[str, Any], source: str
) -> Photometry:
    return Photometry.parse(keys_of(tables, given, Survey), source)


def keys_of(
    tables: list[str | sheet.Sheet], given: Mapping[str, Any], form: type[Options]
) -> dict[str, Any]:
    """Each key goes to the dataset or to its one survey, which has that `form`."""
    survey = {key: value for key, value in given.items() if key in form.model_fields}
    keys = {key: value for key, value in given.items() if key not in survey}
    merge(keys, {"surveys": {SURVEY: {**survey, "light_curves": tables}}})
    return keys


def _fit_chunk(*arguments: Any) -> None:
    with threadpool_limits(1):  # as in a job, for the same numbers on any machine
        chunks.fit(*arguments)


def _fit(settings: Photometry, stored: list[Path], kept: Path, cores: int) -> list[Path]:
    shares = min(cores, max(1, sum(map(curves.size_of, stored)) // chunks.BLOCK))
    paths = [stored[0].with_name(f"chunk_{at}") for at in range(shares)]
    work = partial(_fit_chunk, settings, stored, kept, shares)
    if shares == 1:
        work(0, paths[0])
    else:
        with ProcessPoolExecutor(shares, get_context("spawn")) as pool:
            list(pool.map(work, range(shares), paths))
    return paths


def run(dataset: Photometry, folder: Path, cores: int, progress: Progress) -> dict[str, Any]:
    """The stages of the rules, in their order. Returns the summary."""
    with TemporaryDirectory(prefix="candlewick_") as scratch:
        services, made = InProcess(Path(scratch), progress), Path(scratch, "made")
        settings = dataset.placed(map(services.collection, dataset.collections()))
        read = calibrations.files_of(settings)
        read += [one for name in settings.surveys for one in curves.files_of(settings, name)]
        with output_folder.claim(folder, _OUTPUTS, read) as out:
            stored = [Path(scratch, f"{name}.curves") for name in settings.surveys]
            for name, path in zip(settings.surveys, stored, strict=True):
                curves.write(settings, name, path)
            kept, whole = folder / f".{chunks.KEPT}", Path(scratch, chunks.KEPT)
            chunks.join(_fit(settings, stored, kept, cores), whole)
            notes = list(map(curves.notes_of, stored))
            summary = catalogue.write(settings, notes, whole, dataset.plain(), made)
            page.write(made, [whole])
            out.publish(made, say=progress.say)
            files.copy(whole, kept)
    return summary
