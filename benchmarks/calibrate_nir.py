"""The near-infrared model on many simulated surveys: bias, and the coverage of intervals.

Each survey builds its own templates from photometry, trains under each hyperprior, and predicts new
supernovae. Arguments choose among the cases by number, from 0.

Standard errors are over surveys, since the new supernovae of one share its training set. To pass:

- the distances' 68% intervals cover 68.3%, to two standard errors;
- the parameters' intervals cover no less, to two standard errors;
- no parameter's bias exceeds its posterior standard deviation.
"""

import sys
from collections.abc import Iterator
from typing import get_args

import numpy as np
import pandas as pd

from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import ParameterLayout, Population, model_of
from candlewick.models.nir.options import GibbsSettings, HyperpriorName, Nir, Survey
from candlewick.models.nir.reading import sample_in
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.templates import build_template
from candlewick.models.nir.trained import predictor_of

SURVEYS, NEW, NOMINAL = 20, 40, 0.6827
TRUTH = {"mean_MH": -18.0, "sigma_MH": 0.1, "rho_MJ_MH": 0.6, "rho_MJ_r_over_beta_J": 0.5}
CASES = ((80, 0.1), (39, 0.0))  # training supernovae, mean host extinction
# Short chains: their Monte Carlo error is small beside the scatter between surveys.
GIBBS = GibbsSettings(chains=2, warmup=200, draws=300, max_extensions=0)


def scatter(population: Population, layout: ParameterLayout) -> float:
    """Of the intrinsic magnitudes, at given colours and shapes."""
    return float(
        np.mean((np.linalg.inv(population.covariance) @ layout.grey @ layout.grey) ** -0.5)
    )


def survey(size: int, tau: float, seed: int) -> Iterator[dict[str, object]]:
    options = Nir(preset="paper", host_dust=tau > 0, k_correction=False, error_floor=0)
    made = simulate(Survey(n_supernovae=size + NEW, tau_A=tau, truth=TRUTH), seed)
    sample = sample_in(made.rows, options)
    training, new = sample.take(range(size)), sample.observations.take(range(size, size + NEW))
    templates = {k: build_template(k, b, training.observations) for k, b in options.bands.items()}
    mu = made.rows.groupby("name")["sim_mu"].first()[list(new.names)].to_numpy()
    truth = {key: np.array(value) for key, value in made.truth.items()}
    for hyperprior in get_args(HyperpriorName):
        model = model_of(training, templates, options.model_copy(update={"hyperprior": hyperprior}))
        posterior = run_gibbs(model, seed, GIBBS)
        predictor, draws = predictor_of(model, templates, posterior), posterior.draws
        found = predictor.predict(new, seed)
        ranks = np.array([np.mean(values < truth[key]) for key, values in draws.items()])
        true_scatter = scatter(Population.from_named(truth, model.layout), model.layout)
        yield {
            "hyperprior": hyperprior,
            "distances within 68%": np.mean((found["mu_q16"] < mu) & (mu < found["mu_q84"])),
            "parameters within 68%": np.mean(np.abs(ranks - 0.5) < NOMINAL / 2),
            "distance error": np.mean(found["mu"] - mu),
            "distance rms": np.sqrt(np.mean((found["mu"] - mu) ** 2)),
            "scatter / truth": scatter(predictor.population, model.layout) / true_scatter,
            **{f"bias {key}": values.mean() - truth[key] for key, values in draws.items()},
            **{f"sd {key}": values.std() for key, values in draws.items()},
        }


def report(rows: pd.DataFrame) -> None:
    mean, error = rows.mean(), rows.sem()
    shown = [*rows.columns[:5], *rows.filter(regex="(sigma_MH|rho_MJ_MH|tau_A)$").columns]
    for key in shown:
        print(f"  {key:22} {mean[key]:6.3f} +- {error[key]:.3f}")
    names = [key.removeprefix("bias ") for key in rows.filter(regex="^bias ").columns]
    bias = pd.Series({name: abs(mean[f"bias {name}"]) / mean[f"sd {name}"] for name in names})
    print(f"  largest bias           {bias.max():6.3f} sd, in {bias.idxmax()}")
    distances, parameters = ((mean[key] - NOMINAL) / error[key] for key in rows.columns[:2])
    checks = {
        "distances": abs(distances) < 2,
        "parameters": parameters > -2,
        "bias": bias.max() < 1,
    }
    print("  " + ", ".join(f"{k}: {'pass' if ok else 'FAIL'}" for k, ok in checks.items()))


def main() -> None:
    for size, tau in [CASES[int(number)] for number in sys.argv[1:]] or CASES:
        rows = pd.DataFrame(r for seed in range(SURVEYS) for r in survey(size, tau, seed))
        for hyperprior, own in rows.groupby("hyperprior", sort=False):
            print(f"{SURVEYS} surveys of {size}, tau_A = {tau}, hyperprior: {hyperprior}")
            report(own.drop(columns="hyperprior"))


if __name__ == "__main__":
    main()
