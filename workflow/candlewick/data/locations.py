"""Where a dataset's files are, once the workflow has fetched the public ones."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import reader
from candlewick.data.options import Pinned, Source


def fetched(source: Source, folder: PathLike) -> dict[str, Path]:
    """Role -> path, for the pinned files that rule `fetch` put in `folder`."""
    places = source.locations().items()
    return {
        role: Path(folder, role, place.name) for role, place in places if isinstance(place, Pinned)
    }


def event_lists(sources: Mapping[str, Any], inputs: Sequence[PathLike]) -> dict[str, pd.DataFrame]:
    """Datasets of simulated events, by name. Each input is its file, or its fetched folder."""
    lists = {}
    for (name, given), place in zip(sources.items(), inputs, strict=True):
        source = Source(**given)
        path = fetched(source, place).get("file", place)
        lists[name] = reader.read(path, "events", layout=source).rows
    return lists
