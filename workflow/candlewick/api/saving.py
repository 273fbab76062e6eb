"""The folder that `Result.save` and `candlewick fit` fill with outputs, figures and a report."""

import os
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from candlewick.analysis.setup import FIT
from candlewick.core import files, output_folder
from candlewick.core.output_folder import HIDDEN, OutputFolder, Outputs
from candlewick.core.paths import RESOURCES, WORKFLOW
from candlewick.models import registry
from candlewick.models.method import Fitted
from candlewick.reporting.result import Result

OUTPUTS = Outputs(
    names=(
        *("summary.json", "posterior.nc", "supernovae.csv", "excluded.csv", "notebook.ipynb"),
        *("comparison.csv", "surveys.csv", "realisations.csv", "stacked.csv", "weights.csv"),
        *("approximate.nc", "photometry.csv", "trained.npz", "report.html"),
        *("figures", "export", "variants", "tables"),
    ),
    record="written.json",
)


@contextmanager
def claim(out: Path, settings: Mapping[str, Any]) -> Iterator[OutputFolder]:
    """`output_folder.claim`, for a fit whose inputs are named anywhere in `settings`."""
    with output_folder.claim(out, OUTPUTS, _paths(settings)) as folder:
        if not OUTPUTS.written(out):  # the workspace, if any, holds what was last copied out
            made = {k: v for one in of_the_rules(out) for k, v in OUTPUTS.within(one).items()}
            ours = (name for name, path in made.items() if output_folder.is_copy(path, out / name))
            if checksums := {name: files.sha256(out / name) for name in ours}:
                files.write_json(out / HIDDEN / OUTPUTS.record, {"files": checksums})
        yield folder


def _paths(value: Any) -> Iterator[str]:
    if isinstance(value, str) and os.path.isfile(value):  # noqa: PTH113, as it takes any text
        yield value
    elif isinstance(value, Mapping | list):
        for inner in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(inner)


def of_the_rules(out: Path) -> tuple[Path, Path]:
    """Where the workflow leaves the outputs of a fit that runs through it."""
    results = out / HIDDEN / "results"
    return results / FIT, results


def present(result: Result, fitted: Fitted[Any] | None) -> None:
    """Add what follows the summary. The notebook's kernel starts while figures are drawn."""
    from candlewick.analysis import export
    from candlewick.reporting import notebook

    model, folder, drawn = result.summary["model"], result.folder, threading.Event()
    with ThreadPoolExecutor(1) as pool:
        given = registry.get(model).notebook, folder / "notebook.ipynb", {"analysis": FIT}
        executing = pool.submit(notebook.execute, *given, drawn.wait)
        try:
            _draw(result)
        finally:
            drawn.set()
        if fitted:
            export.write(model, fitted, folder / "export")
        _report(result)
        executing.result()


def _draw(result: Result) -> None:
    from matplotlib import rc_context

    from candlewick.analysis import figures
    from candlewick.reporting.theme import save

    with rc_context():  # the theme must not outlast the call
        save(figures.of(result), result.folder / "figures")


def _report(result: Result) -> None:
    from candlewick.reporting import claims, page

    ledger = claims.ledger(claims.declared(RESOURCES / "claims.yaml"), {FIT: result.summary})
    text = page.render(WORKFLOW / "report" / "report.html.j2", {FIT: result.folder}, ledger)
    files.write_text(result.folder / "report.html", text)
