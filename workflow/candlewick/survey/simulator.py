"""Steps that the simulators of SALT2 catalogues share."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from candlewick.errors import InputError

LOWEST_EFFICIENCY = 1e-3


def fill(
    wanted: int, batch: Callable[[], pd.DataFrame], z_range: tuple[float, float]
) -> pd.DataFrame:
    """Events from `batch`, up to the one with which that many have been `found`."""
    batches: list[pd.DataFrame] = []
    total = 0
    while total < wanted:
        if len(batches) > 1 / LOWEST_EFFICIENCY:
            raise InputError(
                f"the simulated sample with z_range {list(z_range)} detects almost "
                "nothing. Raise its z_complete."
            )
        batches.append(batch())
        total += batches[-1]["found"].sum()
    events = pd.concat(batches, ignore_index=True)
    return events.head(np.searchsorted(events["found"].cumsum(), wanted) + 1)


def redshifts(z_range: tuple[float, float], size: int, rng: np.random.Generator) -> np.ndarray:
    """Their density rises linearly from zero at the lowest."""
    low, high = z_range
    return low + (high - low) * np.sqrt(rng.uniform(size=size))


def contaminate(rows: pd.DataFrame, beta: float, rng: np.random.Generator) -> pd.DataFrame:
    """Make Ia fainter, redder and broader, with a skewed scatter that no fit here assumes."""
    size = len(rows)
    redder = rng.normal(0.05, 0.1, size)
    mb = rows["mb"] + (beta * redder + rng.gamma(2.0, 0.5, size) - 0.3)
    return rows.assign(mb=mb, c=rows["c"] + redder, x1=rows["x1"] + rng.normal(0.3, 1.0, size))


def with_contaminants(
    size: int,
    share: float,
    gap: float,
    find: Callable[[int, bool], pd.DataFrame],
    rng: np.random.Generator,
) -> pd.DataFrame:
    """A sample of which `share` is not Ia. `find` takes a number, and whether they are Ia.

    `p_ia` is calibrated, and comes from a score whose mean differs between the types by `gap`.
    """
    if not share:
        return find(size, True)
    others = min(size - 1, rng.binomial(size, share))
    parts = [find(size - others, True).assign(true_ia=1)]
    parts += [find(others, False).assign(true_ia=0)] if others else []
    rows = pd.concat(parts, ignore_index=True)
    score = rng.normal(gap * (rows["true_ia"] - 0.5))
    return rows.assign(p_ia=expit(gap * score - logit(share)))


def catalogue(samples: list[pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that were `found`, and the systematics of each sample's `zero_point_err`."""
    named = [rows.assign(sample=f"S{i}") for i, rows in enumerate(samples, 1)]
    rows = pd.concat(named).query("found").drop(columns="found").reset_index(drop=True)
    rows.insert(0, "name", [f"sim{i + 1}" for i in rows.index])
    systematics = pd.DataFrame(
        {
            "name": rows["name"],
            "systematic": "zero_point_" + rows["sample"],
            "d_mb": rows.pop("zero_point_err"),
            "d_x1": 0.0,
            "d_c": 0.0,
        }
    )
    return rows, systematics
