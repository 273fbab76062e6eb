"""The near-infrared model: effective draws per second of Stan and of the Gibbs sampler.

It uses the paper's Table 2 and a simulation, and the paper's photometry if `make paper` has run.
Arguments choose among those by name.
"""

import io
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np

from candlewick.core.paths import STAN
from candlewick.inference import diagnostics, engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.models.nir import compilations
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import Hierarchy, model_of
from candlewick.models.nir.options import GibbsSettings, Nir, Survey
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.reading import sample_in
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.templates import build_template, read_templates
from candlewick.pipeline.plan import WORK


def models() -> Iterator[tuple[str, Hierarchy]]:
    tables = {
        "Table 2": compilations.paper_fits({}).table,
        "simulated, dust": simulate(Survey(n_supernovae=39, tau_A=0.1), seed=1).rows,
    }
    paper = Nir(preset="paper")
    dusty = Nir(
        preset="paper", k_correction=False, error_floor=0, host_dust=True, hyperprior="weak"
    )
    for name, options in (("Table 2", paper), ("simulated, dust", dusty)):
        sample = sample_in(tables[name], options)
        seen = sample.observations
        templates = {b: build_template(b, options.bands[b], seen) for b in seen.photometry}
        yield name, model_of(sample, templates, options)
    if (real := Path(WORK, "fits", "nir_mandel39")).is_dir():
        templates = read_templates(real.glob("template_*.json"))
        yield "nir_mandel39", model_of(Ingested.read(real / "sample.npz").sample, templates, paper)


def main(folder: Path) -> None:
    engine.model_class("stanli").compile(STAN / "nir.stan", folder)
    load_model = engine.loader("stanli", folder)
    samplers: dict[str, Callable[[Hierarchy, int], Posterior]] = {
        "stan": lambda model, seed: fit(load_model, problem_of(model), Sampler(), seed),
        "gibbs": partial(run_gibbs, settings=GibbsSettings(draws=2000)),
    }
    print("ESS per CPU second, warm-up included: sigma_MH, median and worst of all parameters")
    for name, model in models():
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        rates, means, errors = {}, [], []
        for label, train in samplers.items():
            began = time.process_time()
            with redirect_stdout(io.StringIO()):  # Stan's progress
                draws = train(model, 1).draws
            seconds = time.process_time() - began
            ess = {key: diagnostics.mixing(values)[1] for key, values in draws.items()}
            each = np.array(list(ess.values()))
            rates[label] = np.array([ess["sigma_MH"], np.median(each), each.min()]) / seconds
            means.append(np.array([values.mean() for values in draws.values()]))
            errors.append(np.array([values.std() for values in draws.values()]) / np.sqrt(each))
            ratio = (rates[label] / rates["stan"]).round(1)
            print(f"{name:16} {label:6} {seconds:5.1f} s  {rates[label].round(1)}  ratio {ratio}")
        pulls = (means[0] - means[1]) / np.hypot(*errors)
        print(
            f"{'':16} the {len(pulls)} means differ by {np.sqrt(np.mean(pulls**2)):.2f} Monte "
            f"Carlo errors rms, and at most {np.abs(pulls).max():.2f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
