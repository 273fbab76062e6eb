from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nir.nir_support import QUICK, plain_options, simulated, true_templates
from scipy import stats

from candlewick.errors import InputError
from candlewick.models.nir import cross_validation, summarise
from candlewick.models.nir.compilations import paper_supernovae
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import Population, layout_of, model_of, reddening_of
from candlewick.models.nir.options import GibbsSettings
from candlewick.models.nir.sample import Measured, Observations
from candlewick.models.nir.tables import expected_precision, precision_table
from candlewick.models.nir.templates import build_template
from candlewick.models.nir.trained import Predictor, predictor_of

TRUTH = {"mean_MH": -18.0, "sigma_MH": 0.1, "rho_MJ_MH": 0.6, "rho_MJ_r_over_beta_J": 0.5}


def all_templates(sample, options):
    return {k: build_template(k, band, sample.observations) for k, band in options.bands.items()}


def test_truth_is_recovered_and_intervals_cover():
    """From photometry alone, through fitted templates, to the distances of new supernovae."""
    options = plain_options(host_dust=True, hyperprior="regression")
    sample, truth, mu = simulated(options, n_supernovae=220, tau_A=0.12, truth=TRUTH)
    training, new = sample.take(range(100)), sample.observations.take(range(100, 220))
    templates = all_templates(training, options)
    model = model_of(training, templates, options)
    posterior = run_gibbs(model, 1, GibbsSettings(warmup=300, draws=400, max_extensions=0))
    pulls = {k: (v.mean() - truth[k]) / v.std() for k, v in posterior.draws.items()}
    assert max(map(abs, pulls.values())) < 3.5, pulls
    assert posterior.draws["tau_A"].std() < 0.04  # the dust is measured, not merely allowed

    found = predictor_of(model, templates, posterior).predict(new, seed=1)
    inside = (found["mu_q16"] < mu[100:]) & (mu[100:] < found["mu_q84"])
    assert inside.mean() == pytest.approx(0.683, abs=3 * np.sqrt(0.683 * 0.317 / 120))
    assert ((found["mu"] - mu[100:]) / found["mu_err"]).std() == pytest.approx(1, abs=0.2)


@pytest.fixture(scope="module")
def small():
    options = plain_options(hyperprior="weak")
    return simulated(options, n_supernovae=16, missing_band=0, last_phase=(40, 60))[0], options


def replicate(sample, options, **settings):
    changed = options.cross_validation.model_copy(update=settings)
    options = options.model_copy(update={"cross_validation": changed, "gibbs": QUICK})
    templates = all_templates(sample, options)
    return cross_validation.replicate(sample, templates, options, None, seed=5)


def test_nothing_about_a_held_out_supernova_reaches_its_prediction(small):
    sample, options = small
    chosen, missed = cross_validation.split(len(sample), 5)
    before = replicate(sample, options).predictions
    assert list(before["name"]) == [sample.names[i] for i in missed]
    assert not set(chosen) & set(missed) and len(chosen) == len(sample)

    def spoil(rows, distances, light_curves):
        hit = np.isin(np.arange(len(sample)), rows)
        photometry = {
            band: replace(p, mag=p.mag + light_curves * hit[p.owner] * np.sin(p.phase))
            for band, p in sample.observations.photometry.items()
        }
        keys = ("z", "z_err", "mu_z", "mu_z_err")
        changes = {key: getattr(sample, key) + distances * hit for key in keys}
        return replace(sample, observations=Observations(sample.names, photometry), **changes)

    # Not by its redshift, ...
    assert replicate(spoil(missed, 0.5, 0), options).predictions.equals(before)
    # nor by way of the templates or population, which would move the other predictions too.
    bent = spoil(missed[:1], 0.5, 0.1)
    assert replicate(bent, options).predictions[1:].equals(before[1:])
    # The test has teeth: a training redshift does get through, and so do fixed templates.
    assert (replicate(spoil(chosen[:1], 0.5, 0), options).predictions["mu"] != before["mu"]).all()
    fixed = [replicate(one, options, refit_templates=False).predictions for one in (sample, bent)]
    assert (fixed[0]["mu"] != fixed[1]["mu"]).all()


def test_a_replicate_that_cannot_train_says_why_and_is_stored(small, tmp_path):
    sample, options = small
    missed = [sample.names[i] for i in cross_validation.split(len(sample), 5)[1]]
    band = options.bands["J"].model_copy(update={"supernovae": tuple(missed)})
    failed = replicate(sample, options.model_copy(update={"bands": {"J": band}}))
    failed.write(tmp_path / "replicate.npz")
    again = cross_validation.Replicate.read(tmp_path / "replicate.npz")
    assert "Only 0 supernovae can shape" in again.failure and again.predictions.empty


