"""Every Stan model, on both engines."""

import warnings

import beams_support
import numpy as np
import pytest
from builders import catalogue_rows, derivatives_for, distance_rows, sample, table_of
from nir.nir_support import stan_problems

from candlewick.core.paths import STAN
from candlewick.models import methods
from candlewick.models.selection_toys import toy
from candlewick.models.selection_toys.realisation import FITS
from candlewick.selection.options import Toy


def prepared(model, table, **options):
    return methods.stage(model, "prepare").prepare(table, methods.options(model, options))


def catalogue():
    rows = catalogue_rows(40).assign(p_ia=np.linspace(0, 1, 40))
    return table_of(rows, systematics=derivatives_for(rows))


BARE = dict.fromkeys(("broken_alpha", "broken_beta", "outliers", "selection", "skew_colour"), False)
BARE |= {"systematics": False, "dispersion": "none", "host_step": "none"}
FITTED = dict.fromkeys(("fit_colour_break", "fit_outliers", "contaminants"), True)


def toy_problems():
    events = toy.observe(Toy(), "plane", np.random.default_rng(0))
    return [toy.problem(Toy(), example, events, way, 20) for example, way in FITS.values()]


PROBLEMS = {
    "unity": lambda: [
        prepared("unity", catalogue(), cosmology="w0wa", limits={"near": {"limit": 19, "b": -1}}),
        prepared("unity", catalogue(), default_limit={"limit": 25}, host_step="constant"),
        prepared("unity", catalogue(), **BARE),
        prepared("unity", catalogue(), **FITTED, distance_bins=4, efficiency="skewed"),
    ],
    "tripp": lambda: [
        prepared("tripp", catalogue(), host_step="evolving"),
        prepared("tripp", catalogue(), host_step="none", systematics=False),
    ],
    "chi2": lambda: [prepared("chi2", table_of(distance_rows(), "distances"), cosmology="wcdm")],
    "selection": toy_problems,
    "nir": stan_problems,
    "beams": beams_support.stan_problems,
}


def test_every_stan_model_is_compared():
    assert {path.stem for path in STAN.glob("*.stan")} == set(PROBLEMS)


@pytest.mark.parametrize("model", PROBLEMS)
def test_stanli_compiles_all_of_each_model(compiled, model):
    """It warns when it falls back on its interpreter, which is far slower."""
    for problem in PROBLEMS[model]():
        with warnings.catch_warnings(record=True, action="always") as caught:
            compiled(model)(problem.data)
        assert not caught


@pytest.mark.cmdstan
@pytest.mark.parametrize("model", PROBLEMS)
def test_density_and_gradient_agree(compiled, model):
    rng = np.random.default_rng(0)
    for problem in PROBLEMS[model]():
        ours, theirs = (compiled(model, name)(problem.data) for name in ("stanli", "cmdstan"))
        for _ in range(3):
            values = problem.initial_values(rng)
            (density, gradient), (expected, slopes) = (
                ours.log_density(values),
                theirs.log_density(values),
            )
            assert density == pytest.approx(expected, rel=1e-9, abs=1e-7)
            assert gradient == pytest.approx(slopes, rel=2e-5, abs=1e-7)  # CmdStan prints 6 digits


@pytest.mark.cmdstan
def test_posteriors_and_modes_agree(compiled):
    problem = prepared("chi2", table_of(distance_rows(), "distances"))
    loaders = [compiled("chi2", name) for name in ("stanli", "cmdstan")]
    ours, theirs = (sample(load, problem, draws=3000).draws["omega_m"] for load in loaders)
    assert theirs.mean() == pytest.approx(ours.mean(), abs=0.15 * ours.std())
    assert theirs.std() == pytest.approx(ours.std(), rel=0.1)
    modes = [
        load(problem.data).optimise({"cosmology": [0.8], "mu_offset": 1.0}) for load in loaders
    ]
    assert modes[1]["cosmology"] == pytest.approx(modes[0]["cosmology"], abs=0.2 * ours.std())


@pytest.mark.cmdstan
def test_packed_warm_up_works_on_both_engines(compiled):
    problem = prepared("unity", catalogue(), **BARE | {"dispersion": "grey"})
    ours, theirs = (
        sample(compiled("unity", name), problem, draws=400) for name in ("stanli", "cmdstan")
    )
    for name in ("omega_m", "M_B", "beta"):
        assert theirs.draws[name].mean() == pytest.approx(
            ours.draws[name].mean(), abs=0.3 * ours.draws[name].std()
        )
    assert theirs.statistics["n_steps"].mean() < 4 * ours.statistics["n_steps"].mean()


@pytest.mark.cmdstan
def test_generated_values_agree(compiled):
    problem = prepared("unity", catalogue(), **FITTED)
    data, names = {**problem.data, "lists_efficiency": 1}, [*problem.per_object, "p_detect"]
    points = np.random.default_rng(0).normal(size=(3, data["n_packed"]))
    ours, theirs = (
        compiled("unity", name)(data).generate(points, names) for name in ("stanli", "cmdstan")
    )
    for name in names:
        assert theirs[name] == pytest.approx(ours[name], rel=1e-7, abs=1e-12)


@pytest.mark.cmdstan
def test_laplace_draws_agree(compiled):
    table = beams_support.toy(n_photometric=100)
    ours, theirs = (
        beams_support.fitted(compiled("beams", name), table, **beams_support.TOY)
        for name in ("stanli", "cmdstan")
    )
    for key in ("log_evidence", "pareto_k"):  # the same seed gives nearly the same proposals
        assert theirs.run["metrics"][key] == pytest.approx(ours.run["metrics"][key], abs=0.02)
