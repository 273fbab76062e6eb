"""Systematics whose shifts do not depend on the measurements that they move.

A shift that is worked out on each supernova's own fit grows with its colour, say. It then narrows
or widens the catalogue, and a likelihood would accept a wrong calibration to narrow it. That pull
grows with the number of supernovae. So each becomes the shift of an average one in its place.
"""

from dataclasses import replace

import numpy as np

from candlewick.cosmology import FIDUCIAL
from candlewick.data.catalogue import Catalogue
from candlewick.data.redshifts import numbers
from candlewick.data.table import PUBLISHED
from candlewick.errors import some

NEIGHBOURS, FEWEST = 200, 40  # in a sample and in redshift, which share one dependence
# A dependence is removed if it pulls by this many sigma of the prior, and is as significant.
HARMFUL, SIGNIFICANT = 0.3, 4.0


def steadied(catalogue: Catalogue) -> Catalogue:
    """Less any harmful part of its derivatives that follows each supernova's own measurements."""
    table, found, names = catalogue.table, catalogue.derivatives, list[str]()
    z, z_host = numbers(table.rows, "z", "z_host")
    faintness = table["mb"] - table.grid().moduli(FIDUCIAL)
    own = np.column_stack([faintness, table["x1"], table["c"], np.nan_to_num(z - z_host)])
    place = np.where(np.isnan(z_host), z, z_host)
    order = np.lexsort(np.array([place, catalogue.sample_of]))
    for source, name in enumerate(catalogue.systematics):
        # These are changes of bias corrections, which bend with colour and host as the residuals
        # do. A straight line would take that for a dependence on mB, and so put one in.
        if name.startswith(PUBLISHED):
            continue
        moved = order[found[:, order, source].any(axis=0)]
        parts = [
            (rows, *_dependence(place[rows], own[rows], found[:, rows, source].T))
            for sample in np.split(moved, 1 + np.flatnonzero(np.diff(catalogue.sample_of[moved])))
            if len(sample) >= FEWEST
            for rows in np.array_split(sample, max(1, len(sample) // NEIGHBOURS))
        ]
        pull, variance = np.sum([np.zeros(2), *(part[2] for part in parts)], axis=0)
        if abs(pull) > max(HARMFUL, SIGNIFICANT * np.sqrt(variance)):
            found = found if names else found.copy()
            names.append(name)
            for rows, following, _ in parts:
                found[:, rows, source] -= following.T
    remark = f"shifts that follow each fit's own values are averaged over those: {some(names)}"
    return replace(
        catalogue, derivatives=found, remarks=catalogue.remarks + (remark,) * bool(names)
    )


def _dependence(
    z: np.ndarray, own: np.ndarray, shifts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The part of the `shifts` that follows the `own` measurements at one redshift; and the log
    Jacobian that a likelihood would lack for one sigma, with its variance."""
    trend = np.vander(np.log1p(z) - np.log1p(z).mean(), 3)
    own, shifts = (one - trend @ np.linalg.lstsq(trend, one)[0] for one in (own, shifts))
    inverse = np.linalg.pinv(own.T @ own, 1e-10, hermitian=True)
    slopes = inverse @ own.T @ shifts
    following = own @ slopes
    noise = np.cov((shifts - following).T)
    return following, np.array(
        [len(z) * np.trace(slopes), len(z) ** 2 * np.sum(inverse[:3, :3] * noise)]
    )
