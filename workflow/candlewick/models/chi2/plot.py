"""The figures of a fit to distances."""

from collections.abc import Iterator

from candlewick.reporting import gallery
from candlewick.reporting.plot_distances import hubble
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned


def figures(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Distances are shifted by the fitted offset; errors are the diagonal's.")
    names = [*result.cosmology, "H0", "mu_offset"]
    yield corner("corner", result, names, "Cosmology and the offset.")
    yield from gallery.of_studies(result)
