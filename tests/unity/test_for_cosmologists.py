"""Priors, distances in bins, exports, contaminants and predictive checks."""

from dataclasses import replace

import getdist
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import distance_rows, sample, simulated_table, table_of
from cobaya.likelihoods.sn.union3 import Union3
from cobaya.model import get_model
from cobaya.theory import Theory
from scipy import stats

from candlewick.cosmology import hubble_diagram
from candlewick.data.load import load
from candlewick.data.options import Source
from candlewick.errors import InputError
from candlewick.inference.options import Sampler
from candlewick.models import registry
from candlewick.models.chi2 import prepare as chi2
from candlewick.models.chi2.method import Chi2
from candlewick.models.method import Fitted
from candlewick.models.unity import summarise
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare
from candlewick.reporting import export
from candlewick.studies.options import Case
from candlewick.studies.variants import Fitter, describe

SIMPLE = dict.fromkeys(("broken_alpha", "broken_beta", "population_drift"), False) | {
    "dispersion": "grey"
}


def fitted(compiled, table, draws=500, **options):
    problem = prepare(table, Unity(**SIMPLE | options))
    return problem, sample(compiled("unity"), problem, warmup=150, draws=draws)


@pytest.fixture(scope="module")
def table():
    return simulated_table(scale=0.3)


@pytest.fixture(scope="module")
def direct(compiled, table):
    return fitted(compiled, table)


@pytest.fixture(scope="module")
def binned(compiled, table, tmp_path_factory):
    folder, posterior = (
        tmp_path_factory.mktemp("export"),
        fitted(compiled, table, 1000, distance_bins=7)[1],
    )
    distances = hubble_diagram.of_bins(table["z"], posterior.pooled())
    export.cobaya(*distances, folder)
    return folder, hubble_diagram.flat_fit(*distances)


class Bins(Union3):
    install_options = {}  # or Cobaya would ask for the release's own data


class Distances(Theory):
    params = {"omega_m": None}

    def must_provide(self, **requirements):
        pass

    def calculate(self, state, want_derived=True, **values):
        state["universe"] = FlatLambdaCDM(H0=60, Om0=values["omega_m"])

    def get_angular_diameter_distance(self, z):
        return self.current_state["universe"].angular_diameter_distance(z).value


def test_cobaya_reads_the_bins_and_its_fit_is_the_direct_one(direct, binned):
    folder, ours = binned
    likelihood = {
        "bins": {"external": Bins, "path": str(folder), "dataset_file": "distances.dataset"}
    }
    params = {"omega_m": {"prior": {"min": 0, "max": 1}}}
    model = get_model({"likelihood": likelihood, "theory": {"flat": Distances}, "params": params})
    omega_m = np.linspace(0.01, 0.8, 80)
    weights = np.exp([model.loglike([value], return_derived=False) for value in omega_m])
    mean, sd = (
        np.average(omega_m, weights=weights),
        np.sqrt(np.cov(omega_m, aweights=weights, ddof=0)),
    )
    assert [mean, sd] == pytest.approx([ours["omega_m"], ours["omega_m_err"]], abs=1e-3)
    draws = direct[1].draws["omega_m"]
    assert mean == pytest.approx(draws.mean(), abs=0.25 * draws.std())
    assert sd == pytest.approx(draws.std(), rel=0.15)


def test_our_own_chi2_reads_the_bins(binned):
    folder, ours = binned
    source = Source(file=str(folder / "distances.txt"), covariance=str(folder / "covariance.txt"))
    assert chi2.prepare(load(source, "distances"), Chi2()).metrics["chi2"] == pytest.approx(
        ours["chi2"], abs=0.01
    )


def test_getdist_reads_the_chains(direct, tmp_path):
    posterior = direct[1]
    export.getdist(posterior, tmp_path)
    chains = getdist.loadMCSamples(str(tmp_path / "chain"), no_cache=True)
    assert chains.mean("omega_m") == pytest.approx(posterior.draws["omega_m"].mean())
    assert chains.std("x1_sd_S2") == pytest.approx(posterior.draws["x1_sd"][..., 1].std())
    assert len(chains.getSeparateChains()) == 2 and chains.getLower("omega_m") == 0


