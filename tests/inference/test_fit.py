"""A whole fit: its seeds, its progress, its silence, and its start from the peak."""

from dataclasses import replace

import numpy as np
import pytest
from builders import distance_rows, table_of

from candlewick.inference import chain, climbing, condensing, engine, packing, peak, warm_up
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem, Start
from candlewick.inference.stan import Request
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare

ENGINES = ["stanli", pytest.param("cmdstan", marks=pytest.mark.cmdstan)]
GAUSSIAN = """
data {
  int n_packed;
  vector[n_packed] packed_centre;
  matrix[n_packed, n_packed] packed_factor;
  vector[n_packed] truth;
  matrix[n_packed, n_packed] root;
  real wall;
}
parameters {
  vector[n_packed] packed;
}
transformed parameters {
  vector[n_packed] free = packed_centre + packed_factor * packed;
}
model {
  target += -0.5 * dot_self(root * (free - truth)) + 1e-9 * log(wall - free[1]);
}
"""


@pytest.fixture(scope="module", params=ENGINES)
def load_model(request, compiled, tmp_path_factory):
    (program := tmp_path_factory.mktemp("gaussian") / "gaussian.stan").write_text(GAUSSIAN)
    return compiled(program, request.param)


def gaussian(size, wall=1e3, **flags):
    """Widths from 0.003 to 2 in random directions, and a guess that knows none of that."""
    rng = np.random.default_rng(0)
    root = np.linalg.qr(rng.normal(size=(size, size)))[0] / np.geomspace(0.003, 2, size)[:, None]
    data, start = packing.pack({"all": Start.near(np.zeros(size), 1.0)})
    data |= {"truth": rng.normal(size=size), "root": root, "wall": wall}
    flags = {"fixed_length": True, "from_peak": True} | flags
    return Problem(data, {"packed": start}, {"x": "free"}, **flags)


def whitened(problem, free):
    return (free - problem.data["truth"]) @ problem.data["root"].T


@pytest.mark.parametrize("size", [1, 30, pytest.param(600, marks=pytest.mark.slow)])
def test_the_map_at_the_peak_is_the_mean_and_covariance(load_model, size):
    found = peak.start_at_peak(load_model, gaussian(size), Sampler())
    assert np.linalg.norm(whitened(found, found.data["packed_centre"])) < 1
    widths = np.linalg.svd(found.data["root"] @ found.data["packed_factor"], compute_uv=False)
    assert widths == pytest.approx(1, abs=0.02)


def test_the_peak_is_found_once_and_only_if_asked_for(load_model, tmp_path):
    peak.start_at_peak(load_model, gaussian(3), Sampler()).write(tmp_path / "problem.npz")
    for problem in (Problem.read(tmp_path / "problem.npz"), gaussian(3, from_peak=False)):
        assert peak.start_at_peak(None, problem, Sampler()) is problem


def test_a_guess_where_the_density_is_undefined_leaves_the_full_warm_up(load_model):
    found = peak.start_at_peak(load_model, gaussian(3, wall=-0.1), Sampler())
    assert not (found.at_peak or found.from_peak) and not found.data["packed_centre"].any()


def test_a_saddle_and_a_plateau_get_finite_widths():
    factor = climbing.whitening(np.diag([4.0, -4.0, 0.0]))
    assert factor == pytest.approx(np.diag([0.5, 0.5, climbing.WIDEST]))


def test_the_peak_makes_a_short_warm_up_enough(load_model):
    sampler = Sampler(chains=2, warmup=60, draws=300, max_treedepth=5, max_extensions=0)
    problem = gaussian(30)
    posterior = fit(load_model, problem, sampler, 1)
    scores = whitened(problem, posterior.pooled()["x"])
    assert posterior.verdict().converged
    assert np.abs(scores.mean(axis=0)).max() < 0.25 and scores.std() == pytest.approx(1, abs=0.05)
    assert not fit(load_model, replace(problem, from_peak=False), sampler, 1).verdict().converged


