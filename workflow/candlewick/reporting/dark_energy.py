"""The figures that any cosmological model gains from probes."""

from collections.abc import Iterator

from candlewick.reporting import overlay
from candlewick.reporting.figures import Captioned
from candlewick.reporting.plot_probes import lcdm_residuals
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    metrics = result.summary["metrics"]
    if "probes" in metrics:
        yield lcdm_residuals(result)
        if "wa" in result.cosmology:
            yield overlay.w0_wa("w0_wa", {"": {"Supernovae and probes": result}})
