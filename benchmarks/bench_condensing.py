"""A condensed fit of `unity_dust` against chains that have the whole catalogue.

The survey has colour offsets, contaminants and a zero point for each sample. Two fits differ by
their Monte Carlo errors, so the condensed draws are also weighted by the whole density, which
shows the shortcut's own error without those.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import softmax

import candlewick as cw
from candlewick.core.paths import STAN
from candlewick.data.load import for_fit
from candlewick.inference import chunks, condensing, diagnostics, engine, packing
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.unity_dust.method import METHOD, DustSurvey, UnityDust
from candlewick.models.unity_dust.prepare import prepare

CUTS = {"x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}
SURVEY: dict[str, Any] = {"colour_offset_sd": 0.01, "f_contaminant": 0.05}
SHOWN = ("omega_m", "M_B", "beta_B", "offset_dustiness")


def problem_of(size: int) -> Problem:
    scale = size / sum(sample.size for sample in DustSurvey().samples)
    survey = cw.simulate("unity_dust", scale=scale, x1_range=(-3, 3), c_range=(-0.3, 0.3), **SURVEY)
    return prepare(for_fit(survey, "salt2", CUTS), UnityDust(contaminants=True))


def weights(load_model: engine.Loader, started: Problem, posterior: Posterior) -> np.ndarray:
    data, part = (packing.for_stan(one.data) for one in (started, condensing.for_chains(started)))
    points = packing.unmap(data, np.concatenate(posterior.statistics["position"]))
    whole = chunks.evaluate(load_model, data, points, [chunks.LIKELIHOOD], with_gradients=False)
    own = load_model(part).generate(points, [chunks.LIKELIHOOD])[chunks.LIKELIHOOD]
    return np.asarray(softmax(whole.totals - own @ part["object_weight"]))


def changes(ours: np.ndarray, whole: np.ndarray, share: np.ndarray) -> list[float]:
    """Of the mean in sigmas and the width in per cent: by the chains, with errors; by weights."""
    of_mean = sum(1 / diagnostics.bulk_ess(one) for one in (ours, whole))
    squares = [np.square(one - one.mean()) / one.var() for one in (ours, whole)]
    of_width = sum(one.var() / diagnostics.bulk_ess(one) / 4 for one in squares)
    mean = share @ ours.ravel()
    width = np.sqrt(share @ np.square(ours.ravel() - mean))
    return [
        (ours.mean() - whole.mean()) / whole.std(),
        np.sqrt(of_mean),
        100 * (ours.std() / whole.std() - 1),
        100 * np.sqrt(of_width),
        (ours.mean() - mean) / width,
        100 * (ours.std() / width - 1),
    ]


def main(size: int, scratch: Path) -> None:
    load_model = engine.loader(
        "stanli", engine.compiled("stanli", STAN / "unity_dust.stan", scratch)
    )
    problem, sampler = problem_of(size), Sampler(**METHOD.lengths)
    began = time.process_time()
    started = condensing.started(load_model, problem, sampler)
    ours, middle = fit(load_model, started, sampler, 1), time.process_time()
    whole = fit(load_model, problem, sampler.model_copy(update={"condense": False}), 2)
    check, spent = ours.run["metrics"]["condensed"], time.process_time() - middle
    print(
        f"{check['supernovae']} weighted supernovae stand for {problem.data['N']}, and miss their "
        f"log density by {check['log_density_error']:.2f}. The fit takes {middle - began:.0f} "
        f"CPU s against {spent:.0f}.",
        *(f"One has not converged: {p}." for one in (ours, whole) for p in one.verdict().problems),
    )
    share, theirs = weights(load_model, started, ours), whole.scalars()
    found = {k: changes(v, theirs[k], share) for k, v in ours.scalars().items() if v.std()}
    print("\n| Parameter | Mean, in σ | Width, % | Mean, by weights | Width, by weights |")
    print("|---" * 5 + "|")
    cells = "{:+.2f} ± {:.2f} | {:+.0f} ± {:.0f} | {:+.3f} | {:+.1f}"
    for name in SHOWN:
        print(f"| `{name}` | {cells.format(*found[name])} |")
    every = np.array(list(found.values()))
    rms, largest = np.sqrt(np.mean(every**2, axis=0)), np.abs(every).max(axis=0)
    print(f"| Root mean square of all {len(every)} | {cells.replace('+', '').format(*rms)} |")
    print("| Largest | {0:.2f} | {2:.0f} | {4:.3f} | {5:.1f} |".format(*largest))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("size", nargs="?", type=int, default=20_000, help="supernovae, from 12,000")
    with tempfile.TemporaryDirectory() as temporary:
        main(parser.parse_args().size, Path(temporary))
