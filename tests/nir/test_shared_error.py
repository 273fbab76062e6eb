"""An error that all of a supernova's points share, against the Gaussian algebra of one band."""

from dataclasses import replace

import numpy as np
import pytest
from nir.nir_support import curves_of, plain_options, toy_passbands, true_templates

from candlewick.core import archive
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.hubble_constant import distances
from candlewick.models.nir.ingest import ingest
from candlewick.models.nir.model import ParameterLayout, Population, model_of
from candlewick.models.nir.options import GibbsSettings, Survey
from candlewick.models.nir.reading import for_training
from candlewick.models.nir.sample import Observations, Points
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.trained import Predictor, Trained

BANDS, MEAN, SD, NOISE = {"H": {}}, -18.2, 0.1, 0.2
OPTIONS = plain_options(bands=BANDS, hyperprior="regression", shared_error=1.5)
TEMPLATES = true_templates(OPTIONS)
POPULATION = Population(np.array([[MEAN]]), np.array([[[SD**2]]]), np.zeros(1))
ORACLE = Predictor(ParameterLayout(("H",), ()), TEMPLATES, None, POPULATION, shared_error=1.5)


def sample_of(size, **given):
    settings = {"truth": {"sigma_MH": SD}, "z": (0.02, 0.04), "cadence": 1, "mag_err": NOISE}
    rows = simulate(Survey(n_supernovae=size, bands=BANDS, **settings | given), 1).rows
    return for_training(ingest(curves_of(rows), OPTIONS, None), OPTIONS).sample


def test_noisy_points_barely_change_the_typical_error():
    errors = np.array([0.05, 0.05, 0.05, 0.5, 0.5, 0.5])
    points = Points(np.array([0, 1, 1, 1, 1, 1]), np.zeros(6), np.zeros(6), errors, 3)
    found = Observations(("a", "b", "c"), {"H": points}).typical_error()
    assert found == pytest.approx([0.05, 0.057, 0], abs=1e-3)


def test_a_prediction_and_a_calibrator_have_it_in_quadrature():
    one = sample_of(4).observations.take([0])
    variance = SD**2 + NOISE**2 / one.n_points()[0] + (1.5 * NOISE) ** 2
    assert ORACLE.predict(one, 1)["mu_err"][0] == pytest.approx(variance**0.5, rel=0.04)
    assert distances(ORACLE, one, 1)[1].mean() == pytest.approx(variance, rel=0.04)
    assert replace(ORACLE, shared_error=0.0).predict(one, 1)["mu_err"][0] < 0.12


def test_a_training_supernova_shares_its_residual_among_its_three_errors():
    one = sample_of(4).take([0])
    one = replace(one, mu_z=one.mu_z + 1, mu_z_err=np.array([0.2]))
    points = one.observations.photometry["H"]
    residual = np.mean(points.mag - TEMPLATES["H"].curve(points.phase)) - MEAN - one.mu_z[0]
    total = 0.2**2 + SD**2 + NOISE**2 / len(points.mag) + (1.5 * NOISE) ** 2
    found = ORACLE.describe_members(one, 1).iloc[0]
    assert found["mu"] - one.mu_z[0] == pytest.approx(residual * 0.2**2 / total, abs=0.012)
    assert found["mu_err"] == pytest.approx(0.2 * (1 - 0.2**2 / total) ** 0.5, rel=0.04)
    assert found["MH"] - MEAN == pytest.approx(residual * SD**2 / total, abs=0.008)
    drawn = ORACLE.draw(one.observations, 1, one.mu_z[0], 0.2)
    assert drawn.mu.mean() == pytest.approx(found["mu"], abs=0.012)


def test_training_does_not_take_it_for_intrinsic_scatter():
    sample = sample_of(200, shared_error=1.5, mag_err=0.1)
    short = GibbsSettings(chains=2, warmup=50, draws=200, max_extensions=0)
    allowed, ignored = (
        run_gibbs(model_of(sample, TEMPLATES, options), 1, short).draws["sigma_MH"]
        for options in (OPTIONS, OPTIONS.model_copy(update={"shared_error": 0.0}))
    )
    assert allowed.mean() == pytest.approx(SD, abs=3 * allowed.std())
    assert ignored.mean() > SD + 5 * ignored.std()


def test_a_robust_model_that_was_stored_without_it_predicts_without_it(tmp_path):
    path = tmp_path / "trained.npz"
    Trained(ORACLE, plain_options(bands=BANDS, preset="robust"), toy_passbands(), 1, True).write(
        path
    )
    assert Trained.read(path).predictor.shared_error == 1
    notes, groups = archive.read(path)
    del notes["options"]["shared_error"]
    archive.write(path, notes, **groups)
    assert Trained.read(path).predictor.shared_error == 0
