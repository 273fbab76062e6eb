"""The report: one self-contained HTML page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from candlewick.core import files
from candlewick.errors import count, some
from candlewick.reporting import figures, findings, headline, marks, symbols, tables, typeset
from candlewick.reporting.claims import KINDS, VERDICTS, counts
from candlewick.reporting.embedding import Embedded, embed
from candlewick.reporting.numbers import decimals, with_error

_HUBBLE = ("hubble", "hubble_cross_validation", "hubble_resubstitution")  # the best first


@dataclass(frozen=True)
class Picture:
    key: str
    caption: str
    image: Embedded
    analysis: str  # empty for an overlay of several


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
        parameter=typeset.parameter, heading=typeset.heading, prose=typeset.prose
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
        "method": findings.method(summary),
        "estimates": findings.estimates(summary),
        "sentences": findings.sentences(summary),
        "is_simulated": summary["data"]["credit"] == "simulated" or bool(metrics.get("truth")),
        "statistical": marks.STATISTICAL * marks.is_statistical(summary),
        "warnings": headline.warnings(summary),
        "remarks": [one for one in summary["remarks"] if not one.startswith(headline.WARNING)],
        "main": {k: v for k, v in summary["parameters"].items() if k not in minor},
        "others": minor,
        "metrics": tables.scalars(metrics),
        "comparison": tables.further_fits(metrics),
        "tables": [*tables.of_metrics(metrics), *tables.of_files(folder, metrics)],
        "provenance": yaml.safe_dump(
            dict(sorted(provenance.items(), key=lambda item: item[0] == "options")),
            sort_keys=False,
            allow_unicode=True,
        ),
        "figures": _figures(folder / "figures", name),
    }


def _figures(folder: Path, analysis: str) -> list[Picture]:
    captions = figures.captions(folder).items()
    return [Picture(key, text, embed(folder / f"{key}.png"), analysis) for key, text in captions]
