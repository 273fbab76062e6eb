"""An analysis's tables as text, short enough for a page."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from candlewick.reporting.numbers import with_error

WHOLE = 60  # a file of at most this many rows is shown whole
HEAD = 10  # and a longer one by this many
_TEXT = ("name", "sample")
_DECIMAL = re.compile(r"-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)")

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Shown:
    title: str
    columns: list[str]
    rows: list[list[str]]
    length: int  # of the whole table


def of_rows(title: str, rows: Sequence[Row], length: int | None = None) -> Shown:
    """Each `x_err` joins its `x`, and a column with nothing in it is dropped."""
    keys = dict.fromkeys(key for row in rows for key, value in row.items() if value is not None)
    columns = [key for key in keys if not (key.endswith("_err") and key[:-4] in keys)]
    cells = [[_cell(row, key) for key in columns] for row in rows]
    return Shown(title, columns, cells, len(rows) if length is None else length)


def further_fits(metrics: Row) -> Shown:
    hidden = ("study", "setting", "warning")  # the name says two, and the page opens with warnings
    rows = metrics.get("comparison", {}).values()
    return of_rows("Further fits", [{k: row[k] for k in row if k not in hidden} for row in rows])


def scalars(metrics: Row) -> dict[str, str]:
    shown = of_rows("", [{k: v for k, v in metrics.items() if not isinstance(v, dict | list)}])
    return dict(zip(shown.columns, shown.rows[0], strict=True))


def of_metrics(metrics: Row) -> Iterator[Shown]:
    """The metrics that are groups of numbers."""
    for title, group in metrics.items():
        if title != "comparison" and isinstance(group, dict) and (rows := list(_leaves(group))):
            yield of_rows(title, rows[:HEAD] if len(rows) > 5 * WHOLE else rows, len(rows))


def of_files(folder: Path, metrics: Row) -> Iterator[Shown]:
    """Every CSV file with rows, but for the further fits, which the summary holds too."""
    # Snakemake leaves behind the outputs of settings that have since been removed.
    skipped = {"comparison.csv"}
    if "corrected" not in metrics:
        skipped.add("weights.csv")
    if not any("fits" in row for row in metrics.get("comparison", {}).values()):
        skipped |= {"surveys.csv", "realisations.csv", "stacked.csv"}
    for path in (*sorted(folder.glob("tables/[!.]*.csv")), *sorted(folder.glob("[!.]*.csv"))):
        name = path.relative_to(folder).as_posix()
        if name not in skipped and (shown := _of_file(name, path)).length:
            yield shown


def _of_file(title: str, path: Path) -> Shown:
    """Streamed, because a catalogue may have millions of rows."""
    with path.open(encoding="utf-8", errors="replace", newline="") as stream:
        lines = csv.reader(stream)
        header, first = next(lines, []), list(islice(lines, WHOLE))
        length = len(first) + sum(1 for _ in lines)
    rows = [
        {key: _value(key, text) for key, text in zip(header, line, strict=False)}
        for line in (first if length <= WHOLE else first[:HEAD])
    ]
    return of_rows(title, rows, length)


def _value(key: str, text: str) -> Any:
    text = re.sub(r"^'(?=[=+\-@])", "", text)  # csv_text's guard against formulas
    if key not in _TEXT and _DECIMAL.fullmatch(text):
        return float(text)
    return (text == "True") if key not in _TEXT and text in ("True", "False") else text or None


def _leaves(group: Row, path: tuple[str, ...] = ()) -> Iterator[Row]:
    """A row for each innermost mapping, named by the keys that lead to it."""
    if own := {key: value for key, value in group.items() if not isinstance(value, dict | list)}:
        yield {"": ", ".join(path) or None} | own
    for key, value in group.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))


def _cell(row: Row, key: str) -> str:
    value, error = row.get(key), row.get(f"{key}_err")
    if isinstance(value, bool):
        return "yes" if value else "NO" if key == "converged" else "no"
    if value is None:
        return ""
    if isinstance(value, int | float) and isinstance(error, float):
        return with_error(value, error)
    text = with_error(value, None) if isinstance(value, float) else str(value)
    return text if error is None else f"{text} \N{PLUS-MINUS SIGN} {error}"
