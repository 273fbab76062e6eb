"""A finished fit: in memory, saved with its figures and report, and opened again."""

import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from candlewick.analysis import outputs
from candlewick.analysis.services import Progress
from candlewick.analysis.setup import FIT
from candlewick.core import files, output_folder
from candlewick.core.options import leaves
from candlewick.core.output_folder import HIDDEN, OutputFolder, Outputs
from candlewick.core.paths import RESOURCES, WORKFLOW
from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.models.method import Finished, Fitted
from candlewick.reporting import export, latex, result
from candlewick.reporting.summary import headline

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTPUTS = Outputs(
    names=(
        *("summary.json", "posterior.nc", "supernovae.csv", "excluded.csv", "notebook.ipynb"),
        *("comparison.csv", "surveys.csv", "realisations.csv", "stacked.csv", "weights.csv"),
        *("approximate.nc", "photometry.csv", "trained.npz", "validation.csv", "report.html"),
        *("leave_one_out.csv", "parameters.tex", "figures", "export", "variants", "tables"),
    ),
    record="written.json",
)


@dataclass(frozen=True, repr=False)
class Result(result.Result):
    """What `fit` and `open` return.

    Attributes
    ----------
    summary
        What ``summary.json`` holds: ``parameters``, ``diagnostics``, ``metrics`` and more.
    supernovae
        A DataFrame with one row for each supernova.

    Examples
    --------
    >>> result = cw.fit("distances.csv", model="chi2")
    >>> result.summary["diagnostics"]["converged"], len(result.supernovae)
    (True, 60)
    """

    # Of a fit in this process. A result that was opened has neither.
    _finished: Finished | None = field(default=None, compare=False)
    _fitted: Fitted[Any] | None = field(default=None, compare=False)

    @cached_property
    def folder(self) -> Path:
        """Where its files are. A new fit writes them on first use, to a temporary folder."""
        if not self._finished:
            return self.place
        folder = Path(tempfile.mkdtemp(prefix="candlewick_"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._finished.posterior.write(folder / "posterior.nc")
        outputs.write_finished(self._finished, folder)
        return folder

    def __getstate__(self) -> dict[str, Any]:
        """A copy holds what `save` would write, and no more.

        It may outlive this one's temporary folder. It takes the exports in place of the table and
        the problem that they are made from, which would give away a blinded fit's offsets.
        """
        state = {key: value for key, value in vars(self).items() if key != "folder"}
        if not (self._finished and self._fitted):
            return state
        with tempfile.TemporaryDirectory(prefix="candlewick_") as scratch:
            _export(self, Path(scratch))
            made = {k: path.read_bytes() for k, path in OUTPUTS.within(Path(scratch)).items()}
        finished = replace(self._finished, further={**self._finished.further, **made})
        return state | {"_finished": finished, "_fitted": None}

    def __repr__(self) -> str:
        return headline(self.summary["model"], self.summary)

    def to_arviz(self) -> Any:
        """The draws and the sampler's statistics, as ArviZ takes them.

        That is an ``arviz.InferenceData``, or under ArviZ 1 an ``xarray.DataTree``.

        Examples
        --------
        >>> cw.fit("distances.csv", model="chi2").to_arviz().posterior["omega_m"].shape
        (4, 500)
        """
        import arviz  # here, because that takes seconds

        self._check_folder()
        stored = BytesIO((self.folder / "posterior.nc").read_bytes())  # so that no file stays open
        return arviz.from_netcdf(stored, engine="h5netcdf").load()

    def plot(self, name: str = "hubble", *, against: str | None = None) -> "Figure":
        """Draw one of the result's figures.

        Parameters
        ----------
        name
            The figure's name, as under ``figures/`` of a saved result. A wrong one lists them.
        against
            For ``residuals``: any column of `supernovae`, of numbers or of text. By default ``z``.

        Examples
        --------
        >>> result = cw.fit("distances.csv", model="chi2")
        >>> result.plot("corner").savefig("corner.pdf")
        >>> result.plot("residuals", against="mu_err").savefig("residuals.pdf")
        """
        from matplotlib import rc_context

        from candlewick.analysis import figures
        from candlewick.reporting import marks, plot_distances, theme

        if self.place.exists():  # most figures can be drawn without it
            self._check_folder()
        if against is not None and name != "residuals":
            raise InputError('against: only the figure "residuals" takes a column.')
        names = []
        with rc_context():
            theme.apply()
            if name == "residuals":
                drawn = plot_distances.residuals(self, against or "z")
                return _shown_in_notebooks(drawn.marked(marks.of(self.summary)).figure)
            for one in figures.of(self):
                if one.name == name:
                    return _shown_in_notebooks(one.figure)
                names.append(one.name)
        raise InputError(
            f"this result has no figure {name!r}. Use one of {', '.join(names)}, residuals."
        )

    def latex(self, parameters: Sequence[str] | None = None) -> str:
        """The parameters as a LaTeX table, which a saved result has as ``parameters.tex``.

        Parameters
        ----------
        parameters
            Names from ``summary["parameters"]``. By default all but the elements of vectors.

        Examples
        --------
        >>> "Density of matter" in cw.fit("distances.csv", model="chi2").latex(["omega_m"])
        True
        """
        return latex.table(
            self.summary, [parameters] if isinstance(parameters, str) else parameters
        )

    def save(self, folder: files.PathLike) -> None:
        """Write what ``candlewick fit`` writes: tables, draws, figures, notebook and report.

        Parameters
        ----------
        folder
            An earlier result in it is replaced. Files that you made or changed are left alone, or
            moved to ``_kept/`` there if they are in the way.

        Examples
        --------
        >>> cw.fit("distances.csv", model="chi2").save("my_fit")
        >>> Path("my_fit/report.html").is_file()
        True
        """
        self._check_folder()
        if Path(folder).resolve() != self.folder.resolve():
            with claim(Path(folder), self.summary["provenance"]["options"]) as out:
                publish(self, out)

    def _check_folder(self) -> None:
        """An opened result reads its folder again, to which another fit may have been saved."""
        if not self._finished and open(self.folder).posterior.run != self.posterior.run:
            raise InputError(
                f"{self.folder}: holds another fit since it was opened. Open it again."
            )


def publish(result: Result, out: OutputFolder) -> None:
    """`Result.save`, into a folder that has been claimed."""
    last = ("report.html", "notebook.ipynb")
    if result._finished and not all((result.folder / name).is_file() for name in last):
        _present(result)
    out.publish(result.folder, say=Progress().say)


def _shown_in_notebooks(figure: "Figure") -> "Figure":
    """A figure that pyplot did not make has no picture in a notebook."""

    def png() -> bytes:
        figure.savefig(stream := BytesIO(), format="png", dpi=110)
        return stream.getvalue()

    figure._repr_png_ = png  # type: ignore[attr-defined]
    return figure


def open(folder: files.PathLike) -> Result:
    """Open a stored result, of this release or of any earlier one.

    Parameters
    ----------
    folder
        What `Result.save` or ``candlewick fit --out`` wrote, or any ``results/<analysis>``.

    Examples
    --------
    >>> cw.open("my_fit").summary["model"]
    'chi2'
    """
    place, written = Path(folder).absolute(), OUTPUTS.written(Path(folder))
    for name in ("summary.json", "posterior.nc", "supernovae.csv"):
        if not (place / name).is_file():
            raise InputError(
                f"{folder}: has no {name}. Give the folder of a finished analysis, such as "
                "results/pantheonplus_chi2. If a run was stopped here, repeat it."
            )
        if name in written and files.sha256(place / name) != written[name]:
            record = Path(folder, HIDDEN, OUTPUTS.record)
            raise InputError(
                f"{Path(folder, name)}: is not the file that the fit wrote. Run the fit again. If "
                f"you changed it on purpose, delete {record}."
            )
    try:
        return Result.read(place)
    except (OSError, KeyError) as error:
        raise InputError(f"{folder}: is damaged ({error}). Run the analysis again.") from None


def of(finished: Finished, fitted: Fitted[Any] | None = None) -> Result:
    """A new fit, as `open` would give it. The user has copies, and may edit them."""
    summary = {"format": files.FORMAT, **files.plain(finished.summary)}
    posterior = replace(deepcopy(finished.posterior), run=files.plain(finished.posterior.run))
    rows = finished.supernovae.reset_index(drop=True).copy()
    return Result(summary, posterior, rows, _finished=finished, _fitted=fitted)


@contextmanager
def claim(out: Path, settings: Mapping[str, Any]) -> Iterator[OutputFolder]:
    """`output_folder.claim`, for a fit whose inputs are named anywhere in `settings`."""
    texts = (one for one in leaves(settings) if isinstance(one, str))
    with output_folder.claim(out, OUTPUTS, filter(os.path.isfile, texts)) as folder:
        if not OUTPUTS.written(out):  # the workspace, if any, holds what was last copied out
            made = {k: v for one in of_the_rules(out) for k, v in OUTPUTS.within(one).items()}
            ours = (name for name, path in made.items() if output_folder.is_copy(path, out / name))
            if checksums := {name: files.sha256(out / name) for name in ours}:
                files.write_json(out / HIDDEN / OUTPUTS.record, {"files": checksums})
        yield folder


def of_the_rules(out: Path) -> tuple[Path, Path]:
    """Where the workflow leaves the outputs of a fit that runs through it."""
    results = out / HIDDEN / "results"
    return results / FIT, results


def _present(result: Result) -> None:
    """Add what follows the summary. The notebook's kernel starts while figures are drawn."""
    from matplotlib import rc_context

    from candlewick.analysis import figures
    from candlewick.reporting import claims, notebook, page, theme

    template = registry.get(result.summary["model"]).notebook
    folder, drawn = result.folder, threading.Event()
    with ThreadPoolExecutor(1) as pool:
        given = template, folder / "notebook.ipynb", {"analysis": FIT}
        executing = pool.submit(notebook.execute, *given, drawn.wait)
        try:
            with rc_context():  # the theme must not outlast the call
                theme.save(figures.of(result), folder / "figures")
        finally:
            drawn.set()
        _export(result, folder)
        files.write_text(folder / "parameters.tex", result.latex())
        ledger = claims.ledger(claims.declared(RESOURCES / "claims.yaml"), {FIT: result.summary})
        text = page.render(WORKFLOW / "report" / "report.html.j2", {FIT: folder}, ledger)
        files.write_text(folder / "report.html", text)
        executing.result()


def _export(result: Result, folder: Path) -> None:
    if result._fitted:
        export.write(registry.of_table(result.summary["model"]), result._fitted, folder / "export")
