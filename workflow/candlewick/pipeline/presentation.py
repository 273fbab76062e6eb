"""What follows an analysis's summary, in one process: figures, export, notebook and report."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from candlewick.analysis import export
from candlewick.core import files
from candlewick.core.paths import RESOURCES, WORKFLOW
from candlewick.models.method import Fitted
from candlewick.pipeline.plan import notebook_of
from candlewick.reporting.result import Result


def present(name: str, result: Result, fitted: Fitted[Any] | None) -> None:
    """Add them to the result's folder. The notebook's kernel starts while figures are drawn."""
    from candlewick.reporting import notebook

    model, folder, drawn = result.summary["model"], result.folder, threading.Event()
    with ThreadPoolExecutor(1) as pool:
        given = notebook_of(model), folder / "notebook.ipynb", {"analysis": name}
        executing = pool.submit(notebook.execute, *given, drawn.wait)
        try:
            _draw(result)
        finally:
            drawn.set()
        if fitted:
            export.write(model, fitted, folder / "export")
        _report(name, result)
        executing.result()


def _draw(result: Result) -> None:
    from matplotlib import rc_context

    from candlewick.analysis import figures
    from candlewick.reporting.theme import save

    with rc_context():  # the theme must not outlast the call
        save(figures.of(result), result.folder / "figures")


def _report(name: str, result: Result) -> None:
    from candlewick.reporting import claims, page

    ledger = claims.ledger(claims.declared(RESOURCES / "claims.yaml"), {name: result.summary})
    text = page.render(WORKFLOW / "report" / "report.html.j2", {name: result.folder}, ledger)
    files.write_text(result.folder / "report.html", text)
