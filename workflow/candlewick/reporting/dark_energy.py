"""The figures that any cosmological model gains from probes, calibrators or systematics."""

from collections.abc import Iterator

from candlewick.reporting import overlay
from candlewick.reporting.figures import Captioned
from candlewick.reporting.plot_budget import error_budget
from candlewick.reporting.plot_ladder import calibrators
from candlewick.reporting.plot_probes import lcdm_residuals
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    metrics = result.summary["metrics"]
    if "probes" in metrics:
        yield lcdm_residuals(result)
        if "wa" in result.cosmology:
            yield overlay.w0_wa("w0_wa", {"": {"Supernovae and probes": result}})
    if "calibrator" in result.supernovae:
        yield calibrators(result)
    if "error_budget" in metrics:
        yield error_budget(metrics["error_budget"])