def test_prediction_is_the_formula_of_step_3dp_and_matches_the_expected_precision(small):
    sample, options = small
    layout, rng = layout_of(sample.observations, options), np.random.default_rng(0)
    mean, root = np.array([-18.0] * 3 + [1.0] * 4), rng.normal(0, 0.06, (7, 7))
    covariance = root @ root.T + 0.05**2 * np.eye(7)
    population = Population(mean[None], covariance[None], np.zeros(1))
    predictor = Predictor(layout, true_templates(options), None, population)
    slots, phi = [0, 1, 4], np.array([15.1, 14.9, 1.2])
    names = [layout.apparent[slot] for slot in slots]
    fitted = {k: Measured(np.array([v]), np.array([1e-3])) for k, v in zip(names, phi, strict=True)}
    found = predictor.predict(Observations(("new",), fitted=fitted), seed=1).iloc[0]

    pull = np.linalg.inv(covariance[np.ix_(slots, slots)]) @ [1, 1, 0]
    sd = (pull @ [1, 1, 0]) ** -0.5
    assert found["mu"] == pytest.approx(sd**2 * pull @ (phi - mean[slots]), abs=0.06 * sd)
    assert found["mu_err"] == pytest.approx(sd, rel=0.04)
    assert expected_precision(predictor, names) == pytest.approx(sd)

    # An uncertain population mean adds to the variance.
    unsure = population.thinned(2000)
    unsure.mean[:, :3] += rng.normal(0, 0.2, (2000, 1))
    widened = expected_precision(replace(predictor, population=unsure), ["H0"])
    assert widened == pytest.approx(np.sqrt(covariance[1, 1] + 0.04), rel=0.04)
    table = precision_table(predictor)
    assert len(table) == 21 and table["mu_err"].idxmin() == 20
    with pytest.raises(InputError, match="Shapes alone give no distance"):
        expected_precision(predictor, ["alpha_J"])


def test_equation_31_on_table_4_gives_the_published_training_error():
    paper = paper_supernovae().query("cz > 2000")
    columns = {"mu_resub": "mu", "sigma_resub": "mu_err", "mu_lcdm": "mu_z", "sigma_mu": "mu_z_err"}
    metrics = summarise.score(paper.rename(columns=columns), pd.DataFrame())
    assert metrics["err_resub"] == pytest.approx(0.10, abs=0.005)
    assert "err_632" not in metrics


def test_errors_follow_equations_32_and_33_and_their_uncertainties_are_calibrated():
    def experiment(rng):
        base = pd.DataFrame({"name": range(40), "mu_z": 0.0, "mu_z_err": 0.06, "mu_err": 0.08})
        own = base.assign(mu=rng.normal(0, 0.1, 40))
        rows = own.iloc[rng.integers(40, size=300)]
        mu = rows["mu"] + rng.normal(0, 0.05, 300)
        return own, rows.assign(
            mu=mu, mu_err=rng.uniform(0.08, 0.11, 300), replicate=np.arange(300) % 20
        )

    rng = np.random.default_rng(0)
    own, held_out = experiment(rng)
    metrics = summarise.score(own, held_out)
    loo = np.average(held_out["mu"] ** 2, weights=1 / (0.06**2 + held_out["mu_err"] ** 2))
    assert metrics["err_loo_boot"] ** 2 == pytest.approx(loo)
    assert metrics["err_632"] ** 2 == pytest.approx(0.632 * loo + 0.368 * np.mean(own["mu"] ** 2))

    many = pd.DataFrame([summarise.score(*experiment(rng)) for _ in range(150)])
    for name in ("err_resub", "err_loo_boot", "err_632", "coverage_68"):
        assert many[f"{name}_err"].mean() == pytest.approx(many[name].std(), rel=0.2)
    assert many["coverage_68"].mean() == pytest.approx(0.683, abs=0.02)
    assert many["coverage_95"].mean() == pytest.approx(0.95, abs=0.01)


def test_with_the_true_population_predictions_are_calibrated():
    options = plain_options(host_dust=True)
    sample, truth, mu = simulated(options, n_supernovae=60, tau_A=0.12, truth=TRUTH, cadence=8)
    layout = layout_of(sample.observations, options)
    population = Population.from_named({k: np.array(v) for k, v in truth.items()}, layout)
    oracle = Predictor(layout, true_templates(options), reddening_of(layout, options), population)
    ranks = [np.mean(oracle.draw(sample.observations.take([i]), 1).mu < mu[i]) for i in range(60)]
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
