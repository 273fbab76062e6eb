"""Outliers, correlated residuals and fitted dates, and the verdict on each prediction."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nir.nir_support import curves_of, plain_options, toy_passbands, true_templates
from scipy import stats

from candlewick.cli import main
from candlewick.core import archive
from candlewick.models.nir import peak_date, summarise
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.ingest import ingest
from candlewick.models.nir.latents import LatentSampler
from candlewick.models.nir.model import (
    Outliers,
    ParameterLayout,
    Population,
    likelihood_of,
    model_of,
)
from candlewick.models.nir.options import GibbsSettings, Survey
from candlewick.models.nir.predict import distances
from candlewick.models.nir.reading import for_training
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.templates import Residuals, with_residuals
from candlewick.models.nir.trained import Limits, Predictor, Trained, fit_supernovae, predictor_of

BANDS = {"J": {"template": "flirt", "phases": (-10, 60)}, "H": {}}
OPTIONS = plain_options(preset="robust", bands=BANDS, shared_error=0)
LAYOUT = ParameterLayout(("J", "H"), ("J",))
RESIDUALS = Residuals(0.1, 8.0, host_light=1.0)
TEMPLATES = {k: replace(one, residuals=RESIDUALS) for k, one in true_templates(OPTIONS).items()}
MEAN = np.array([-18.2, -18.2, 1, 1, 1, 1])
COVARIANCE = np.diag([0.15, 0.15, 0.12, 0.12, 0.12, 0.12]) ** 2
COVARIANCE[0, 1] = COVARIANCE[1, 0] = 0.8 * 0.15**2
POPULATION = Population(MEAN[None], COVARIANCE[None], np.zeros(1), np.array([0.05]))
ORACLE = Predictor(LAYOUT, TEMPLATES, None, POPULATION, Outliers(MEAN, LAYOUT.grey), 1.0)
SHORT = GibbsSettings(chains=2, warmup=80, draws=150, thin=1, max_extensions=0)


def survey(size, seed=1, **given):
    settings = {"residual_sd": 0.1, "t_bmax_err": 1.0, "missing_band": 0, "cadence": 4}
    settings |= {"host_light": 1.0}
    settings |= {"truth": {"rho_MJ_MH": 0.8}, "z": (0.02, 0.04), **given}
    return simulate(Survey(n_supernovae=size, bands=BANDS, **settings), seed).rows


def prepared(rows):
    return for_training(ingest(curves_of(rows), OPTIONS, None), OPTIONS)


def literal_density(one, outlier, alpha, beta, shift):
    """p(photometry, alpha, beta) in either population, from one dense covariance matrix."""
    j, h = one.observations.photometry["J"], one.observations.photometry["H"]
    design = np.zeros((len(j.mag) + len(h.mag) + 2, 6))
    design[: len(j.mag), 0], design[len(j.mag) : -2, 1], design[-2:, 4:] = 1, 1, np.eye(2)
    for slot, rates in ((2, [1, 0]), (3, [0, 1])):
        shape = np.array([*rates, alpha, beta])
        design[: len(j.mag), slot] = TEMPLATES["J"].flirt(j.phase - shift, shape)
    noise, start = np.zeros((len(design), len(design))), 0
    for band, points in (("J", j), ("H", h)):
        times = np.append(points.phase, 0)
        r = 3**0.5 * np.abs(times[:, None] - times) / RESIDUALS.days
        k = RESIDUALS.sd**2 * (1 + r) * np.exp(-r)
        own = slice(start, start := start + len(points.mag))
        given_peak = k[:-1, :-1] - np.outer(k[-1, :-1], k[-1, :-1]) / k[-1, -1]
        flux = 10 ** (-0.4 * TEMPLATES[band].curve(points.phase))
        host = np.median(points.mag_err * flux) / flux
        noise[own, own] = given_peak + np.outer(host, host) + np.diag(points.mag_err**2)
    grey = np.outer(LAYOUT.grey, LAYOUT.grey)
    spread = (grey + 0.09 * np.eye(6) if outlier else COVARIANCE) + grey * one.mu_z_err**2
    centre = design @ (MEAN + LAYOUT.grey * one.mu_z)
    data = np.concatenate([j.mag, h.mag - TEMPLATES["H"].curve(h.phase - shift), [alpha, beta]])
    gaussian = stats.multivariate_normal(centre, design @ spread @ design.T + noise)
    return gaussian.pdf(data) * (0.05 if outlier else 0.95)


def test_a_supernovas_updates_match_quadrature():
    one = prepared(survey(4, cadence=9, last_phase=(35, 45))).sample.take([0])
    one = replace(one, mu_z=one.mu_z + 0.62)  # where it may or may not be an outlier
    likelihood, chains = likelihood_of(one.observations, LAYOUT, TEMPLATES, 1.0), 1000
    distance, rng = (one.mu_z, one.mu_z_err**-2), np.random.default_rng(0)
    sampler = LatentSampler(likelihood, *distance, None, chains, rng, ORACLE.outliers)
    population = POPULATION.thinned(chains)
    sampler.restart(population, 5000)
    last = [sampler.step(population, tune=step < 30) for step in range(100)][-1]
    found = np.column_stack([last.phi[:, 0, 4:], last.shift, last.outlier])

    axes = [v.mean() + v.std() * np.linspace(-4.5, 4.5, 11) for v in found.T[:3]]
    grid = np.reshape(np.meshgrid(*axes, [0, 1]), (4, -1)).T
    p = np.array([literal_density(one, g[3], *g[:3]) for g in grid]) * stats.t(3).pdf(grid[:, 2])
    centre = p @ grid / p.sum()
    sd = np.sqrt(p @ (grid - centre) ** 2 / p.sum())
    assert sd[3] > 0.1
    assert (np.abs(found.mean(axis=0) - centre) <= 4 * sd / chains**0.5).all()
    assert found.std(axis=0)[:3] == pytest.approx(sd[:3], rel=0.12)


@pytest.mark.parametrize("sd", [0.0, 0.1])
def test_the_size_of_the_residuals_is_recovered(sd):
    seen = prepared(survey(60, residual_sd=sd, cadence=3, t_bmax_err=0.3)).sample.observations
    for band, template in true_templates(OPTIONS).items():
        found = with_residuals(template, band, seen, OPTIONS).residuals
        assert found.sd == pytest.approx(sd, abs=0.03) and found.jitter < 0.025
        assert not sd or found.days == pytest.approx(8, rel=0.4)
        assert with_residuals(template, band, seen, plain_options()).residuals is None


def test_predictions_cover_and_chi2_is_one_only_with_the_new_parts():
    rows = survey(150, t_bmax_err=1.0)
    seen, truth = prepared(rows).sample.observations, rows.groupby("name").first()
    found = ORACLE.predict_together(seen, 1, 20).set_index("name")
    assert ((found["mu"] - truth["sim_mu"]) / found["mu_err"]).std() == pytest.approx(1, abs=0.2)
    late = (found["t_shift"] - truth["sim_t_shift"]).abs()
    assert late.median() < 0.8 * truth["sim_t_shift"].abs().median()
    assert found["chi2_dof"].mean() == pytest.approx(1, abs=0.12)
    assert Limits().judge(found)["reliable"].mean() > 0.85
    plain = replace(ORACLE, templates=true_templates(OPTIONS), t_bmax_err=None)
    assert plain.predict_together(seen, 1, 20)["chi2_dof"].median() > 2


def test_host_light_keeps_a_noisy_light_curve_uncertain_however_many_points_it_has():
    seen = prepared(survey(4, mag_err=0.25, cadence=1, first_phase=(-5, 0))).sample.observations
    without = {k: replace(one, residuals=Residuals(0.1, 8.0)) for k, one in TEMPLATES.items()}
    wide, narrow = (
        replace(ORACLE, templates=one).predict_together(seen, 1, 20)["H0_err"].median()
        for one in (TEMPLATES, without)
    )
    assert narrow < 0.12 and wide > 1.3 * narrow


@pytest.fixture(scope="module")
def spoiled():
    """Thirty supernovae, of which the first is 1.5 mag too bright. One's date is 16 days off."""
    rows = survey(30)
    rows.loc[rows["name"] == "sim0001", "mag"] -= 1.5
    made = prepared(rows)
    model = model_of(made.sample, TEMPLATES, OPTIONS)
    return made, predictor_of(model, TEMPLATES, run_gibbs(model, 1, SHORT))


