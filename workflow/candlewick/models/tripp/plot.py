"""The figures of a Tripp fit."""

from collections.abc import Iterator

from candlewick.models.common import plot_studies
from candlewick.reporting.corner import corner
from candlewick.reporting.figures import Captioned
from candlewick.reporting.hubble import hubble
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Crosses were clipped.", rejected=result.supernovae["clipped"])
    names = [*result.cosmology, "M_B", "alpha", "beta", "delta_0", "delta_ratio"]
    yield corner("corner", result, names, "Cosmology and standardisation.")
    yield from plot_studies.figures(result)
