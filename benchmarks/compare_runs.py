"""Do two runs of one config agree within Monte Carlo error? Give their folders of results.

The mean and the variance of every parameter are compared, in units of their joint Monte Carlo
error. The runs agree if no difference passes the bound that all would keep, by chance, in 99 of 100
pairs of runs, and if every claim has the same verdict. With one seed, Candlewick's own samplers can
follow the same path on either engine, which makes their differences smaller than chance.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

from candlewick.inference.diagnostics import arviz_stats
from candlewick.inference.posterior import Posterior

FALSE_ALARM = 0.01


def moments(folder: Path) -> Iterator[tuple[str, str, float, float]]:
    """Each parameter's mean and variance, with their Monte Carlo errors."""
    posterior = Posterior.read(folder / "posterior.nc")
    # Resampled draws look independent, and are worth only as much as their weights.
    most = posterior.run["metrics"]["ess"] if posterior.is_weighted else np.inf
    for name, draws in posterior.scalars().items():
        for moment, values in {"mean": draws, "variance": (draws - draws.mean()) ** 2}.items():
            if np.ptp(draws) > 0:
                ess = min(most, float(arviz_stats().ess(values, method="mean")))
                yield name, moment, values.mean(), values.std() / np.sqrt(ess)


def differences(first: Path, second: Path) -> pd.Series:
    ours, theirs = (
        pd.DataFrame(moments(folder), columns=["name", "moment", "value", "error"]).set_index(
            ["name", "moment"]
        )
        for folder in (first, second)
    )
    return (theirs["value"] - ours["value"]) / np.hypot(ours["error"], theirs["error"])


def main(first: Path, second: Path) -> None:
    names = sorted(path.parent.name for path in first.glob("*/posterior.nc"))
    found = {name: differences(first / name, second / name) for name in names}
    print("| Analysis | Parameters | Rms difference | Largest | Converged |\n|---|---|---|---|---|")
    for name, apart in found.items():
        summaries = (
            json.loads((run / name / "summary.json").read_text()) for run in (first, second)
        )
        converged = sum(one["diagnostics"]["converged"] for one in summaries)
        print(
            f"| `{name}` | {len(apart) // 2} | {np.sqrt(np.mean(apart**2)):.2f} "
            f"| {apart.abs().max():.2f} | {('neither', 'one', 'both')[converged]} |"
        )
    apart = pd.concat(found).abs()
    bound = norm.isf(FALSE_ALARM / 2 / len(apart))
    beyond = [" ".join(place) for place in apart.index[~(apart <= bound)]]
    ours, theirs = (pd.read_csv(run / "claims.csv", index_col="id") for run in (first, second))
    changed = list(ours.index[ours["verdict"] != theirs["verdict"]])
    print(
        f"\nThe bound for {len(apart)} differences is {bound:.2f}. "
        f"Beyond it: {', '.join(beyond) or 'none'}. "
        f"Of the {ours['reproduced'].count()} claims that the run tests, "
        f"those with another verdict: {', '.join(changed) or 'none'}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for run in ("first", "second"):
        parser.add_argument(run, type=Path)
    main(**vars(parser.parse_args()))
