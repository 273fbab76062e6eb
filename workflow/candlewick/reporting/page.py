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
from markupsafe import Markup
from PIL import Image

from candlewick.core import files
from candlewick.cosmology import BOUNDS
from candlewick.errors import count, some
from candlewick.reporting import csv_text, marks, symbols, theme
from candlewick.reporting.claims import KINDS, VERDICTS, counts
from candlewick.reporting.numbers import decimals, with_error

_HUBBLE = ("hubble", "hubble_cross_validation", "hubble_resubstitution")  # the best first
Summary = Mapping[str, Any]

MODELS = {
    "unity_dust": "UNITY with dust",
    "unity": "UNITY (2015)",
    "chi2": "\N{GREEK SMALL LETTER CHI}\N{SUPERSCRIPT TWO} of distances",
    "tripp": "Tripp standardisation",
    "beams": "BEAMS",
    "nir": "Near-infrared model",
    "selection": "Toy models of selection",
}
_PROBES = {"desi_dr2": "DESI's BAO", "cmb": "the CMB"}


WHOLE = 60  # a file of at most this many rows is shown whole
HEAD = 10  # and a longer one by this many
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
    environment.globals.update(symbol=symbols.of, KINDS=KINDS, VERDICTS=VERDICTS)
    environment.filters.update(
        parameter=symbols.parameter, heading=symbols.heading, prose=symbols.prose
    )
    page = environment.from_string(Path(template).read_text(encoding="utf-8"))
    analyses = [_section(name, Path(folder)) for name, folder in folders.items()]
    overlaid = [one for folder in overlays for one in _figures(Path(folder), "")]
    papers = claims.groupby("paper") if len(claims) else ()
    return page.render(
        analyses=analyses,
        featured=_featured([one for section in analyses for one in section["figures"]], overlaid),
        overlays=overlaid,
        claims=_tally(claims),
        papers={paper: _tally(rows) for paper, rows in papers},
    )


def _featured(pictures: list[Picture], overlaid: list[Picture]) -> list[Picture]:
    """The first Hubble diagram, and beside it the w0-wa plane or else that fit's corner plot."""
    first = next((one.analysis for one in pictures if one.key in _HUBBLE), None)
    own = {one.key: one for one in pictures if one.analysis == first}
    hubble = [own[key] for key in _HUBBLE if key in own]
    planes = [one for one in pictures if one.key == "w0_wa"]
    corners = [one for key, one in own.items() if key == "corner"]
    return hubble[:1] + [*overlaid, *planes, *corners][:1]


def _tally(claims: pd.DataFrame) -> dict[str, Any]:
    rows = files.plain(claims.to_dict("records"))
    tested = [row for row in rows if row["verdict"] != "not_run"]
    return {
        "tested": tested,
        "differing": [row for row in tested if row["verdict"] == "differs"],
        "untested": [row for row in rows if row["verdict"] == "not_run"],
        "by_kind": counts(claims).to_dict("index") if rows else {},
    }


def _section(name: str, folder: Path) -> dict[str, Any]:
    summary = files.read_json(folder / "summary.json")
    metrics, provenance = summary["metrics"], summary["provenance"]
    minor = {k: v for k, v in summary["parameters"].items() if "[" in k or k.startswith("rho_")}
    return {
        "name": name,
        "summary": summary,
        "method": method(summary),
        "estimates": estimates(summary),
        "sentences": sentences(summary),
        "is_simulated": summary["data"]["credit"] == "simulated" or bool(metrics.get("truth")),
        "statistical": marks.STATISTICAL * marks.is_statistical(summary),
        "warnings": marks.warnings(summary),
        "remarks": [one for one in summary["remarks"] if not one.startswith(marks.WARNING)],
        "main": {k: v for k, v in summary["parameters"].items() if k not in minor},
        "others": minor,
        "metrics": scalars(metrics),
        "comparison": further_fits(metrics),
        "tables": [*of_metrics(metrics), *of_files(folder, metrics)],
        "provenance": yaml.safe_dump(
            dict(sorted(provenance.items(), key=lambda item: item[0] == "options")),
            sort_keys=False,
            allow_unicode=True,
        ),
        "figures": _figures(folder / "figures", name),
    }


def _figures(folder: Path, analysis: str) -> list[Picture]:
    captions = theme.captions(folder).items()
    return [Picture(key, text, analysis, *embed(folder / f"{key}.png")) for key, text in captions]


@dataclass(frozen=True)
class Estimate:
    label: Markup
    value: str
    unit: str = ""
    truth: str = ""  # of a simulation


def estimates(summary: Summary) -> list[Estimate]:
    """The cosmology; or else the peak magnitudes, or the first few of whatever was fitted."""
    parameters, truth = summary["parameters"], summary["metrics"].get("truth", {})
    names = [name for name in parameters if name in (*BOUNDS, "H0")]
    names = names or [name for name in parameters if name.startswith("mean_M")]
    found = []
    for name in names or list(parameters)[:3]:
        symbol, true = symbols.of(name), truth.get(name)
        value = with_error(parameters[name]["mean"], parameters[name]["sd"])
        found.append(
            Estimate(
                symbols.parameter(name),
                re.sub("^-", "\N{MINUS SIGN}", value),
                symbol.unit if symbol else "",
                with_error(true, None) if isinstance(true, int | float) else "",
            )
        )
    return found


def method(summary: Summary) -> Markup:
    """The model, the cosmology, and any other data that were fitted with the supernovae."""
    options = summary["provenance"].get("options", {}).get("options", {})
    parts: list[str] = [MODELS.get(summary["model"]) or summary["model"]]
    if summary["metrics"].get("corrected") and summary["model"] != "selection":
        parts.append("reweighted")
    cosmology = options.get("cosmology", "")
    if (dark := symbols.BEFORE_CDM.get(cosmology.removeprefix("flat_"))) and (
        "omega_m" in summary["parameters"]
    ):
        shape = "flat" if cosmology.startswith("flat_") else "curved"
        parts.append(Markup("{} {}CDM").format(shape, symbols.maths(dark)))
    others = [_PROBES.get(str(probe), "your own BAO") for probe in options.get("probes", ())]
    others += ["calibrators"] * bool(options.get("calibrators"))
    others += ["an outside prior"] * bool(options.get("cosmology_prior"))
    if others:
        parts.append(f"with {' and '.join(others)}")
    return Markup(", ").join(parts)


def sentences(summary: Summary) -> list[Markup]:
    """Those of its metrics that are results in themselves."""
    metrics, found = summary["metrics"], []
    if (sigma := metrics.get("lcdm_sigma")) is not None:
        found.append(f"The result is {sigma:.1f} sigma from flat LCDM.")
    if (error := metrics.get("err_632")) is not None:
        size = with_error(error, metrics.get("err_632_err"))
        found.append(f"Cross-validated distances have an error of {size} mag.")
    return list(map(symbols.prose, found))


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
    text = csv_text.unguarded(text)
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
