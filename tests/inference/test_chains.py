import arviz as az
import numpy as np
import pytest
from builders import catalogue_rows, distance_rows, sample, table_of

from candlewick.core import files, seeds
from candlewick.errors import InputError
from candlewick.inference import chain, diagnostics, packing
from candlewick.inference.fit import converge
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.chi2 import prepare as chi2
from candlewick.models.chi2.method import Chi2
from candlewick.models.unity import prepare as unity
from candlewick.models.unity.method import Unity


@pytest.fixture(scope="module")
def problem():
    return chi2.prepare(table_of(distance_rows(), "distances"), Chi2())


def pooled(load_model, problem, threads=1, **settings):
    sampler = Sampler(**settings)
    chains = [chain.run(load_model, problem, sampler, seed + 1) for seed in range(sampler.chains)]
    posterior = converge(chains, problem, sampler, load_model, threads)
    return posterior, diagnostics.judge(posterior.mixing, posterior.statistics["diverging"])


def test_a_short_fit_is_extended_until_it_converges_whatever_the_threads(compiled, problem):
    posterior, verdict = pooled(compiled("chi2"), problem, draws=100, max_extensions=20)
    assert verdict.converged and posterior.run["extensions"] > 0
    assert posterior.draws["omega_m"].shape == (4, 100 * (1 + posterior.run["extensions"]))
    threaded, _ = pooled(compiled("chi2"), problem, threads=2, draws=100, max_extensions=20)
    assert np.array_equal(threaded.draws["omega_m"], posterior.draws["omega_m"])


def test_extension_stops_at_its_limit(compiled, problem):
    posterior, verdict = pooled(compiled("chi2"), problem, draws=20, max_extensions=1)
    assert not verdict.converged and posterior.draws["omega_m"].shape == (4, 40)


def test_divergences_are_met_with_a_smaller_step(compiled, problem):
    _, before = pooled(compiled("chi2"), problem, adapt_delta=0.05, max_extensions=0)
    _, after = pooled(compiled("chi2"), problem, adapt_delta=0.05, max_extensions=4)
    assert before.too_divergent and after.converged


def test_a_chain_follows_its_seed_and_settings_and_reports_progress(compiled, problem):
    said = []

    def run(seed=1, **settings):
        return chain.run(compiled("chi2"), problem, Sampler(**settings), seed, said.append)

    draws = run().draws["omega_m"]
    assert len(said) > 2 and said[-1] == "800/800 (sampling)"
    assert np.array_equal(draws, run().draws["omega_m"])
    assert not np.array_equal(draws, run(seed=2).draws["omega_m"])
    assert not np.array_equal(draws, run(warmup=200).draws["omega_m"])
    assert run(max_treedepth=1).statistics["n_steps"].max() == 1


def test_seeds_depend_on_the_seed_and_the_name_and_never_change():
    assert len({seeds.derive(s, "chain", i) for s in range(30) for i in range(30)}) == 900
    assert seeds.derive(1, "chain") == 852588993


@pytest.mark.parametrize(
    ("name", "shift", "size", "divergent", "problem"),
    [
        ("omega_m", 0.0, 1000, 19, None),
        ("omega_m", 0.0, 1000, 20, "diverged"),
        ("omega_m", 0.5, 1000, 0, "R-hat"),
        ("alpha", 0.5, 1000, 0, None),
        ("alpha", 1.0, 1000, 0, "R-hat"),
        ("w", 0.0, 60, 0, "ESS"),
        ("alpha", 0.0, 60, 0, None),
    ],
)
def test_the_convergence_rule(name, shift, size, divergent, problem):
    draws = np.random.default_rng(0).normal(size=(4, size))
    draws[0] += shift
    verdict = diagnostics.judge({name: diagnostics.mixing(draws)}, np.arange(4 * size) < divergent)
    assert verdict.converged if problem is None else problem in " ".join(verdict.problems)


def test_a_stuck_parameter_has_not_converged():
    assert not diagnostics.judge(
        {"alpha": diagnostics.mixing(np.ones((4, 100)))}, np.zeros(400)
    ).converged


@pytest.mark.parametrize("length", [20, 21, 59, 100, 300, 5000])
def test_warm_up_windows_add_up_and_stay_short(length):
    sizes = chain.windows(length)
    assert sum(sizes) == length and min(sizes) >= 10 and max(sizes) < 150


def test_the_map_whitens_a_correlated_gaussian():
    rng = np.random.default_rng(0)
    covariance = np.full((8, 8), 0.95) + 0.05 * np.eye(8)
    draws = rng.multivariate_normal(np.zeros(8), covariance, 200)
    factor = packing.refit(np.eye(8), draws, -draws @ np.linalg.inv(covariance), dense=True)
    assert np.linalg.eigvals(np.linalg.solve(factor @ factor.T, covariance)).real == pytest.approx(
        1, abs=0.3
    )


def test_stored_problems_and_chains_continue_exactly_and_arviz_reads_the_posterior(
    compiled, tmp_path
):
    load_model, sampler = compiled("unity"), Sampler(warmup=60, draws=20)
    problem = unity.prepare(table_of(catalogue_rows(20)), Unity())
    first = chain.run(load_model, problem, sampler, 1)
    problem.write(tmp_path / "problem.npz")
    first.write(tmp_path / "chain.npz")
    stored = (
        Problem.read(tmp_path / "problem.npz"),
        sampler,
        chain.Chain.read(tmp_path / "chain.npz"),
    )
    chains = [chain.extend(load_model, problem, sampler, first), chain.extend(load_model, *stored)]
    assert np.array_equal(chains[0].draws["x1_sd"], chains[1].draws["x1_sd"])
    assert np.array_equal(chains[0].draws["M_B"][:20], first.draws["M_B"])

    posterior = Posterior.from_chains(chains, problem)
    posterior.write(tmp_path / "posterior.nc")
    opened = az.from_netcdf(tmp_path / "posterior.nc")
    assert np.array_equal(
        opened.posterior["x1_sd"].sel(sample="far"), posterior.draws["x1_sd"][..., 1]
    )
    assert opened.sample_stats["diverging"].dtype == bool
    again = Posterior.read(tmp_path / "posterior.nc")
    assert list(again.scalars()) == list(posterior.scalars())
    assert np.array_equal(again.objects["p_outlier"], posterior.objects["p_outlier"])


def test_a_file_from_a_later_release_is_refused(compiled, problem, tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(files, "FORMAT", 99)
        sample(compiled("chi2"), problem).write(tmp_path / "posterior.nc")
    with pytest.raises(InputError, match="format version 99"):
        Posterior.read(tmp_path / "posterior.nc")


def test_the_optimiser_finds_the_least_squares_fit(compiled, problem):
    far = {name: start.value for name, start in problem.starts.items()}
    mode = compiled("chi2")(problem.data).optimise(far | {"cosmology": [0.8], "mu_offset": 1.0})
    assert mode["cosmology"] == pytest.approx([problem.metrics["best_fit"]["omega_m"]], abs=0.01)