def test_a_correlated_prior_multiplies_the_posterior(compiled):
    table = table_of(distance_rows(), "distances")
    prior = {
        "w": {"mean": -0.8, "sd": 0.1, "correlation": {"omega_m": 0.6}},
        "omega_m": {"mean": 0.25, "sd": 0.02},
    }
    problems = [
        chi2.prepare(table, Chi2(cosmology="flat_wcdm", cosmology_prior=one)) for one in ({}, prior)
    ]
    covariance = np.array([[0.02**2, 0.6 * 0.002], [0.6 * 0.002, 0.1**2]])
    for point in ([0.3, -1.0], [0.2, -0.9]):
        without, within = (
            compiled("chi2")(one.data).log_density({"cosmology": point, "mu_offset": 0.0})[0]
            for one in problems
        )
        miss = np.subtract(point, [0.25, -0.8])
        assert within - without == pytest.approx(-miss @ np.linalg.solve(covariance, miss) / 2)
    assert problems[1].metrics["best_fit"]["omega_m"] == pytest.approx(0.25, abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cosmology_prior": {"w": {"mean": -1, "sd": 1}}}, "flat_lcdm has no such parameter"),
        (
            {"cosmology_prior": {"omega_m": {"mean": 0.3, "sd": 1, "correlation": {"w": 0.5}}}},
            "name another parameter",
        ),
        ({"distance_bins": 2}, "at least 3"),
        ({"fit_outliers": True, "outliers": False}, "needs `outliers`"),
        ({"distance_bins": 200}, "too many for these redshifts"),
        ({"contaminants": True}, "needs a p_ia column"),
    ],
)
def test_a_mistake_names_its_cure(table, options, message):
    with pytest.raises(InputError, match=message):
        prepare(table, Unity.parse(options, "config"))


@pytest.mark.parametrize(("model", "other"), [("unity", "unity_dust"), ("unity_dust", "unity")])
def test_a_variant_with_the_other_unity_takes_the_cosmology_and_keeps_its_own_limits(model, other):
    shared = {"cosmology": "wcdm", "lensing": 0.07, "host_step": "none"}
    own = {"limits": {"S1": {"limit": 20}}, "selection": False, "outliers": False}
    main = registry.get(model).options(**shared, **own)
    assert Case.of(main, {}, "variant", model).parsed() == main
    changed = Case.of(main, {"model": other}, "variant", model).parsed()
    assert changed == registry.get(other).options(**shared)


def pulls(table, problem, posterior):
    fitted = Fitted(table, Unity(**SIMPLE), problem, posterior)
    found = summarise.metrics(fitted, None, {})["predictive_checks"]
    return {
        (name, key): one["pull"] for name, checks in found.items() for key, one in checks.items()
    }


def test_predictive_checks_pass_the_right_model_and_catch_what_it_lacks(compiled, table, direct):
    assert max(map(abs, pulls(table, *direct).values())) < 3.5
    rows = table.rows.copy()
    nearby = (rows["sample"] == "S1") & (rows["x1"].abs() < 2.5)
    skewed = np.exp(0.7 * rows["x1"][nearby]) - 1.3
    rows.loc[nearby, "mb"] -= 0.13 * (skewed - rows["x1"][nearby])
    rows.loc[nearby, "x1"] = skewed
    wrong = replace(table, rows=rows)
    assert pulls(wrong, *fitted(compiled, wrong, 100))["S1", "x1 skew"] > 3.5


def test_contaminants_are_found_and_leave_the_truth(compiled):
    table = simulated_table(scale=0.4, f_contaminant=0.2)
    is_ia = table["true_ia"] == 1
    assert is_ia.mean() == pytest.approx(0.8, abs=0.06)
    assert table["p_ia"].mean() == pytest.approx(is_ia.mean(), abs=0.04)
    problem, posterior = fitted(compiled, table, 250, contaminants=True)
    for name, truth in (("omega_m", 0.3), ("M_B", -19.1), ("beta", 3.0)):
        assert abs(posterior.draws[name].mean() - truth) < 3 * posterior.draws[name].std(), name
    rows = summarise.supernovae(table, Unity(**SIMPLE, contaminants=True), problem, posterior)
    ranked = [
        stats.mannwhitneyu(p[~is_ia], p[is_ia]).statistic
        for p in (rows["p_contaminant"], 1 - rows["p_ia"])
    ]
    assert ranked[0] > ranked[1] and posterior.draws["contaminant_mean"][..., 0].mean() > 0.3


def test_a_frequentist_variant_has_its_cuts_and_a_profile_like_its_posterior(compiled, table):
    case = Case.of(
        Unity(lensing=0.05, host_step="constant"),
        {"model": "tripp", "cuts": {"z": {"min": 0.03}}},
        "variants.a",
        "unity",
    )
    assert case.options["lensing"] == 0.05 and "outliers" not in case.options
    posterior = Fitter(table, {"tripp": compiled("tripp")}, Sampler(chains=2), 1)(case)
    row, draws = describe(table, case, posterior), posterior.draws["omega_m"]
    assert row["n_used"] == (table["z"] > 0.03).sum() < len(table)
    expected = np.quantile(draws, [0.16, 0.5, 0.84])
    assert [row[f"omega_m_{k}"] for k in ("low", "middle", "high")] == pytest.approx(
        expected, abs=0.25 * draws.std()
    )
