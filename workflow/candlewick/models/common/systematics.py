"""Derivatives of systematics, in the form that Stan reads."""

from typing import Any

import numpy as np

TILES, LEAST_HEIGHT = 128, 32


def stan_data(derivatives: np.ndarray) -> dict[str, Any]:
    """Derivatives (measurement, supernova, systematic) as dense tiles: `systematics_data.stan`.

    Most systematics touch one survey. Measurements that share theirs go into one tile, which has
    columns for those alone. That is several times faster than a sparse or a full matrix.
    """
    _, size, sources = derivatives.shape
    rows = derivatives.reshape(3 * size, sources)
    moved = np.flatnonzero(rows.any(axis=1))
    if moved.size:
        is_used = rows[moved] != 0
        commonest_last = np.argsort(is_used.sum(axis=0), kind="stable")
        moved = moved[np.lexsort(is_used.T[commonest_last])]
    height = max(-(-moved.size // TILES), LEAST_HEIGHT)
    tiles = [rows[moved[first : first + height]] for first in range(0, moved.size, height)]
    used = [np.flatnonzero(tile.any(axis=0)) for tile in tiles]
    start = np.cumsum([0, *map(len, used)])
    columns = np.zeros((height, start[-1]))
    for tile, own, first in zip(tiles, used, start, strict=False):
        columns[: len(tile), first : first + len(own)] = tile[:, own]
    place = np.full(3 * size, height * len(tiles))
    place[moved] = np.arange(moved.size)
    return {
        "n_tiles": len(tiles),
        "tile_height": height,
        "tile_start": start + 1,
        "tile_columns": columns,
        "tile_source": np.concatenate([np.zeros(0, int), *used]) + 1,
        "shift_of": place + 1,
    }
