"""Fits of repeated simulations against their truth: what a model gives, its bias and coverage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from candlewick.inference.posterior import Posterior


@dataclass(frozen=True)
class Study:
    """One way to fit the simulations. An `exact` one must pass, and a `wrong` one must fail."""

    kind: Literal["exact", "approximate", "wrong"]
    description: str


@dataclass(frozen=True)
class Trial:
    truth: Mapping[str, float]
    draws: Mapping[str, np.ndarray]  # (chain, draw), for each scalar that the fit has
    # Where the fit's prior is improper, the draws within the bounds that the truth was held to.
    admitted: np.ndarray | None = None

    @classmethod
    def of(cls, truth: Mapping[str, Any], posterior: Posterior) -> "Trial":
        """`truth` holds each parameter whole, as one draw does."""
        as_draw = replace(posterior, draws={name: np.array([[one]]) for name, one in truth.items()})
        return cls(
            {name: one.item() for name, one in as_draw.scalars().items()}, posterior.scalars()
        )


LEVELS = {"68": 0.683, "95": 0.954}


def describe(
    posterior: Posterior, names: Sequence[str], truth: Mapping[str, float] | None = None
) -> dict[str, Any]:
    return {"converged": posterior.verdict().converged, **estimates(posterior, names, truth)}


def estimates(
    posterior: Posterior, names: Sequence[str], truth: Mapping[str, float] | None = None
) -> dict[str, Any]:
    """Mean and sd of those parameters that the fit has, and the share of draws below the truth."""
    row: dict[str, Any] = {}
    for name in names:
        if (draws := posterior.draws.get(name)) is not None:
            row |= {name: draws.mean(), f"{name}_err": draws.std()}
            if truth and name in truth:
                row |= {f"{name}_truth": truth[name], f"{name}_rank": np.mean(draws < truth[name])}
    return row


def summarise(fits: pd.DataFrame, covered: Sequence[str]) -> pd.DataFrame:
    """For each `name`: the mean of each estimate with its standard error, and how often the
    central intervals of the `covered` parameters held the truth."""
    parameters = [column for column in fits if f"{column}_rank" in fits]
    rows = []
    for name, own in fits.groupby("name", sort=False):
        row = {"name": name, "fits": len(own), "converged": bool(own["converged"].all())}
        for key in parameters:
            row |= {key: own[key].mean(), f"{key}_err": own[key].sem()}
        for key in (key for key in covered if key in parameters):
            row |= {f"{key}_{k}": share for k, share in held(own[f"{key}_rank"]).items()}
        rows.append(row)
    return pd.DataFrame(rows)


def held(ranks: pd.Series) -> dict[str, float]:
    """How often each central interval held the truth, and the scatter that is expected of that."""
    from_centre, found = 2 * (ranks.dropna() - 0.5).abs(), {}
    for label, level in LEVELS.items():
        found[f"in_{label}"] = (from_centre < level).mean()
        found[f"in_{label}_err"] = np.sqrt(level * (1 - level) / len(ranks))
    return found
