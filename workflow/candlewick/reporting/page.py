"""The report: one self-contained HTML page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from candlewick.core import files
from candlewick.core.wording import count, some
from candlewick.reporting import figures, headline, tables
from candlewick.reporting.embedding import embed
from candlewick.reporting.numbers import decimals, with_error

VERDICTS = ("agrees", "differs", "not_run")


def render(
    template: files.PathLike,
    folders: Mapping[str, files.PathLike],
    claims: pd.DataFrame,
    overlays: Sequence[files.PathLike] = (),
) -> str:
    """The page for the analyses in `folders`, by name. `overlays` are folders of figures."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(with_error=with_error, decimals=decimals, some=some, count=count)
    page = environment.from_string(Path(template).read_text(encoding="utf-8"))
    rows = files.plain(claims.to_dict("records"))
    papers = sorted({row["paper"] for row in rows})
    return page.render(
        analyses=[_section(name, Path(folder)) for name, folder in folders.items()],
        overlays=[one for folder in overlays for one in _figures(Path(folder))],
        claims=_tally(rows),
        papers={paper: _tally([row for row in rows if row["paper"] == paper]) for paper in papers},
    )


def _tally(claims: list[dict[str, Any]]) -> dict[str, Any]:
    counts = Counter(claim["verdict"] for claim in claims)
    return {
        "rows": sorted(claims, key=lambda claim: claim["verdict"] == "not_run"),
        "counts": dict.fromkeys(VERDICTS, 0) | counts,
    }


def _section(name: str, folder: Path) -> dict[str, Any]:
    summary = files.read_json(folder / "summary.json")
    metrics, provenance = summary["metrics"], summary["provenance"]
    return {
        "name": name,
        "summary": summary,
        "estimates": headline.estimates(summary),
        "warnings": headline.warnings(summary),
        "remarks": [one for one in summary["remarks"] if not one.startswith(headline.WARNING)],
        "main": {k: v for k, v in summary["parameters"].items() if "[" not in k},
        "others": {k: v for k, v in summary["parameters"].items() if "[" in k},
        "metrics": tables.scalars(metrics),
        "comparison": tables.further_fits(metrics),
        "tables": [*tables.of_metrics(metrics), *tables.of_files(folder, metrics)],
        "provenance": yaml.safe_dump(
            dict(sorted(provenance.items(), key=lambda item: item[0] == "options")),
            sort_keys=False,
            allow_unicode=True,
        ),
        "figures": _figures(folder / "figures"),
    }


def _figures(folder: Path) -> list[tuple[str, str, Any]]:
    captions = figures.captions(folder)
    return [(key, caption, embed(folder / f"{key}.png")) for key, caption in captions.items()]
