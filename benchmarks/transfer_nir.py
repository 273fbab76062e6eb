"""The near-infrared model on a survey that it has not seen.

Trains on the CSP's part of `nir_modern` and predicts CfAIR2's, and then the reverse. Run it in the
folder where `nir_modern` ran. The scatter is the standard deviation of the Hubble residuals beyond
2000 km/s, and the robust scatter is 1.48 times their median absolute deviation.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.stats import median_abs_deviation

from candlewick.core.paths import ROOT
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested, Sample
from candlewick.models.nir.templates import templates_of
from candlewick.models.nir.trained import Limits, predictor_of

SEED = 1


def transfer(training: Sample, new: Sample, options: Nir) -> pd.DataFrame:
    templates = templates_of(training.observations, options)
    model = model_of(training, templates, options)
    posterior = run_gibbs(model, SEED, options.gibbs)
    predictor = predictor_of(model, templates, posterior)
    limits = Limits.of(predictor, training.observations, SEED)
    print(f"  {len(training)} trained, largest R-hat {posterior.verdict().max_rhat:.3f}, {limits}")
    found = limits.judge(predictor.predict(new.observations, SEED))
    residual = found["mu"] - new.mu_z
    pull = residual / np.hypot(found["mu_err"], new.mu_z_err)
    return found.assign(residual=residual, pull=pull, z=new.z, first=new.observations.first_phase())


def report(found: pd.DataFrame, options: Nir) -> None:
    validation = options.cross_validation
    flow = found[found["z"] * SPEED_OF_LIGHT > validation.min_velocity]
    reliable, cuts = flow[flow["reliable"] == 1], validation.selection
    selected = reliable[(reliable["z"] > cuts.min_z) & (reliable["first"] <= cuts.latest_start)]
    for name, rows in {"all": flow, "reliable": reliable, "selected": selected}.items():
        residual = rows["residual"]
        print(
            f"  {name:9} {len(rows):3} ({len(rows) / len(flow):.0%}), "
            f"median {residual.median():+.3f}, scatter {residual.std():.3f}, "
            f"robust {median_abs_deviation(residual, scale='normal'):.3f}, "
            f"within 68%: {(rows['pull'].abs() < 1).mean():.0%}"
        )


def main() -> None:
    config = yaml.safe_load((ROOT / "config/paper.yaml").read_text())
    options = Nir(**config["analyses"]["nir_modern"]["options"])
    prepared = Ingested.read(Path("results/_work/fits/nir_modern/sample.npz"))
    for pair in (("CSP", "CfAIR2"), ("CfAIR2", "CSP")):
        print("Trained on {}, predicting {}".format(*pair))
        rows = (np.flatnonzero(prepared.metadata["sample"] == name) for name in pair)
        training, new = map(prepared.sample.take, rows)
        report(transfer(training, new, options), options)


if __name__ == "__main__":
    main()
