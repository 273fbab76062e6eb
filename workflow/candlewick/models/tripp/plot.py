"""The figures of a Tripp fit."""

from collections.abc import Iterator

from candlewick.reporting import gallery
from candlewick.reporting.plot_distances import hubble
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned


def figures(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Crosses were clipped.", rejected=result.supernovae["clipped"])
    names = [*result.cosmology, "M_B", "alpha", "beta", "delta_0", "delta_ratio"]
    yield corner("corner", result, names, "Cosmology and standardisation.")
    yield from gallery.of_studies(result)
