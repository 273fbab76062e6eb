"""Every registered model, with each of its `examples`, on both engines."""

import warnings

import bayesn_support
import beams_support
import numpy as np
import pytest
from builders import catalogue_rows, derivatives_for, distance_rows, sample, table_of
from nir.nir_support import stan_problems

from candlewick.core.paths import STAN
from candlewick.models import registry
from candlewick.models.method import Reweighted, TableMethod
from candlewick.models.selection_toys import fits
from candlewick.models.selection_toys.fits import FITS
from candlewick.models.selection_toys.method import Toy
from candlewick.models.unity.method import BARE

ENGINES = ("stanli", "cmdstan")
METHODS = registry.methods()


def catalogue():
    rows = catalogue_rows(40).assign(p_ia=np.linspace(0, 1, 40))
    cuts = {"x1": {"min": -3, "max": 3}, "c": {"min": -0.3, "max": 0.3}}
    return table_of(rows, cuts=cuts, systematics=derivatives_for(rows))


def bayesn_fits():
    rows = bayesn_support.fit_rows(40, limit=22)
    return table_of(rows, "distances", systematics=bayesn_support.shifts_for(rows))


def toy_problems():
    events = fits.observe(Toy(), "plane", 0)
    return [fits.problem(Toy(), example, events, way, 20) for example, way in FITS.values()]


# By model, or else by the kind of data that it takes.
TABLES = {
    "bayesn": bayesn_fits,
    "salt2": catalogue,
    "distances": lambda: table_of(distance_rows(), "distances"),
    "table": lambda: table_of(beams_support.small_rows(), "distances"),
}
OWN_PROBLEMS = {"toy": toy_problems, "light_curves": stan_problems}


def prepared(model, **options):
    method = registry.of_table(model)
    return method.prepare(TABLES.get(model, TABLES[method.data])(), method.options(**options))


def with_nodes(method):
    """Exact and photometric redshifts, some of which are quantiles."""
    rows = catalogue_rows(40).assign(p_ia=np.linspace(0, 1, 40))
    rows["z_err"] = 0.04 * (1 + rows["z"]) * (rows["z"] > 0.13)
    quantiles = {f"z_q0{k}": rows["z"][::2] + (k - 50) / 800 for k in (10, 50, 90)}
    options = method.options(**({"alpha": 0.14, "beta": 3} if method.name == "beams" else {}))
    return method.prepare(table_of(rows.assign(**quantiles)), options)


def problems(model):
    method = METHODS[model]
    if isinstance(method, TableMethod):
        further = [with_nodes(method)] if "host_prior" in method.options.model_fields else []
        return [*(prepared(model, **options) for options in method.examples), *further]
    return OWN_PROBLEMS[method.data]()


def test_every_stan_program_belongs_to_a_registered_model():
    assert set(STAN.glob("*.stan")) <= {method.program for method in METHODS.values()}


@pytest.mark.parametrize("model", METHODS)
def test_stanli_compiles_all_of_each_model_and_can_start_it(compiled, model):
    """It warns when it falls back on its interpreter, which is far slower."""
    for problem in problems(model):
        with warnings.catch_warnings(record=True, action="always") as caught:
            loaded = compiled(model)(problem.data)
            density, gradient = loaded.log_density(problem.initial_values(np.random.default_rng(0)))
        assert not caught
        assert np.isfinite(density) and np.isfinite(gradient).all()
        assert problem.from_peak <= METHODS[model].starts_at_peak


@pytest.mark.cmdstan
@pytest.mark.parametrize("model", METHODS)
def test_density_and_gradient_agree(compiled, model):
    rng = np.random.default_rng(0)
    for problem in problems(model):
        ours, theirs = (compiled(model, name)(problem.data) for name in ENGINES)
        for _ in range(3):
            values = problem.initial_values(rng)
            (density, gradient), (expected, slopes) = (
                ours.log_density(values),
                theirs.log_density(values),
            )
            assert density == pytest.approx(expected, rel=1e-9, abs=1e-7)
            assert gradient == pytest.approx(slopes, rel=1e-7, abs=1e-7)
        # The same again by the way that our own samplers take.
        point = problem.initial_values(rng).get("packed", rng.normal(0, 0.1, len(gradient)))
        for found, expected in zip(theirs.density(point), ours.density(point), strict=True):
            assert found == pytest.approx(expected, rel=1e-7, abs=1e-7)


@pytest.mark.cmdstan
@pytest.mark.parametrize("model", [k for k, one in METHODS.items() if isinstance(one, Reweighted)])
def test_generated_values_agree(compiled, model):
    for problem in problems(model):
        data = {**problem.data, "lists_efficiency": problem.data["has_selection"]}
        names = [*problem.per_object, *["p_detect"] * data["lists_efficiency"]]
        points = np.random.default_rng(0).normal(size=(3, data["n_packed"]))
        ours, theirs = (compiled(model, name)(data).generate(points, names) for name in ENGINES)
        for name in names:
            assert theirs[name] == pytest.approx(ours[name], rel=1e-7, abs=1e-12)


@pytest.mark.cmdstan
def test_posteriors_and_modes_agree(compiled):
    problem = prepared("chi2")
    loaders = [compiled("chi2", name) for name in ENGINES]
    ours, theirs = (sample(load, problem, draws=3000).draws["omega_m"] for load in loaders)
    assert theirs.mean() == pytest.approx(ours.mean(), abs=0.15 * ours.std())
    assert theirs.std() == pytest.approx(ours.std(), rel=0.1)
    far = {name: start.value for name, start in problem.starts.items()}
    far |= {"cosmology": [0.8], "mu_offset": 1.0}
    modes = [load(problem.data).optimise(far) for load in loaders]
    assert modes[1]["cosmology"] == pytest.approx(modes[0]["cosmology"], abs=0.01 * ours.std())


@pytest.mark.cmdstan
@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_packed_warm_up_works_on_both_engines(compiled, method):
    problem = prepared("unity", **BARE | {"dispersion": "grey"})
    ours, theirs = (
        sample(compiled("unity", name), problem, draws=400, method=method) for name in ENGINES
    )
    for name in ("omega_m", "M_B", "beta"):
        assert theirs.draws[name].mean() == pytest.approx(
            ours.draws[name].mean(), abs=0.3 * ours.draws[name].std()
        )
    assert theirs.statistics["n_steps"].mean() < 1.5 * ours.statistics["n_steps"].mean()


@pytest.mark.cmdstan
def test_laplace_draws_agree(compiled):
    table = beams_support.toy(n_photometric=100)
    ours, theirs = (
        beams_support.fitted(compiled("beams", name), table, **beams_support.TOY)
        for name in ENGINES
    )
    for key in ("log_evidence", "pareto_k"):  # the same seed gives nearly the same proposals
        assert theirs.run["metrics"][key] == pytest.approx(ours.run["metrics"][key], abs=0.02)
