"""The near-infrared model's calibration: light curves from known templates, fitted by Gibbs.

The flat priors of the means and of tau_A are made proper by bounds, which also keep the shapes
positive. Keeping only the draws within them gives the posterior under the bounded prior.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from candlewick.core import seeds
from candlewick.inference.coverage import Study, Trial
from candlewick.inference.engine import Loader
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import (
    SHARE_PRIOR,
    SLOPE_SD,
    WEAK_DOF,
    WEAK_SCALE,
    ParameterLayout,
    Population,
    model_of,
)
from candlewick.models.nir.options import PUBLISHED, GibbsSettings, Nir, Survey
from candlewick.models.nir.reading import sample_in
from candlewick.models.nir.sample import Sample
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.templates import Residuals, Template, from_table

CHANGES = {"nir": {}, "nir_no_dust": {"host_dust": False}}
OPTIONS = Nir(
    preset="paper", hyperprior="regression", host_dust=True, k_correction=False, error_floor=0
)
ROBUST = Nir(k_correction=False, error_floor=0)
RESIDUALS = Residuals(sd=0.1, days=8.0, host_light=ROBUST.host_light)  # as in real light curves
LAYOUT = ParameterLayout(("J", "H", "Ks"), ("J",))
SUPERNOVAE = 25
GIBBS = GibbsSettings(chains=2, warmup=200, draws=400, max_extensions=4)
FLAT = {
    "tau_A": (0.0, 0.3),
    **{f"mean_M{band}": (-19.2, -17.2) for band in LAYOUT.bands},
    **{f"mean_{shape}": (0.8, 1.4) for shape in LAYOUT.shapes},
}
BOUNDS = FLAT | {f"sigma_{shape}": (0.0, 0.2) for shape in LAYOUT.shapes}


def _within(values: Mapping[str, Any]) -> np.ndarray:
    tests = [(a < values[k]) & (values[k] < b) for k, (a, b) in BOUNDS.items() if k in values]
    return np.asarray(np.all(tests, axis=0))


def _huang_wand(size: int, rng: np.random.Generator) -> np.ndarray:
    """An inverse Wishart matrix whose scales have inverse gamma priors."""
    scale = 2 * WEAK_DOF * rng.gamma(0.5, WEAK_SCALE**2, size)
    normal = rng.normal(size=(int(WEAK_DOF) + size - 1, size)) / np.sqrt(scale)
    return np.linalg.inv(normal.T @ normal)


def from_priors(rng: np.random.Generator) -> dict[str, float]:
    size = LAYOUT.size
    while True:
        blocks, regression = np.zeros((size, size)), np.eye(size)
        blocks[:-1, :-1], blocks[-1:, -1:] = _huang_wand(size - 1, rng), _huang_wand(1, rng)
        regression[-1, :-1] = rng.normal(0, SLOPE_SD, size - 1)
        mixing = np.linalg.solve(LAYOUT.features, regression)
        named = Population(np.zeros(size), mixing @ blocks @ mixing.T, np.zeros(())).named(LAYOUT)
        truth = {key: float(value) for key, value in named.items()}
        truth |= {key: rng.uniform(*bounds) for key, bounds in FLAT.items()}
        if _within(truth):
            return truth


def _simulated(truth: Mapping[str, float], rng: np.random.Generator, **more: float) -> Sample:
    own = {key: value for key, value in truth.items() if key in Survey.model_fields}
    population = {key: value for key, value in truth.items() if key not in own}
    survey = Survey.model_validate({"n_supernovae": SUPERNOVAE, "truth": population} | own | more)
    return sample_in(simulate(survey, int(rng.integers(2**31))).rows, OPTIONS)


def _templates() -> dict[str, Template]:
    return {k: from_table(PUBLISHED, k, b) for k, b in OPTIONS.bands.items()}


def robust_trial(seed: int) -> Trial:
    """The default model. The size of the residuals is known, like the templates."""
    rng = np.random.default_rng(seeds.derive(seed, "robust"))
    truth = {key: value for key, value in from_priors(rng).items() if key != "tau_A"}
    truth["f_outlier"] = rng.beta(*SHARE_PRIOR)
    errors = ROBUST.model_dump(include={"t_bmax_err", "shared_error", "host_light"})
    errors |= {"residual_sd": RESIDUALS.sd, "residual_days": RESIDUALS.days}
    sample = _simulated(truth, rng, **errors)
    templates = {k: replace(one, residuals=RESIDUALS) for k, one in _templates().items()}
    draws = run_gibbs(model_of(sample, templates, ROBUST), seed, GIBBS).draws
    return Trial(truth, draws, _within(draws))


def studies() -> dict[str, Study]:
    return {
        "nir": Study("exact", "near-infrared light curves with dust and the regression hyperprior"),
        "nir_no_dust": Study("wrong", "near-infrared light curves with their dust ignored"),
        "nir_robust": Study(
            "exact",
            "near-infrared light curves with outliers, correlated residuals and wrong dates",
        ),
    }


def trials(seed: int, load_model: Loader | None = None) -> dict[str, Trial]:
    rng = np.random.default_rng(seed)
    truth = from_priors(rng)
    sample, found = _simulated(truth, rng), {}
    for name, changes in CHANGES.items():
        model = model_of(sample, _templates(), OPTIONS.model_copy(update=changes))
        draws = run_gibbs(model, seed, GIBBS).draws
        found[name] = Trial(truth, draws, _within(draws))
    return found | {"nir_robust": robust_trial(seed)}
