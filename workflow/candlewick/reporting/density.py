"""Kernel density estimates that stay unbiased at a parameter's bounds."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

LEVELS = (0.683, 0.954)
FEWEST_FOR_GETDIST = 200  # distinct draws
AT_A_BOUND = 0.3  # sd that hold the last 1% of the draws; for a Gaussian, about 1


def reflected(
    columns: Sequence[np.ndarray], bins: int = 120
) -> tuple[list[np.ndarray], np.ndarray]:
    """Grid centres along each axis, and the density of the draws on that grid.

    No mass leaks past the draws' extremes, which may be a prior's bounds. A pair goes to
    GetDist (Lewis 2019), whose kernel follows a thin or curved ridge. Anything else is reflected
    through those (Rubin et al. 2015, footnote 27), with a Gaussian kernel of Scott's width.
    """
    draws = np.column_stack(columns)
    size, dimensions = draws.shape
    counts, edges = np.histogramdd(draws, bins=bins, density=True)
    centres = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
    steps = np.array([edge[1] - edge[0] for edge in edges])
    if dimensions == 2 and _fills_the_plane(draws):
        height = _by_getdist(draws, centres)
        return centres, height / (height.sum() * steps.prod())
    width = draws.std(axis=0) * size ** (-1 / (dimensions + 4))
    return centres, ndimage.gaussian_filter(counts, width / steps, mode="reflect")


def _fills_the_plane(draws: np.ndarray) -> bool:
    """GetDist finds no kernel for a few points, or for a line."""
    distinct = min(len(np.unique(column)) for column in draws.T)
    return distinct >= FEWEST_FOR_GETDIST and abs(np.corrcoef(draws.T)[0, 1]) < 0.999


def _by_getdist(draws: np.ndarray, centres: list[np.ndarray]) -> np.ndarray:
    import getdist

    getdist.chains.print_load_details = False
    low, span = draws.min(axis=0), np.ptp(draws, axis=0)
    scaled = (draws - low) / span
    # A bound keeps the kernel from leaning with a ridge, so GetDist is told only of real ones.
    gaps = np.abs(np.quantile(scaled, [0.01, 0.99], axis=0).T - [0, 1])
    ends = np.where(gaps < AT_A_BOUND * scaled.std(axis=0)[:, None], [0, 1], np.array(None))
    unit = getdist.MCSamples(samples=scaled, names=["x", "y"], ranges={"x": ends[0], "y": ends[1]})
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)  # its advice on settings, which no user can act on
    try:
        found = unit.get2DDensity("x", "y", fine_bins_2D=len(centres[0]))
    finally:
        logging.disable(before)
    x, y = (
        (centre - start) / width for centre, start, width in zip(centres, low, span, strict=True)
    )
    return np.maximum(found.Prob(x, y, grid=True), 0)


def thresholds(density: np.ndarray, levels: Sequence[float] = LEVELS) -> np.ndarray:
    """The densities whose contours enclose each level of probability."""
    ordered = np.sort(density, axis=None)[::-1]
    return ordered[np.searchsorted(np.cumsum(ordered) / ordered.sum(), levels)]
