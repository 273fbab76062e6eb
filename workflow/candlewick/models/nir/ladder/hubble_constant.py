"""H0 in the summary and the tables of a near-infrared analysis with `calibrators`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.core.wording import some
from candlewick.cosmology import HUBBLE_CONSTANT
from candlewick.models.common import ladder
from candlewick.models.nir.inputs.calibrators import Calibrators
from candlewick.models.nir.ladder.offset import ENOUGH_DRAWS, Offset, calibrate
from candlewick.models.nir.options import Nir
from candlewick.models.nir.prediction.predict import Predictor
from candlewick.reporting.headline import WARNING
from candlewick.reporting.summary import add_remarks

_SAMPLES = 100_000
_DISCREPANT = 3.5  # standard deviations


@dataclass(frozen=True)
class HubbleConstant:
    draws: np.ndarray
    offset: Offset
    rows: pd.DataFrame  # a calibrator each

    def remarks(self) -> list[str]:
        found, h0 = [], self.draws.mean()
        if self.offset.effective_draws < ENOUGH_DRAWS:
            found.append(
                f"{WARNING}H0 rests on only {self.offset.effective_draws:.0f} draws of the "
                "population that suit the calibrators, so its error is rough; store more draws"
            )
        if odd := list(
            self.rows["name"][self.rows["residual"].abs() > _DISCREPANT * self.rows["mu_err"]]
        ):
            found.append(
                f"{WARNING}H0 takes every calibrator to be a normal Ia, but {some(odd)} is over "
                f"{_DISCREPANT:g} sigma from the rest; check it, or `exclude` it"
            )
        if not ladder.H0_RANGE[0] < h0 < ladder.H0_RANGE[1]:
            found.append(f"{WARNING}H0 = {h0:.0f} is not plausible; check each calibrator_mu")
        return found

    def add_to(self, summary: dict[str, Any]) -> None:
        q16, median, q84 = np.quantile(self.draws, [0.16, 0.5, 0.84])
        h0 = {"mean": self.draws.mean(), "sd": self.draws.std(), "median": median}
        h0 |= {"q16": q16, "q84": q84, "ess_bulk": self.offset.effective_draws}
        h0["rhat"] = summary["diagnostics"]["max_rhat"]  # it mixes as the population does
        summary["parameters"] = {"H0": h0, **summary["parameters"]}
        summary["metrics"]["calibrators"] = {
            "n": len(self.rows),
            "rms": np.sqrt(np.mean(self.rows["residual"] ** 2)),
            "chi2": np.sum((self.rows["residual"] / self.rows["mu_err"]) ** 2),
        }
        add_remarks(summary, self.remarks())


def measure(
    calibrators: Calibrators, predictor: Predictor, options: Nir, seed: int
) -> HubbleConstant:
    offset, mu, variance = calibrate(predictor, calibrators, seed)
    shifts = offset.draw(_SAMPLES, np.random.default_rng(seeds.derive(seed, "H0")))
    draws = ladder.hubble_constant(shifts) * options.hubble_constant / HUBBLE_CONSTANT

    own = offset.weight @ (mu - offset.mean[:, None])  # on the scale of the fitted H0
    own_variance, known_variance = offset.weight @ variance, np.diag(calibrators.covariance)
    rows = pd.DataFrame(
        {
            "name": calibrators.observations.names,
            "calibrator_mu": calibrators.mu,
            "calibrator_mu_err": np.sqrt(known_variance),
            "mu": own,
            "mu_err": np.sqrt(own_variance + known_variance),
            "residual": own - calibrators.mu,
        }
    )
    return HubbleConstant(draws, offset, rows)


def add_hubble_constant(
    summary: dict[str, Any],
    calibrators: Calibrators,
    predictor: Predictor,
    settings: Mapping[str, Any],
) -> pd.DataFrame:
    """Puts H0 in the summary, and returns the table of the calibrators."""
    seed = seeds.derive(settings["seed"], "calibrators")
    found = measure(calibrators, predictor, Nir(**settings["options"]), seed)
    found.add_to(summary)
    return found.rows