@pytest.mark.parametrize("method", ["auto", "nuts"])
def test_threads_and_jobs_give_the_same_draws_in_silence(load_model, method, tmp_path, capfd):
    sampler = Sampler(method=method, chains=3, warmup=90, draws=10, max_extensions=1)
    # So few draws cannot meet the rule for a cosmological parameter, so the fit is extended.
    problem, counts = replace(gaussian(10), keep={"x": "free", "omega_m": "free[0]"}), []
    threaded = fit(load_model, problem, sampler, 7, threads=3, on_progress=counts.append)
    assert threaded.run["extensions"] == 1 and sum(counts) == 3 * (90 + 10 + 10)

    condensing.started(load_model, problem, sampler).write(tmp_path / "problem.npz")
    stored, paths = Problem.read(tmp_path / "problem.npz"), [tmp_path / f"{n}.npz" for n in "abc"]
    for number, path in enumerate(paths):
        chain.run(load_model, stored, sampler, chain.seed_of(7, number)).write(path)
    for given in (stored, problem):  # a chain carries its own map
        pooled = fit(load_model, given, sampler, 7, [chain.Chain.read(path) for path in paths])
        assert np.array_equal(pooled.draws["x"], threaded.draws["x"])
    assert capfd.readouterr() == ("", "")


def test_the_shared_warm_up_finds_what_the_curvature_missed_and_runs_once(load_model):
    found = peak.start_at_peak(load_model, gaussian(40), Sampler())
    narrowed = found.data["packed_factor"] / np.r_[3.0, np.ones(39)]
    problem = replace(found, data={**found.data, "packed_factor": narrowed})
    shared = warm_up.shared(load_model, problem, Sampler())
    with_fewer = warm_up.shared(load_model, problem, Sampler(chains=2))
    assert all(np.array_equal(value, with_fewer[key]) for key, value in shared.items())
    warmed = packing.warmed(shared)
    widths, axes = np.linalg.eigh(warmed["factor"])
    assert widths[-1] == pytest.approx(3, rel=0.1) and widths[:-1] == pytest.approx(1, abs=0.05)
    assert abs(axes[:, -1] @ warmed["basis"][:, 0]) > 0.99
    assert not warm_up.shared(None, replace(problem, data=problem.data | shared), Sampler())
    assert not warm_up.shared(None, problem, Sampler(method="nuts"))


def test_chains_on_one_thread_share_a_loaded_model_but_not_across_maps(load_model):
    sampler, loaded = Sampler(chains=3, warmup=20, draws=10, max_extensions=0), []

    def counting(data):
        loaded.append(data["packed_factor"])
        return load_model(data)

    problem = peak.start_at_peak(load_model, gaussian(3), sampler)
    keeping = engine.keeping_last(counting)
    assert keeping(problem.data) is keeping({**problem.data}) is not keeping(gaussian(3).data)
    loaded.clear()
    fit(counting, problem, sampler, 1)
    assert len(loaded) == 1


def test_nuts_tells_of_its_progress_as_it_goes_and_draws_the_same(compiled, capfd):
    problem, counts = prepare(table_of(distance_rows(), "distances"), Chi2()), []
    watched = chain.run(compiled("chi2"), problem, Sampler(), 1, on_progress=counts.append)
    alone = chain.run(compiled("chi2"), problem, Sampler(), 1)
    assert len(counts) > 2 and sum(counts) == 800 and len(watched) == 500
    assert np.array_equal(watched.draws["omega_m"], alone.draws["omega_m"])
    assert np.ptp(watched.statistics["step_size"]) == 0
    assert capfd.readouterr() == ("", "")


def test_stan_leaves_its_metric_alone_in_the_longest_window(load_model):
    longest = max(max(chain.windows(length)) for length in range(20, 1000))
    request = Request(1, {"packed": np.zeros(2)}, np.ones(2), 0.1, longest, 2, max_treedepth=4)
    model = load_model(gaussian(2).data)
    assert model.sample(request, []).inv_metric == pytest.approx(1)
    assert model.sample(replace(request, warmup=200), []).inv_metric != pytest.approx(1)
