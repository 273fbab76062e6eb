"""The report: one self-contained HTML page."""

import base64
import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from PIL import Image

from candlewick.core import files
from candlewick.cosmology import BOUNDS
from candlewick.errors import count, some
from candlewick.reporting import csv_text, marks, symbols, theme
from candlewick.reporting.claims import KINDS, VERDICTS
from candlewick.reporting.numbers import decimals, with_error

_HUBBLE = ("hubble", "hubble_cross_validation", "hubble_resubstitution")  # the best first
WHOLE = 60  # a file of at most this many rows is shown whole
HEAD = 10  # and a longer one by this many
_FURTHER = ("comparison", "leave_one_out")  # fits, which have sections of their own
_TEXT = ("name", "sample")
_DECIMAL = re.compile(r"-?\d+(\.\d+(e[-+]\d+)?|e[-+]\d+)")

Row = Mapping[str, Any]


@dataclass(frozen=True)
class Picture:
    key: str
    caption: str
    analysis: str  # empty for an overlay of several
    uri: str
    width: int
    height: int


def render(
    template: files.PathLike,
    folders: Mapping[str, files.PathLike],
    claims: pd.DataFrame,
    overlays: Sequence[files.PathLike] = (),
) -> str:
    """The page for the analyses in `folders`, by name, of which the first is its headline.

    `overlays` are folders of figures.
    """
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(with_error=with_error, decimals=decimals, some=some, count=count)
    environment.globals.update(symbols=symbols, marks=marks, KINDS=KINDS, VERDICTS=VERDICTS)
    page = environment.from_string(Path(template).read_text(encoding="utf-8"))
    analyses = [_section(name, Path(folder)) for name, folder in folders.items()]
    overlaid = [one for folder in overlays for one in _figures(Path(folder), "")]
    return page.render(
        analyses=analyses,
        featured=_featured([one for section in analyses for one in section["figures"]], overlaid),
        overlays=overlaid,
        # A ledger written before rows had kinds does not say, and gets the weaker one.
        claims=[{"kind": "consistency"} | row for row in files.plain(claims.to_dict("records"))],
    )


def _featured(pictures: list[Picture], overlaid: list[Picture]) -> list[Picture]:
    """The first Hubble diagram, and beside it the w0-wa plane or else that fit's corner plot."""
    first = next((one.analysis for one in pictures if one.key in _HUBBLE), None)
    own = {one.key: one for one in pictures if one.analysis == first}
    hubble = [own[key] for key in _HUBBLE if key in own]
    planes = [one for one in pictures if one.key == "w0_wa"]
    corners = [one for key, one in own.items() if key == "corner"]
    return hubble[:1] + [*overlaid, *planes, *corners][:1]


def _section(name: str, folder: Path) -> dict[str, Any]:
    summary = files.read_json(folder / "summary.json")
    metrics, parameters = summary["metrics"], summary["parameters"]
    leading = [key for key in parameters if key in (*BOUNDS, "H0", "f_sigma8")]
    leading = leading or [key for key in parameters if key.startswith("mean_M")]
    hidden = ("study", "setting", "warning")  # the name says two, and the page opens with warnings
    fits = metrics.get("comparison", {}).values()
    options_last = dict(sorted(summary["provenance"].items(), key=lambda one: one[0] == "options"))
    return {
        "name": name,
        "summary": summary,
        "leading": leading or list(parameters)[:3],
        "minor": [key for key in parameters if "[" in key or key.startswith("rho_")],
        "warnings": marks.warnings(summary),
        "metrics": of_rows("", [_scalars(metrics)]),
        "comparison": of_rows("", [{k: row[k] for k in row if k not in hidden} for row in fits]),
        "left_out": of_rows("", list(metrics.get("leave_one_out", {}).values())),
        "validation": _validation(metrics.get("validation", {})),
        "tables": [*of_metrics(metrics), *of_files(folder, metrics)],
        "provenance": yaml.safe_dump(options_last, sort_keys=False, allow_unicode=True),
        "figures": _figures(folder / "figures", name),
    }


def _validation(found: Row) -> list["Shown"]:
    """Its tables of parameters and of samples."""
    groups = (found.get(key, {}).items() for key in ("parameters", "samples"))
    return [of_rows("", [{"": name, **row} for name, row in rows]) for rows in groups if rows]


def _figures(folder: Path, analysis: str) -> list[Picture]:
    captions = theme.captions(folder).items()
    return [Picture(key, text, analysis, *embed(folder / f"{key}.png")) for key, text in captions]


@dataclass(frozen=True)
class Shown:
    """A table as text, short enough for a page."""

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


def of_metrics(metrics: Row) -> Iterator[Shown]:
    """The metrics that are groups of numbers."""
    for title, group in metrics.items():
        if title not in _FURTHER and isinstance(group, dict) and (rows := list(_leaves(group))):
            yield of_rows(title, rows[:HEAD] if len(rows) > 5 * WHOLE else rows, len(rows))


def of_files(folder: Path, metrics: Row) -> Iterator[Shown]:
    """Every CSV file with rows, but for the further fits, which the summary holds too."""
    # Snakemake leaves behind the outputs of settings that have since been removed.
    skipped = {f"{name}.csv" for name in _FURTHER}
    if "corrected" not in metrics:
        skipped.add("weights.csv")
    if "validation" not in metrics:
        skipped.add("validation.csv")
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
    text = csv_text.unguarded(text)
    if key not in _TEXT and _DECIMAL.fullmatch(text):
        return float(text)
    return (text == "True") if key not in _TEXT and text in ("True", "False") else text or None


def _scalars(group: Row) -> dict[str, Any]:
    return {key: value for key, value in group.items() if not isinstance(value, dict | list)}


def _leaves(group: Row, path: tuple[str, ...] = ()) -> Iterator[Row]:
    """A row for each innermost mapping, named by the keys that lead to it."""
    if own := _scalars(group):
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


def embed(png: Path) -> tuple[str, int, int]:
    """Its URI and size. 256 colours take a third of the bytes, and keep every pixel in place."""
    with Image.open(png) as image:
        reduced = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    # The paper is averaged with the faintest inks, and would show as a grey box.
    reduced.putpalette([255 if level > 251 else level for level in reduced.getpalette() or []])
    stream = io.BytesIO()
    reduced.save(stream, "png")
    encoded = base64.b64encode(stream.getvalue()).decode()
    return f"data:image/png;base64,{encoded}", *reduced.size
