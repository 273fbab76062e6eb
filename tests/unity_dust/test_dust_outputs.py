"""What a `unity_dust` fit gives: distances, exports, predictive checks, figures and blinding."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits

import candlewick as cw
from candlewick.analysis import figures
from candlewick.cosmology import distance_modulus
from candlewick.cosmology.hubble_diagram import flat_fit
from candlewick.data import blinding
from candlewick.data.load import load
from candlewick.data.options import Range, Source
from candlewick.inference import packing
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.chi2 import prepare as chi2
from candlewick.models.chi2.method import Chi2
from candlewick.models.method import Fitted
from candlewick.models.unity_dust import calibration, summarise
from candlewick.models.unity_dust.calibration import from_priors, observe
from candlewick.models.unity_dust.method import DustSample, DustSurvey, UnityDust
from candlewick.models.unity_dust.population import EXACT_NODES, Laws, populations
from candlewick.models.unity_dust.prepare import prepare
from candlewick.models.unity_dust.simulate import simulate
from candlewick.models.unity_dust.summarise import Likelihood

SURVEY = DustSurvey(scale=0.35)
CUTS = {"x1": Range(min=-2.0, max=2.0), "c": Range(min=-0.2, max=0.25)}
SWITCHES = {
    "defaults": {},
    "skewed": {"stretch": "skewed"},
    "each mode normalised": {"mode_shares": "catalogue"},
    "contaminants and bins": {"contaminants": True, "distance_bins": 4, "outliers": False},
    "no selection": {"selection": False, "normalise_cuts": False},
}


def fitted(compiled, table, draws=400, **options):
    options, sampler = UnityDust(**options), Sampler(chains=2, draws=draws, max_extensions=0)
    problem = prepare(table, options)
    return Fitted(table, options, problem, fit(compiled("unity_dust"), problem, sampler, 1))


@pytest.fixture(scope="module")
def direct(compiled):
    return fitted(compiled, simulate(SURVEY, 1).table("salt2"))


def stan_draw(model, problem, packed):
    names = [*{name.partition("[")[0] for name in problem.keep.values()}, "log_prior", "p_detect"]
    found = {name: values[0] for name, values in model.generate(packed[None], names).items()}
    for name in ("cosmology", "coefficient"):
        found |= {f"{name}[{i}]": value for i, value in enumerate(found.get(name, []))}
    return {name: found[variable] for name, variable in problem.keep.items()}, found


def with_real_errors(table):
    """They grow with faintness up to a cut, and are correlated as those of light curves are."""
    rows = table.rows
    faintness = rows["mb"] - rows.groupby("sample")["mb"].transform("max")
    x1_err = np.hypot(0.18, np.exp(0.9 * faintness))
    mb_err, c_err = 0.02 + 0.08 * x1_err, 0.02 + 0.05 * x1_err
    errors = {"mb_err": mb_err, "x1_err": x1_err, "c_err": c_err, "cov_mb_x1": 0.05 * x1_err**2}
    rows = rows.assign(**errors, cov_mb_c=(0.6 - rows["z"].clip(0, 1)) * mb_err * c_err)
    return replace(table, rows=rows, cuts={**table.cuts, "x1_err": Range(max=1.05)})


@pytest.mark.parametrize("options", SWITCHES.values(), ids=list(SWITCHES))
@pytest.mark.parametrize("is_noisy", [False, True])
def test_the_likelihood_in_python_is_that_in_stan(compiled, options, is_noisy):
    table = simulate(DustSurvey(scale=0.06, f_contaminant=0.1), 1).table("salt2", CUTS)
    table = with_real_errors(table) if is_noisy else table
    laws, problem = (make(table, UnityDust(**options)) for make in (Laws.of, prepare))
    model, gaps = compiled("unity_dust")(problem.data | {"lists_efficiency": 1}), []
    for packed in np.random.default_rng(0).normal(0, 0.5, (4, problem.data["n_packed"])):
        draw, found = stan_draw(model, problem, packed)
        ours = Likelihood(laws, draw).total(np.zeros(1)).sum()
        gaps.append(model.log_density({"packed": packed})[0] - found["log_prior"] - ours)
        kept = laws.efficiency(laws.at(draw), laws.threshold(draw))
        assert kept.ravel() == pytest.approx(found["p_detect"], rel=0.02, abs=1e-3)
    assert np.ptp(gaps) < 0.2


def truth_of(survey):
    """The simulator's truth for one sample in light hosts, under the fit's names."""
    modes = {key: np.array([value, getattr(survey.slow, key)]) for key, value in survey.fast}
    return {
        **survey.model_dump(), **modes, "tau": [survey.tau], "f_slow": [survey.f_slow[0]],
        "sigma_sample": [survey.sigma_grey], "sigma_fast": 0.0, "systematic": [0.0],
    }  # fmt: skip


def test_distances_are_unbiased_where_selection_is_severe_and_their_errors_are_right():
    sample = DustSample(size=6000, z_range=(0.5, 0.7), z_complete=0.5, band="i", zero_point_err=0)
    survey = DustSurvey(
        samples=[sample], f_outlier=0, f_slow=(1, 1), delta_0=0, beta_R_low=3.8, beta_R_high=3.8
    )
    made = simulate(survey, 1)
    table = made.table("salt2")
    options = UnityDust(split_by_host=False, default_limit={"mode": "fixed"})
    one = Likelihood(Laws.of(table, options), truth_of(survey) | {"f_slow": [1 - 1e-9]})
    normal, (information, plain) = one.normal(), one.information()
    assert np.mean(normal.plain_score / plain) < -0.04
    assert np.mean(normal.score / information) == pytest.approx(0, abs=0.007)
    assert np.std(normal.score / np.sqrt(information)) == pytest.approx(1, abs=0.03)
    slope, level = np.polyfit(normal.reddening, made.rows["sim_reddening"], 1)
    assert (slope, level) == (pytest.approx(1, abs=0.06), pytest.approx(0, abs=0.003))


def test_a_limit_that_favours_the_brighter_mode_is_expected_only_with_shares_of_the_population():
    sample = DustSample(size=6000, z_range=(0.3, 0.7), z_complete=0.45, band="i", zero_point_err=0)
    survey = DustSurvey(
        samples=[sample], f_outlier=0, f_slow=(0.5, 0.5), delta_0=0, beta_R_high=4.3
    )
    made = simulate(survey, 1)
    table, slow = made.table("salt2"), made.rows["sim_slow"]
    assert slow[table["z"] > 0.55].mean() > slow[table["z"] < 0.4].mean() + 0.1

    def likelihood_of(mode_shares, f_slow):
        plain = {"split_by_host": False, "outliers": False, "default_limit": {"mode": "fixed"}}
        options = UnityDust(mode_shares=mode_shares, **plain)
        return Likelihood(Laws.of(table, options), truth_of(survey) | {"f_slow": [f_slow]})

    ours, theirs = likelihood_of("population", 0.5), likelihood_of("catalogue", slow.mean())
    assert ours.total(np.zeros(1)).sum() > theirs.total(np.zeros(1)).sum() + np.log(100)
    score = ours.normal().score
    assert abs(score.mean()) < 3 * score.std() / np.sqrt(len(score))


def test_the_table_of_supernovae(direct):
    table, rows = simulate(SURVEY, 1).rows, summarise.supernovae(**vars(direct))
    normal = ~table["sim_outlier"]
    assert rows["pull"][normal].std() == pytest.approx(1, abs=0.12)
    assert (rows["mu"] - table["sim_mu"])[normal].std() < 0.17
    assert rows["p_slow"].groupby(table["sim_slow"]).mean().diff().iloc[-1] > 0.4
    far = rows[rows["sample"] == "S3"].sort_values("z")["mu_correction"]
    assert far.head(10).mean() < 0.02 < 0.04 < far.tail(20).mean()


def test_a_chi_square_fit_of_the_exported_distances_is_the_direct_fit(direct, tmp_path):
    summarise.write(direct, tmp_path)
    rows, draws = pd.read_csv(tmp_path / "hubble_diagram.csv"), direct.posterior.draws["omega_m"]
    covariance, modes = fits.getdata(tmp_path / "hubble_covariance.fits"), rows.filter(like="mode_")
    expected = np.diag(rows["mu_err"] ** 2) + modes.values @ modes.values.T
    np.testing.assert_allclose(covariance, expected, rtol=1e-5, atol=1e-5)  # both are rounded

    omega_m, weight = np.linspace(0.02, 0.7, 69), np.linalg.inv(covariance + 100.0)
    misses = rows["mu"].values - distance_modulus(rows["z"].values, {"omega_m": omega_m})
    chance = np.exp(-np.sum(misses @ weight * misses, axis=1) / 2)
    mean, variance = np.average(omega_m, weights=chance), np.cov(omega_m, aweights=chance, ddof=0)
    assert mean == pytest.approx(draws.mean(), abs=0.15 * draws.std())
    assert np.sqrt(variance) == pytest.approx(draws.std(), rel=0.1)

    for names in (
        ("hubble_diagram.csv", "hubble_covariance.fits"),
        ("distances.txt", "covariance.txt"),
    ):
        file, matrix = (str(tmp_path / name) for name in names)
        problem = chi2.prepare(load(Source(file=file, covariance=matrix), "distances"), Chi2())
        assert problem.metrics["best_fit"]["omega_m"] == pytest.approx(mean, abs=0.2 * draws.std())


def test_distances_that_hold_a_prior_are_not_exported(direct, tmp_path):
    options = UnityDust(cosmology_prior={"omega_m": {"mean": 0.3, "sd": 0.01}})
    summarise.write(replace(direct, options=options), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["README.txt"]
    assert "without options.cosmology_prior" in (tmp_path / "README.txt").read_text()


@pytest.mark.slow
def test_distances_in_bins_give_the_direct_fit(compiled, direct, tmp_path):
    binned, draws = (
        fitted(compiled, direct.table, distance_bins=8),
        direct.posterior.draws["omega_m"],
    )
    summarise.write(binned, tmp_path)
    rows = pd.read_csv(tmp_path / "distances.txt", sep=r"\s+", comment="#", header=None)
    covariance = np.loadtxt(tmp_path / "covariance.txt", skiprows=1).reshape(8, 8)
    found = summarise.metrics(binned, None, {})["fit_to_bins"]
    assert flat_fit(rows[1].values, rows[4].values, covariance) == pytest.approx(found, rel=1e-3)
    assert found["omega_m"] == pytest.approx(draws.mean(), abs=0.4 * draws.std())
    assert found["omega_m_err"] == pytest.approx(draws.std(), rel=0.2)


def test_predictive_checks_pass_the_right_model_and_catch_a_wrong_one(direct):
    def pulls(table):
        found = summarise.metrics(replace(direct, table=table), None, {})["predictive_checks"]
        return {(name, key): one["pull"] for name in found for key, one in found[name].items()}

    rows = direct.table.rows
    mirrored = rows.assign(c=rows["c"].where(rows["sample"] != "S1", -rows["c"]))
    assert max(map(abs, pulls(direct.table).values())) < 3
    assert pulls(replace(direct.table, rows=mirrored))["S1", "c skew"] < -3


@pytest.mark.parametrize("form", [{}, {"mode_shares": "catalogue"}, {"stretch": "skewed"}], ids=str)
@pytest.mark.parametrize("is_noisy", [False, True])
def test_replicated_supernovae_are_kept_as_often_as_the_likelihood_says(form, is_noisy):
    rng, options = np.random.default_rng(1), UnityDust(**form)
    table = with_real_errors(calibration.design()) if is_noisy else calibration.design()
    draw, laws = from_priors(calibration.narrowed(table, options), rng), Laws.of(table, options)
    kept = laws.efficiency(laws.at(draw), laws.threshold(draw), size=EXACT_NODES)
    far = populations(table, options, weighed=prepare(table, options))["S2"]
    if "mode_shares" not in form:
        kept = np.sum(laws.at(draw).share * kept, axis=0, keepdims=True)
    found = far.assumed(draw, far.candidates(draw, 4000, rng)).mean(axis=1)
    assert found == pytest.approx(kept[:, far.rows].ravel(), abs=0.03) and found.min() < 0.4


def test_a_blinded_table_has_the_likelihood_of_another_universe(direct, tmp_path):
    (key := tmp_path / "key").write_text("a long secret")
    table, options, posterior = direct.table, direct.options, direct.posterior
    blinded = blinding.blind(table, key, ["omega_m"], [])
    moved = 0.3 + blinding.offsets(key.read_bytes(), ["omega_m"])["omega_m"]
    true, hidden = (
        Likelihood(Laws.of(rows, options), posterior.means() | {"omega_m": omega_m})
        for rows, omega_m in ((table, 0.3), (blinded, moved))
    )
    assert abs(moved - 0.3) > 0.02
    assert hidden.total(np.zeros(1)) == pytest.approx(true.total(np.zeros(1)))
    assert hidden.normal().score == pytest.approx(true.normal().score)


def test_the_calibrations_truth_follows_the_priors_in_stan():
    rng, problem = np.random.default_rng(2), prepare(calibration.design(), UnityDust())
    truths = pd.DataFrame(from_priors(problem, rng) for _ in range(100))
    assert np.arctan(truths["beta_R_low"]).mean() == pytest.approx(0.7, abs=0.12)
    assert np.stack(truths["colour_offset"]) @ problem.data["node_share"] == pytest.approx(0)
    sd = 1 / problem.data["prior_inverse_sd"][packing.block(problem.data, "delta_0")]
    assert truths["delta_0"].std() == pytest.approx(sd[0], rel=0.25)


def test_the_calibrations_supernovae_are_selected_and_its_outliers_only_cut():
    rng, table, options = np.random.default_rng(3), calibration.design(), calibration.OPTIONS
    truth = from_priors(calibration.narrowed(table, options), rng) | {"omega_m": 0.3}
    truth["mag_limit"] -= 1
    depths, too_faint = Laws.of(table, options).depths, []
    for share in (0.0, 1.0):
        seen = observe(table, options, truth | {"f_outlier": share}, rng)
        limit, width = depths.at(truth)
        too_faint.append(np.sum(seen["mb"] + depths.b * seen["c"] > limit + 2 * width))
        assert np.abs(seen["x1"]).max() < 2.5 and np.abs(seen["c"]).max() < 0.25
    assert too_faint[1] > 2 * too_faint[0] + 3


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("scale", "options"),
    [
        (0.006, {"cosmology": "w0wa", "host_step": "none", "split_by_host": False}),
        (0.06, {"stretch": "skewed", "contaminants": True, "distance_bins": 4}),
    ],
    ids=["seven supernovae", "skewed, in bins, with contaminants"],
)
def test_every_output_is_made_under_other_switches(tmp_path, scale, options):
    table = cw.simulate("unity_dust", scale=scale, f_contaminant=0.1 * ("contaminants" in options))
    sampler = {"chains": 2, "warmup": 60, "draws": 50, "max_extensions": 0}
    result = cw.fit(table, "unity_dust", cores=1, quiet=True, sampler=sampler, **options)
    summarise.write(result._fitted, tmp_path)
    for rows in (result.supernovae, pd.read_csv(tmp_path / "hubble_diagram.csv")):
        assert len(rows) == len(table) and np.isfinite(rows[["mu", "mu_err"]]).all(axis=None)
    drawn = {one.name for one in figures.of(result)}
    assert {"hubble", "colour", "population"} <= drawn
    assert ("corner_contaminants" in drawn) == ("contaminants" in options)


@pytest.mark.slow
def test_a_replicate_of_the_calibration_has_a_truth_near_every_posterior(compiled):
    trials = calibration.trials(1, compiled("unity_dust"))
    assert trials.keys() == calibration.studies().keys()
    for name in ("unity_dust", "unity_dust_skewed"):
        truth, draws = trials[name].truth, trials[name].draws
        pulls = [(draws[key].mean() - truth[key]) / draws[key].std() for key in draws]
        assert truth.keys() == draws.keys() and 0.6 < np.std(pulls) < 1.5