def test_an_outlier_does_not_widen_the_population(spoiled):
    made, predictor = spoiled
    assert predictor.population.named(LAYOUT)["sigma_MH"].mean() == pytest.approx(0.15, abs=0.06)
    model = model_of(made.sample, TEMPLATES, OPTIONS.model_copy(update={"outliers": False}))
    assert run_gibbs(model, 1, SHORT).draws["sigma_MH"].mean() > 0.25


def test_outliers_are_listed_and_the_cuts_use_no_residual(spoiled):
    made, predictor = spoiled
    made = replace(made, metadata=made.metadata[:8])
    fits = fit_supernovae(made, predictor, 1, Limits()).assign(reliable=1, first_phase=0.0)
    held_out = fits[["name", "chi2_dof", "p_normal"]].assign(
        mu=fits["mu_resub"], mu_err=fits["mu_resub_err"], reliable=[1, 0, 1, 1, 1, 1, 1, 1]
    )

    def metrics(rows):
        twice = pd.concat(held_out.assign(replicate=number, converged=True) for number in (1, 2))
        return summarise.error_metrics(rows.assign(hubble_flow=True), twice, OPTIONS)

    found = metrics(fits)
    assert found["outliers"] == ["sim0001"] and found["reliable"]["share"] == 7 / 8
    assert found["selected"]["err_632"] > 0.4 > 0.25 > found["without_outliers"]["err_632"]
    for change in ({"first_phase": 6.0}, {"z": 0.009}):
        changed = fits.copy()
        changed.loc[0, list(change)] = list(change.values())
        found = metrics(changed)
        assert found["selected"]["err_632"] < 0.25 < 0.4 < found["reliable"]["err_632"]


