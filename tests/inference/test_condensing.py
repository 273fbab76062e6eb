"""Parts of a catalogue against the whole: chunks, fitted weights, and the check of a fit."""

import numpy as np
import pytest
from builders import catalogue_rows, derivatives_for, table_of

from candlewick.analysis.setup import Keywords
from candlewick.inference import chunks, condensing, fit, packing, rows
from candlewick.inference.chain import Chain, run, seed_of
from candlewick.inference.chunks import LIKELIHOOD, Evaluated
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.models.unity_dust.method import BARE, DustSurvey, UnityDust
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.simulate import simulate

SHORT = Sampler(chains=2, warmup=60, draws=40, max_extensions=0)


def with_everything(photometric):
    """Cuts, systematics of one sample and of both, contaminants, and velocity modes."""
    made, rng = catalogue_rows(211), np.random.default_rng(1)
    made = made.assign(
        ra=rng.uniform(0, 360, len(made)), dec=rng.uniform(-60, 60, len(made)), p_ia=0.9
    )
    if photometric:
        made["z_err"] = np.where(made["z"] > 0.4, 0.04 * (1 + made["z"]), made["z_err"])
    shifts = derivatives_for(made)
    shifts = shifts[(shifts["systematic"] == "law") | shifts["name"].isin(made["name"][::3])]
    table = table_of(made, cuts={"c": {"min": -0.3, "max": 0.3}}, systematics=shifts)
    return prepare(table, UnityDust(contaminants=True, velocities="correlated"))


