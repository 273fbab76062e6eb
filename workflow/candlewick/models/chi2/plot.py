"""The figures of a fit to distances."""

from collections.abc import Iterator

from candlewick.models.common import plot_studies
from candlewick.reporting.corner import corner
from candlewick.reporting.figures import Captioned
from candlewick.reporting.hubble import hubble
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Distances are shifted by the fitted offset; errors are the diagonal's.")
    names = [*result.cosmology, "H0", "mu_offset"]
    yield corner("corner", result, names, "Cosmology and the offset.")
    yield from plot_studies.figures(result)
