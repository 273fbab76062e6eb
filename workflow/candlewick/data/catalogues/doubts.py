"""Input that is possible, but more likely a mistake: a fit refuses it until the user accepts it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from candlewick.data.catalogues.table import Table
from candlewick.data.options import Doubtful
from candlewick.errors import InputError


@dataclass(frozen=True)
class Doubt:
    topic: Doubtful
    text: str  # what was found, and the cure if it is a mistake


def noted(table: Table, doubts: Iterable[Doubt]) -> Table:
    """A table can still be looked at, so its doubts wait in its origin for `refuse`."""
    remarks, waiting = list(table.remarks), list(table.origin.get("doubts", ()))
    for doubt in doubts:
        if doubt.topic in table.origin.get("accept", ()):
            remarks.append(f"accepted ({doubt.topic}): {doubt.text}")
        else:
            waiting.append(
                f"{doubt.text}. If the table is right as it is, give its dataset the key "
                f"accept: [{doubt.topic}]"
            )
            remarks.append(f"WARNING: a fit will refuse this: {waiting[-1]}")
    origin = {**table.origin, "doubts": waiting} if waiting else table.origin
    return replace(table, remarks=tuple(remarks), origin=origin)


def refuse(table: Table) -> Table:
    """The table, if it has no doubt that the user has not accepted."""
    if waiting := table.origin.get("doubts"):
        path = table.origin.get("inputs", {}).get("file", {}).get("name", "the table")
        raise InputError("\n".join(f"{path}: {text}." for text in waiting))
    return table