def test_the_limits_follow_the_training_set():
    seen = prepared(survey(30)).sample.observations
    narrow = {k: replace(p, mag_err=p.mag_err / 3) for k, p in seen.photometry.items()}
    usual, wide = (Limits.of(ORACLE, one, 1) for one in (seen, replace(seen, photometry=narrow)))
    assert 2 <= usual.chi2_dof < 2.5 and wide.chi2_dof > 3
    assert usual.mu_err == pytest.approx(2 * 0.14, rel=0.15)


def predict(trained, rows, folder, capsys, *more):
    trained.write(folder / "trained.npz")
    rows.to_csv(folder / "new.csv", index=False)
    assert main(["predict", str(folder / "new.csv"), "--trained", str(folder), *more]) == 0
    out, err = capsys.readouterr()
    return pd.read_csv(io.StringIO(out), index_col="name"), err


TRAINED = Trained(ORACLE, OPTIONS, toy_passbands(), 1, True, Limits(2.5, 0.25))


def test_predict_says_which_distances_are_bad_and_draws_them(tmp_path, capsys):
    rows = survey(4, t_bmax_err=0.0, last_phase=(40, 50))
    rows.loc[rows["name"] == "sim0002", "mag"] += (
        0.2 * (-1.0) ** np.arange(len(rows))[rows["name"] == "sim0002"]
    )
    rows.loc[(rows["name"] == "sim0003") & (rows["band"] == "H"), "mag"] -= 0.9
    rows.loc[rows["name"] == "sim0004", "t_bmax"] -= 8
    rows = rows.replace({"name": {"sim0001": "../$a"}})
    table, err = predict(TRAINED, rows, tmp_path, capsys, "--plots", str(tmp_path / "fits"))
    assert list(table["reliable"]) == [1, 0, 0, 0] and "$a is not" not in err
    assert "WARNING: the distance of sim0002 is not reliable: it has a poor fit" in err
    assert "sim0003 is not reliable: it has colours or shapes" in err
    assert "a maximum +8 days" in err
    assert table["p_normal"]["sim0003"] < 0.01 < 0.9 < table["p_normal"]["../$a"]
    drawn = sorted(path.name for path in (tmp_path / "fits").iterdir())
    assert drawn == ["____a.png", "sim0002.png", "sim0003.png", "sim0004.png"]


def test_a_light_curve_with_no_date_is_dated(tmp_path, capsys, monkeypatch):
    rows = survey(4, t_bmax_err=0.0, last_phase=(40, 50)).query("name == 'sim0001'")
    date, mu = rows[["t_bmax", "sim_mu"]].iloc[0]
    monkeypatch.setattr(peak_date, "infrared_maximum", lambda *_: date + 7)  # a poor first guess
    found = predict(TRAINED, rows.drop(columns="t_bmax"), tmp_path, capsys)[0].iloc[0]
    assert abs(found["t_bmax"] - date) < 3 * found["t_shift_err"] < 4
    assert abs(found["mu"] - mu) < 3 * found["mu_err"] and found["reliable"] == 1


def test_a_model_stored_without_the_new_parts_is_judged_too(tmp_path, capsys):
    old = Predictor(LAYOUT, true_templates(OPTIONS), None, replace(POPULATION, f_outlier=None))
    rows = survey(4, t_bmax_err=0.0, residual_sd=0.0, host_light=0).query("name < 'sim0003'").copy()
    rows.loc[(rows["name"] == "sim0002") & (rows["band"] == "H"), "mag"] -= 0.9
    trained = Trained(old, plain_options(bands=BANDS), toy_passbands(), 1, True)
    table, err = predict(trained, rows, tmp_path, capsys)
    assert list(table["reliable"]) == [1, 0] and "errors that are too small" in err
    assert "WARNING: the paper's" not in err  # it was asked for by name

    notes, groups = archive.read(tmp_path / "trained.npz")
    del notes["limits"], notes["outlier_centre"], notes["templates"]["J"]["residuals"]
    del notes["options"]["preset"], notes["options"]["unknown_mw_ebv"]
    archive.write(tmp_path / "trained.npz", notes, **groups)
    found = distances(tmp_path, {"light_curves": str(tmp_path / "new.csv")}, (said := []).append)
    assert said[0].startswith("WARNING: the paper's")
    assert list(found["mu"]) == pytest.approx(list(table["mu"]), abs=1e-4)
