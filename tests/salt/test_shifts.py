"""The mean of a fit's likelihood, against sums over the likelihood itself."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import candlewick as cw
from candlewick.data.columns import SHIFTS
from candlewick.photometry import fitter
from candlewick.photometry.salt import calibration, surface
from candlewick.photometry.salt.tabulated import Tabulated
from candlewick.photometry.source import MilkyWay, Model, Points

TRUTH = np.array([0.0, 22.3, 0.3, 0.02])


def light_curve(toy, error, dispersion):
    source = surface.read(toy / "salt3")
    info = replace(source.info, errmap_interp_opt=0)
    flat = np.array([[1000, 20_000], [dispersion] * 2])
    source = replace(source, info=info, colour_dispersion=flat)
    bands = tuple(map(calibration.read_bands(str(toy / "filters")).get, "gri"))
    model = Model(source, bands, 0.3, MilkyWay())
    mjd, band = np.tile(np.arange(-16.0, 50, 7), 3), np.repeat([0, 1, 2], 10)
    flux = model.fluxes(TRUTH, Points(mjd, band, mjd, mjd))[0]
    return model, Points(mjd, band, flux, np.full(30, error * flux.max()))


def repeated(model, points, size):
    one = Tabulated.of(model.source, model.bands, np.array([model.z]), np.zeros(1), np.zeros(1))
    return one.take(rows := np.zeros(size, int)), points.take(None).take(rows)


def mean_less_peak(model, found):
    """By quadrature over the whole likelihood, whose covariance follows the flux."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(7)
    index = np.indices([7] * 4).reshape(4, -1).T
    steps = nodes[index] @ np.linalg.cholesky(found.covariance).T
    models, points = repeated(model, found.points, len(steps))
    residuals = points.flux - models.fluxes(found.parameters + steps, points)[:, 0]
    modes = models.spread(found.parameters + steps, points)[:, 1:]
    covariances = np.diag(found.points.flux_err**2) + modes.mT @ modes
    chi2 = np.vecdot(residuals, np.linalg.solve(covariances, residuals[..., None])[..., 0])
    deviance = chi2 + np.linalg.slogdet(covariances)[1] - (nodes[index] ** 2).sum(1)
    chances = np.exp((deviance.min() - deviance) / 2) * weights[index].prod(1)
    return np.average(steps, axis=0, weights=chances)


@pytest.mark.parametrize(("error", "dispersion", "sign"), [(0.06, 0, 1), (0.005, 0.1, -1)])
def test_the_shift_is_the_likelihoods_mean_less_its_peak(toy, error, dispersion, sign):
    """Noise makes the mean fainter. Scatter in proportion to the flux makes it brighter."""
    model, points = light_curve(toy, error, dispersion)
    found = fitter.fit(model, points.take(points.band < 2), (-20, 50))
    errors = np.diag(found.covariance) ** 0.5
    shift = fitter.Linear.of_one(model, found).shifts()[0] / errors
    assert shift == pytest.approx(mean_less_peak(model, found) / errors, rel=0.1, abs=0.01)
    assert sign * shift[1] > 0.03


def test_a_catalogue_has_the_shifts_and_repeats_average_them(nominal):
    rows = nominal.catalogue
    assert (rows["x1_shift"].between(0, rows["x1_err"] / 2)).all()
    assert nominal.table["x1_shift"] == pytest.approx(rows["x1_shift"])
    again = rows.assign(survey="b", **dict.fromkeys(SHIFTS, 0.0))
    merged = cw.read(pd.concat([rows, again], ignore_index=True), kind="salt2")
    assert merged["x1_shift"] == pytest.approx(rows["x1_shift"] / 2)
    assert "x1_shift" not in cw.read(rows.drop(columns=list(SHIFTS)), kind="salt2").rows
