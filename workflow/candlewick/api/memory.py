"""Python's keyword arguments as settings, among which tables and matrices may be in memory."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from candlewick.core.options import nested
from candlewick.data import correlated
from candlewick.data.formats import sheet

_MAY_BE_IN_MEMORY = ("covariance", "systematics", "metadata")


def plain(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments as `--set` would have given them, or as what stands in a file's place."""
    return nested([(key, _held(key, value)) for key, value in given.items()])


def _held(key: str, value: Any) -> Any:
    is_pinned = isinstance(value, Mapping) and "repo" in value
    if (
        key not in _MAY_BE_IN_MEMORY
        or is_pinned
        or isinstance(value, bool | str | os.PathLike | None)
    ):
        return _plain(value)
    return correlated.Matrix.of(value) if key == "covariance" else sheet.placed(value, key)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
