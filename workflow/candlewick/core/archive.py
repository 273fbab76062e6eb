"""The file that carries arrays and their notes from one job to the next, without pickles."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from candlewick.core import files

Content = tuple[dict[str, Any], dict[str, dict[str, np.ndarray]]]


def write(path: files.PathLike, notes: Mapping[str, Any], **groups: Mapping[str, Any]) -> None:
    """Store JSON-like `notes` and named groups of arrays as one .npz file."""
    header = {"format": files.FORMAT, "notes": files.plain(notes), "groups": list(groups)}
    arrays: dict[str, Any] = {
        f"{group}/{name}": np.asarray(array)
        for group, members in groups.items()
        for name, array in members.items()
    }
    with files.atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez(stream, header=json.dumps(header), allow_pickle=False, **arrays)


def read(path: files.PathLike) -> Content:
    """The notes and the groups that `write` stored, each in its original order."""
    try:
        with np.load(Path(path), allow_pickle=False) as stored:
            header = json.loads(stored["header"].item())
            files.check_format(header["format"], path)
            groups: dict[str, dict[str, np.ndarray]] = {group: {} for group in header["groups"]}
            for key in stored.files:
                if key != "header":
                    group, name = key.split("/", 1)
                    groups[group][name] = stored[key]
        return header["notes"], groups
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise files.Damaged(path) from None
