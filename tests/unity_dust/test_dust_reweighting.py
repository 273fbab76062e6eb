"""Reweighting a `unity_dust` fit to another selection, against Stan's density under that one."""

from dataclasses import replace

import numpy as np
import pytest

from candlewick.data.options import Range
from candlewick.inference import packing
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.unity_dust import calibration
from candlewick.models.unity_dust.calibration import from_priors
from candlewick.models.unity_dust.method import DustSample, DustSurvey, UnityDust
from candlewick.models.unity_dust.population import populations
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.simulate import simulate
from candlewick.studies.reweighting import Reweighter
from candlewick.survey import selection
from candlewick.survey.depths import SampleCut
from candlewick.survey.options import Reweighting
from candlewick.survey.population import uniforms

SAMPLE = DustSample(size=40, z_range=(0.1, 0.4), z_complete=0.3, zero_point_err=0)
SURVEY = DustSurvey(samples=[SAMPLE])
CUTS = {"x1": Range(min=-1.5, max=2.0), "c": Range(min=-0.15, max=0.2)}
SAMPLER = Sampler(chains=2, warmup=60, draws=20, max_extensions=0)


FORMS = [{}, {"mode_shares": "catalogue"}, {"stretch": "skewed"}]


@pytest.mark.parametrize(("form", "is_tuned"), [({}, False), *((f, True) for f in FORMS)], ids=str)
def test_the_log_weights_are_the_difference_of_two_log_densities(compiled, form, is_tuned):
    table, load_model = simulate(SURVEY, 1).table("salt2", CUTS), compiled("unity_dust")
    limit = table["mag_limit"][0]

    def options(**depth):
        return UnityDust(**form, default_limit={"mode": "fixed", **depth})

    rough = options(limit=limit + 1.0, width=0.7)
    problem, exact = prepare(table, rough), prepare(table, options())
    if is_tuned:
        problem = prepare(table, rough, {"S1": SampleCut(limit + 0.9, width=0.6, a=0.0, b=0.5)})
    # Forty supernovae allow absurd dust, for which Stan's own efficiency is too rough to compare.
    narrow = calibration.narrowed(table, rough).data
    priors = {key: narrow[key] for key in ("prior_mean", "prior_inverse_sd")}
    problem, exact = (replace(one, data=one.data | priors) for one in (problem, exact))
    posterior = fit(load_model, problem, SAMPLER, 1)

    truly = {"form": "erf", "limit": limit, "width": SURVEY.limit_width}
    settings = Reweighting(selection={"*": truly}, points=4096)
    stage = Reweighter(table, rough, problem, settings, load_model, 1, "unity_dust")
    found = stage.weigh(posterior, np.arange(SAMPLER.chains * SAMPLER.draws))

    exact = replace(exact, data=exact.data | packing.map_of(problem.data))
    positions = packing.unmap(problem.data, np.concatenate(posterior.statistics["position"]))
    models = [load_model(one.data) for one in (exact, problem)]
    expected = [np.subtract(*(one.density(at)[0] for one in models)) for at in positions]
    assert np.std(expected) > 0.5
    assert np.std(found.table[:, 0] - expected) < 0.1 * np.std(expected)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_a_pool_made_at_one_draw_gives_the_efficiency_at_its_neighbour(form):
    rng, table, options = np.random.default_rng(1), calibration.design(), UnityDust(**form)
    problem = calibration.narrowed(table, options)
    centre, far = from_priors(problem, rng), populations(table, options, weighed=problem)["S2"]
    draw = centre | {"M_B": centre["M_B"] + 0.05, "tau": 1.1 * centre["tau"]}
    numbers = uniforms(far, 512, rng)
    found = selection.simulated_pool(far, None, numbers, centre)(draw)[:, 0]
    before, after = (far.control(one, far.nodes(numbers))[1] for one in (centre, draw))
    assert abs(np.mean(found - after)) < 0.2 * np.mean(before - after)
