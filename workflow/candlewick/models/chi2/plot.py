"""The figures of a fit to distances."""

from collections.abc import Iterator

from candlewick.reporting.corner import corner
from candlewick.reporting.figures import Captioned
from candlewick.reporting.hubble import hubble
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Distances are shifted by the fitted offset; errors are the diagonal's.")
    yield corner("corner", result, [*result.cosmology, "mu_offset"], "Cosmology and the offset.")
