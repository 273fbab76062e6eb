"""The ledger that compares our results with published numbers."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
import yaml
from pydantic import PositiveFloat, model_validator

from candlewick.core.files import SAFE_YAML, PathLike
from candlewick.core.options import Options
from candlewick.reporting.marks import STATISTICAL

COLUMNS = [
    *("id", "paper", "quantity", "published", "published_err", "reproduced", "reproduced_err"),
    *("tolerance", "verdict", "note", "kind"),
]
VERDICTS = ("agrees", "inconclusive", "differs", "not_run")
Kind = Literal["reproduction", "consistency", "recovery", "trend"]
KINDS: dict[Kind, str] = {
    "reproduction": "A published number, from the paper's data by the paper's method",
    "consistency": "A published number, from its fitted tables, other data or another method",
    "recovery": "The true value of a simulation",
    "trend": "A direction that the paper states",
}
MOST_ERRORS = 3
UNEXPLAINED = "Cause not found."
SIMULATED = "The published column holds what the simulation should give."


class Claim(Options):
    id: str
    paper: str
    quantity: str
    kind: Kind | None = None
    """By default a reproduction, or a trend if `expect` gives a direction."""
    published: float | None = None
    published_err: float | None = None
    tolerance: PositiveFloat | None = None
    no_effect: float = 0.0
    """What we would find if the claim were false, which the tolerance must tell from it."""
    expect: Literal["near", "above", "below"] = "near"
    """For a trend, our number must lie above or below `published` by more than the tolerance."""
    analysis: str | None = None
    value: str | None = None
    """Where our number is in that analysis's summary, as keys joined by dots."""
    minus: str | None = None
    """Another number of that summary, to subtract from it."""
    over: str | None = None
    """Or one to divide it by."""
    absolute: bool = False
    """Compare the size alone, where the paper gives no sign."""
    error: str | None = None
    note: str = ""
    reason: str = ""
    """Why it differs; shown only if it does."""
    missing: str = ""
    """The data without which it cannot be tested, in place of an analysis."""

    @model_validator(mode="after")
    def _is_testable_or_says_why_not(self) -> Self:
        if self.missing and (self.analysis or self.value):
            raise ValueError("give `missing`, or `analysis` and `value`, not both")
        if not self.missing and None in (self.published, self.tolerance, self.analysis, self.value):
            raise ValueError("give `published`, `tolerance`, `analysis` and `value`, or `missing`")
        if self.kind and (self.kind == "trend") != (self.expect != "near"):
            raise ValueError("give `kind: trend` together with `expect: above` or `below`")
        return self

    def too_loose(self) -> str:
        """Why passing would show little, or nothing if it would. No result of ours enters."""
        assert self.published is not None and self.tolerance is not None
        if self.expect != "near":  # its bound is itself the absence of an effect
            return ""
        effect = abs(self.published - self.no_effect)
        # Beyond half of the effect, one result can lie within the tolerance of both.
        if effect and _exceeds(self.tolerance, effect / 2):
            return f"The tolerance cannot tell the published value from {self.no_effect:g}."
        if self.published_err and _exceeds(self.tolerance, MOST_ERRORS * self.published_err):
            return f"The tolerance is over {MOST_ERRORS} published errors."
        return ""

    def holds(self, value: float) -> bool:
        assert self.published is not None and self.tolerance is not None
        gap = value - self.published
        if self.expect == "near":
            return abs(gap) <= self.tolerance
        return (gap if self.expect == "above" else -gap) > self.tolerance


def declared(path: PathLike) -> list[Claim]:
    entries = yaml.load(Path(path).read_text(encoding="utf-8"), SAFE_YAML)
    return [Claim.parse(entry, f"{path}, entry {i}") for i, entry in enumerate(entries, 1)]


def ledger(claims: Sequence[Claim], summaries: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    rows = [
        claim.plain()
        | {"kind": claim.kind or ("reproduction" if claim.expect == "near" else "trend")}
        | _judge(claim, summaries.get(claim.analysis or ""))
        for claim in claims
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _judge(claim: Claim, summary: Mapping[str, Any] | None) -> dict[str, Any]:
    def not_run(why: str) -> dict[str, Any]:
        return {"verdict": "not_run", "note": f"The analysis {claim.analysis} {why}."}

    if claim.missing:
        return {"verdict": "not_run", "note": _join(f"Missing data: {claim.missing}.", claim.note)}
    if summary is None:
        return not_run("is not in this run")
    if summary.get("blinded"):
        return not_run("is blinded")
    if not summary["diagnostics"]["converged"]:
        return not_run("did not converge")
    wanted = (claim.value, claim.minus, claim.over)
    found: dict[str | None, Any] = {keys: _look_up(summary, keys) for keys in wanted if keys}
    if lacking := [keys for keys, number in found.items() if number is None]:
        return not_run(f"has no {lacking[0]}")
    value = (found[claim.value] - found.get(claim.minus, 0)) / found.get(claim.over, 1)
    value = abs(value) if claim.absolute else value
    if not claim.holds(value):
        verdict, why = "differs", claim.reason or UNEXPLAINED
    else:
        why = claim.too_loose()
        verdict = "inconclusive" if why else "agrees"
    # The CSV has no column for `expect`, and a trend's row would mislead without it.
    trend = f"Must lie {claim.expect} the published value by more than the tolerance."
    is_statistical = bool(claim.error) and summary.get("errors") == STATISTICAL
    notes = [trend * (claim.expect != "near"), SIMULATED * (claim.kind == "recovery")]
    return {
        "reproduced": value,
        "reproduced_err": _look_up(summary, claim.error) if claim.error else None,
        "verdict": verdict,
        "note": _join(*notes, f"Ours has {STATISTICAL}." * is_statistical, claim.note, why),
    }


def _exceeds(number: float, bound: float) -> bool:
    return number > bound and not math.isclose(number, bound)


def _join(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _look_up(summary: Mapping[str, Any], keys: str) -> Any:
    found: Any = summary
    for key in keys.split("."):
        found = found.get(key) if isinstance(found, Mapping) else None
    return found
