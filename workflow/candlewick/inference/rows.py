"""The Stan data of some of a catalogue's supernovae, each with a weight.

Nothing is declared: an array is by row if its first axis has `N` entries. A supernova is one row,
or several in `rows_of_objects`. That, the peers, the tiles of systematics and the velocity modes
are laid out anew. The program weighs each supernova's log likelihood by `object_weight`, and
generates it as `log_likelihood`.
"""

from typing import Any

import numpy as np

from candlewick.inference.stan import Values

TILES, LEAST_HEIGHT = 128, 32
BY_PEER = ("peer_x1_shifts", "peer_c_shifts")


def take(data: Values, objects: np.ndarray, weights: np.ndarray | float = 1.0) -> dict[str, Any]:
    """The data of these supernovae, in this order.

    They are followed, at no weight, by any others that hold their peers.
    """
    ends = np.append(firsts(data), size := int(data["N"]))
    groups = np.unique(data["peer_of"][_rows_of(ends, objects)[0]])
    peers = data["peer"][groups - 1] - 1
    borrowed = np.setdiff1d(ends.searchsorted(peers, "right") - 1, objects)
    rows, supernova = _rows_of(ends, np.append(objects, borrowed))
    place, group = np.zeros(size, int), np.zeros(len(data["peer"]) + 1, int)
    place[rows], group[groups] = np.arange(len(rows)), np.arange(len(groups))
    return {
        **{k: v[rows] if np.shape(v)[:1] == (size,) else v for k, v in data.items()},
        **tiles(_derivatives(data, rows)),
        **_flow(data, rows),
        **layout(supernova if data["most_nodes"] else supernova[:0], supernova[-1] + 1),
        "N": len(rows),
        "object_weight": np.append(weights * data["object_weight"][objects], 0.0 * borrowed),
        "n_peers": len(groups),
        "peer": place[peers] + 1,
        **{key: data[key][groups - 1] for key in BY_PEER},
        "peer_of": group[data["peer_of"][rows]] + 1,  # any will do for a borrowed row
    }


def firsts(data: Values) -> np.ndarray:
    """The first row of each supernova."""
    size = int(data["n_objects"])
    return data["rows_of_objects"][:size] - 1 if data["most_nodes"] else np.arange(size)


def _rows_of(ends: np.ndarray, objects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their rows, and the place in `objects` of each one's supernova."""
    first, end = ends[objects], ends[objects + 1]
    supernova = np.repeat(np.arange(len(objects)), end - first)
    return np.arange(len(supernova)) + (end - np.cumsum(end - first))[supernova], supernova


def _flow(data: Values, rows: np.ndarray) -> dict[str, Any]:
    """The velocity modes of only those nearby supernovae that the rows name."""
    named = np.unique(np.append(data["flow_row"][rows], data["n_flow_rows"] + 1))
    return {
        "n_flow_rows": len(named) - 1,
        "flow_shifts": data["flow_shifts"][:, named[:-1] - 1],
        "flow_row": named.searchsorted(data["flow_row"][rows]) + 1,
    }


def _derivatives(data: Values, rows: np.ndarray) -> np.ndarray:
    """What `tiles` was given, for these rows."""
    places = np.reshape(data["shift_of"], (3, -1))[:, rows] - 1
    tile_of, within = np.divmod(places.ravel(), data["tile_height"])
    found, start = np.zeros((places.size, data["n_systematics"])), data["tile_start"] - 1
    for tile in np.unique(tile_of[tile_of < data["n_tiles"]]):
        own, columns = np.flatnonzero(tile_of == tile), slice(start[tile], start[tile + 1])
        sources = data["tile_source"][columns] - 1
        found[own[:, None], sources] = data["tile_columns"][within[own], columns]
    return found.reshape(*places.shape, data["n_systematics"])


def layout(supernova: np.ndarray, size: int) -> dict[str, Any]:
    """Every supernova's first row, then its second, and so on; one past the end if it has none."""
    counts = np.bincount(supernova, minlength=size)
    order = np.arange(counts.max())[:, None]
    rows = np.where(order < counts, np.cumsum(counts) - counts + order, len(supernova))
    return {"n_objects": size, "most_nodes": len(order), "rows_of_objects": rows.ravel() + 1}


def tiles(derivatives: np.ndarray) -> dict[str, Any]:
    """Derivatives (measurement, supernova, systematic) as dense tiles, for Stan.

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
    parts = [rows[moved[first : first + height]] for first in range(0, moved.size, height)]
    used = [np.flatnonzero(tile.any(axis=0)) for tile in parts]
    start = np.cumsum([0, *map(len, used)])
    columns = np.zeros((height, start[-1]))
    for tile, own, first in zip(parts, used, start, strict=False):
        columns[: len(tile), first : first + len(own)] = tile[:, own]
    place = np.full(3 * size, height * len(parts))
    place[moved] = np.arange(moved.size)
    return {
        "n_tiles": len(parts),
        "tile_height": height,
        "tile_start": start + 1,
        "tile_columns": columns,
        "tile_source": np.concatenate([np.zeros(0, int), *used]) + 1,
        "shift_of": place + 1,
    }