@pytest.mark.parametrize("photometric", [False, True])
def test_chunks_add_up_to_the_whole_catalogue(compiled, monkeypatch, photometric):
    problem, load_model = with_everything(photometric), compiled("unity_dust")
    data, names = problem.data, [*problem.per_object, LIKELIHOOD]
    assert data["n_flow_modes"] and data["n_tiles"] and data["has_nodes"] == photometric
    points = np.random.default_rng(0).normal(0, 0.3, (3, data["n_packed"]))
    monkeypatch.setattr(chunks, "CHUNK", data["N"] // 2 + 1)
    found = chunks.evaluate(load_model, data, points, names, threads=2)

    model = load_model(data)
    prior = load_model(data | {"object_weight": 0 * data["object_weight"]})
    each = model.generate(points, names)
    assert found.totals == pytest.approx(each[LIKELIHOOD].sum(axis=1), rel=1e-10)
    slopes = [model.density(point)[1] - prior.density(point)[1] for point in points]
    assert found.gradients == pytest.approx(np.array(slopes), abs=1e-8)
    for name in names:
        assert found.moments[name][0] == pytest.approx(each[name].mean(axis=0), rel=1e-9)

    objects, weights = np.array([200, 3, 120]), np.array([2.0, 0.5, 7.0])
    part = load_model(rows.take(data, objects, weights))
    added = part.density(points[0])[0] - prior.density(points[0])[0]
    assert added == pytest.approx(each[LIKELIHOOD][0, objects] @ weights, rel=1e-9)


def test_fitted_weights_give_a_regression_its_whole_likelihood_far_from_the_points():
    rng, kept = np.random.default_rng(0), slice(300)
    x = rng.normal(size=(30_000, 4)) / np.sqrt(30_000)
    y, points = rng.normal(size=len(x)), rng.normal(size=(12, 4))
    misses = y - points @ x.T
    values, slopes = -(misses**2) / 2, misses[:, None] * x.T
    whole, plain = Evaluated(values.sum(axis=1), slopes.sum(axis=2), {}), np.full(300, 100.0)
    whole.totals[0], whole.gradients[0] = -np.inf, 0.0  # as where Stan rejects a point
    weights = condensing.fitted_weights(values[:, kept], slopes[..., kept], whole, plain)

    def solved(x, y, weights):
        return np.linalg.solve(precision := (x.T * weights) @ x, (x.T * weights) @ y), precision

    mean, precision = solved(x, y, 1.0)
    assert np.abs(solved(x[kept], y[kept], plain)[0] - mean).max() > 3
    found = solved(x[kept], y[kept], weights)
    assert found[0] == pytest.approx(mean, abs=0.01) and weights.min() >= 0
    assert found[1] == pytest.approx(precision, abs=0.02)


def test_only_a_large_catalogue_is_condensed_and_only_by_the_default_sampler():
    def sizes(size, parameters=70, **settings):
        data = {"n_objects": size, "object_weight": np.ones(size), "n_packed": parameters}
        return condensing.sizes(Problem(data, {}, {}), Sampler(**settings))

    assert sizes(12_000) == [3000] and sizes(50_000) == [3000, 6000, 12_000]
    assert sizes(50_000, 150) == [6000, 12_000] and sizes(30_000, 700) == [6000]
    assert sizes(11_999) == sizes(50_000, condense=False) == sizes(50_000, method="nuts") == []


@pytest.mark.parametrize(
    ("model", "given", "lengths"),
    [
        ("unity_dust", {}, (250, 7)),
        ("unity_dust", {"draws": 500}, (500, 3)),
        ("unity_dust", {"max_extensions": 0}, (500, 0)),
        ("unity", {}, (500, 3)),
    ],
)
def test_unity_dust_draws_in_short_rounds_unless_told_otherwise(model, given, lengths):
    sampler = Keywords.of(model, {"sampler": given}).checked(None, "fit").analysis.sampler
    assert (sampler.draws, sampler.max_extensions) == lengths


@pytest.fixture(scope="module")
def large(compiled, tmp_path_factory):
    """A problem as the job `peak` stores it, with 400 weighted supernovae for 1860."""
    table = simulate(DustSurvey(scale=2), 1).table("salt2", {})
    problem = prepare(table, UnityDust(**BARE | {"outliers": True, "split_by_host": False}))
    path = tmp_path_factory.mktemp("condensed") / "at_peak.npz"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(condensing, "SIZES", (400,))
        condensing.started(compiled("unity_dust"), problem, SHORT).write(path)
        yield problem, Problem.read(path)


@pytest.mark.slow
def test_a_condensed_fit_is_checked_and_is_the_same_on_threads_and_in_jobs(
    compiled, large, tmp_path
):
    load_model, (problem, stored) = compiled("unity_dust"), large
    threaded = fit.fit(load_model, problem, SHORT, 1, threads=2)
    for number in range(2):
        one = run(load_model, condensing.for_chains(stored), SHORT, seed_of(1, number))
        one.write(tmp_path / f"{number}.npz")
    pooled = fit.fit(load_model, stored, SHORT, 1, [*map(Chain.read, sorted(tmp_path.iterdir()))])
    assert np.array_equal(pooled.draws["omega_m"], threaded.draws["omega_m"])
    assert pooled.run["metrics"] == threaded.run["metrics"]
    assert len(pooled.objects["p_outlier"]) == problem.data["N"]

    points = packing.unmap(stored.data, condensing.spaced(pooled, condensing.CHECKED))
    part = condensing.for_chains(stored).data
    error = load_model(stored.data).log_densities(points) - load_model(part).log_densities(points)
    assert error.std() < 1 and pooled.run["metrics"]["condensed"]["log_density_error"] < 1


@pytest.mark.slow
@pytest.mark.parametrize("can_load", [True, False])
def test_a_failed_check_leads_to_the_whole_catalogue_or_is_reported(
    compiled, large, monkeypatch, can_load
):
    monkeypatch.setattr(condensing, "TOLERATED", 0.0)
    monkeypatch.setattr(fit, "MOST_LOADED", 10_000 * can_load)
    said, (problem, stored) = [], large
    found = fit.fit(compiled("unity_dust"), stored, SHORT, 1, say=said.append)
    is_whole = found.run["metrics"]["condensed"]["supernovae"] == problem.data["N"]
    is_reported = any("condense: false" in one for one in found.verdict().problems)
    assert is_whole == any("sampling them all" in one for one in said) == can_load != is_reported
