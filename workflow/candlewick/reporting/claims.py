"""The ledger that compares our results with published numbers."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from pydantic import PositiveFloat

from candlewick.files import PathLike
from candlewick.options import Options

COLUMNS = [
    *("id", "paper", "quantity", "published", "published_err", "reproduced", "reproduced_err"),
    *("tolerance", "verdict", "note"),
]


class Claim(Options):
    id: str
    paper: str
    quantity: str
    published: float
    published_err: float | None = None
    tolerance: PositiveFloat
    analysis: str
    value: str
    """Where our number is in that analysis's summary, as keys joined by dots."""
    minus: str | None = None
    """Another number of that summary, to subtract from it."""
    over: str | None = None
    """Or one to divide it by."""
    absolute: bool = False
    """Compare the size alone, where the paper gives no sign."""
    error: str | None = None
    note: str = ""


def declared(path: PathLike) -> list[Claim]:
    entries = yaml.safe_load(Path(path).read_text(encoding="utf-8"))
    return [Claim.parse(entry, f"{path}, entry {i}") for i, entry in enumerate(entries, 1)]


def ledger(claims: Sequence[Claim], summaries: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    rows = [claim.plain() | _judge(claim, summaries.get(claim.analysis)) for claim in claims]
    return pd.DataFrame(rows, columns=COLUMNS)


def _judge(claim: Claim, summary: Mapping[str, Any] | None) -> dict[str, Any]:
    def not_run(why: str) -> dict[str, Any]:
        return {"verdict": "not_run", "note": f"The analysis {claim.analysis} {why}."}

    if summary is None:
        return not_run("is not in this run")
    if summary.get("blinded"):
        return not_run("is blinded")
    if not summary["diagnostics"]["converged"]:
        return not_run("did not converge")
    found = {
        keys: _look_up(summary, keys) for keys in (claim.value, claim.minus, claim.over) if keys
    }
    if lacking := [keys for keys, number in found.items() if number is None]:
        return not_run(f"has no {lacking[0]}")
    value = (found[claim.value] - found.get(claim.minus or "", 0)) / found.get(claim.over or "", 1)
    value = abs(value) if claim.absolute else value
    return {
        "reproduced": value,
        "reproduced_err": _look_up(summary, claim.error) if claim.error else None,
        "verdict": "agrees" if abs(value - claim.published) <= claim.tolerance else "differs",
    }


def _look_up(summary: Mapping[str, Any], keys: str) -> Any:
    found: Any = summary
    for key in keys.split("."):
        found = found.get(key) if isinstance(found, Mapping) else None
    return found
