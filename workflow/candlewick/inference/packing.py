"""A dense metric for a model's global parameters, fitted from gradients as well as draws.

Stan's own dense metric needs many more draws. So a model may hold its globals in one vector
`packed`, declared first, and read them through an affine map that is data
(`stan/functions/packed_data.stan`). Warm-up fits that map.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from candlewick.inference.problem import Start

UNBOUNDED = 1e4  # in spreads: where a missing bound is put, so that one formula serves all
PRIOR_DRAWS = 5  # the weight of the map so far against a window's evidence
WARMED = "warmed_"  # begins the keys of what a shared warm-up found


def pack(parts: Mapping[str, Start]) -> tuple[dict[str, Any], Start]:
    """The Stan data for these named blocks, and the start of `packed`.

    Each block's place goes to Stan as `at_<name>`: its first index, from 1, and its size.
    So their order means nothing, and a block that is switched off has size zero.
    """
    value, spread, lower, upper = np.hstack(
        [np.reshape(list(vars(part).values()), (4, -1)) for part in parts.values()]
    )
    spread = np.minimum(spread, (upper - lower) / 3)
    value = np.clip(value, lower, upper)
    sizes = np.array([part.value.size for part in parts.values()])
    places = np.column_stack([1 + np.cumsum(sizes) - sizes, sizes])
    data = {
        **{f"at_{name}": place for name, place in zip(parts, places, strict=True)},
        "n_packed": len(value),
        "packed_centre": value,
        "packed_factor": np.diag(spread),
        "packed_lower": np.where(np.isfinite(lower), lower, value - UNBOUNDED * spread),
        "packed_upper": np.where(np.isfinite(upper), upper, value + UNBOUNDED * spread),
        "packed_spread": spread,
    }
    return data, Start.near(np.zeros(len(value)), 1.0)


def block(data: Mapping[str, Any], name: str) -> slice:
    """Where the block of this name lies in `packed`."""
    first, size = data[f"at_{name}"]
    return slice(first - 1, first - 1 + size)


def places(data: Mapping[str, Any], names: Iterable[str]) -> list[int]:
    """Where the first element of each of these blocks lies."""
    return [block(data, name).start for name in names]


def map_of(data: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The part of the data that warm-up may choose; nothing, for a model with no `packed`."""
    return {k: data[k] for k in data if k in ("packed_centre", "packed_factor") or _is_of_lobes(k)}


def warmed(data: Mapping[str, Any]) -> dict[str, Any]:
    """The metric and the step that `warm_up.shared` put there, if any."""
    return {key.removeprefix(WARMED): data[key] for key in data if key.startswith(WARMED)}


def for_stan(data: Mapping[str, Any]) -> dict[str, Any]:
    """The data without what only Python reads."""
    return {key: data[key] for key in data if not (_is_of_lobes(key) or key.startswith(WARMED))}


def _is_of_lobes(key: str) -> bool:
    return key == "lobe_peaks" or key.startswith("curve_")


def remap(data: Mapping[str, Any], centre: np.ndarray, factor: np.ndarray) -> dict[str, np.ndarray]:
    """The map whose centre and factor are these in the present coordinates of `packed`."""
    return {"packed_centre": free(data, centre), "packed_factor": data["packed_factor"] @ factor}


def free(data: Mapping[str, Any], packed: np.ndarray) -> np.ndarray:
    """The values of the Stan variable `free` at these rows of `packed`."""
    return data["packed_centre"] + packed @ data["packed_factor"].T


def unmap(data: Mapping[str, Any], free: np.ndarray) -> np.ndarray:
    """The values of `packed` that give these rows of `free`."""
    return np.linalg.solve(data["packed_factor"], (free - data["packed_centre"]).T).T


def clamp(data: Mapping[str, Any], free: np.ndarray) -> np.ndarray:
    """`free` within its bounds, as `stan/functions/packing.stan` puts it there."""
    lower, upper, softness = (data[f"packed_{key}"] for key in ("lower", "upper", "spread"))
    above, beyond = (np.logaddexp(0, (free - bound) / softness) for bound in (lower, upper))
    return lower + softness * (above - beyond)


def values(data: Mapping[str, Any], free: np.ndarray) -> np.ndarray:
    """What Stan makes of `free`: clamped to its bounds, and exponentiated where it is a log."""
    bounded = clamp(data, free)
    return np.exp(bounded, out=bounded, where=data["packed_is_log"] > 0)


def refit(
    factor: np.ndarray, positions: np.ndarray, gradients: np.ndarray, dense: bool
) -> np.ndarray:
    """A better factor, from draws of the mapped vector and the log density's gradients there.

    It takes the geometric mean of the draws' covariance and the inverse covariance of the
    gradients. For a Gaussian that is exact from few draws, and even before they have mixed.
    """
    whitened = np.linalg.solve(factor, positions.T).T
    spread, steepness = _covariance(whitened), _covariance(gradients @ factor)
    if not dense:
        return factor * (np.diag(spread) / np.diag(steepness)) ** 0.25
    root, inverse_root = _power(steepness, 0.5), _power(steepness, -0.5)
    return factor @ _power(inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root, 0.5)


def _covariance(rows: np.ndarray) -> np.ndarray:
    centred = rows - rows.mean(axis=0)
    return (centred.T @ centred + PRIOR_DRAWS * np.eye(rows.shape[1])) / (len(rows) + PRIOR_DRAWS)


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T
