"""The velocity field's covariance and modes, against CAMB, astropy, sums and dense matrices."""

import camb
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.cosmology import FlatLambdaCDM

from candlewick.cosmology import SPEED_OF_LIGHT, velocities
from candlewick.cosmology.velocities import F_SIGMA8, Field, Modes, Places, directions


def northern(size, seed=0, z=(0.012, 0.07)):
    """Supernovae north of -30 degrees, and their errors."""
    rng = np.random.default_rng(seed)
    dec = np.degrees(np.arcsin(rng.uniform(-0.5, 1, size)))
    places = Places.of(rng.uniform(*z, size), directions(rng.uniform(0, 360, size), dec))
    return places, np.hypot(0.12, 200 * places.slope)


def test_the_spectrum_is_camb_s_but_for_its_wiggles():
    settings = camb.set_params(H0=67.36, ombh2=0.02237, omch2=0.1207, ns=0.9649, As=2.1e-9, mnu=0)
    settings.WantCls = False
    settings.set_matter_power(redshifts=[0], kmax=1.5)
    results = camb.get_results(settings)
    k, _, [power] = results.get_matter_power_spectrum(1e-3, 1, 60)
    ratio = velocities.linear_power(k) / power * results.get_sigma8_0() ** 2
    assert ratio == pytest.approx(1, abs=0.09) and ratio.mean() == pytest.approx(1, abs=0.02)
    assert results.get_fsigma8()[0] == pytest.approx(F_SIGMA8, abs=0.01)


@pytest.mark.parametrize(
    ("r1", "r2", "angle"), [(50, 50, 0), (40, 90, 0), (60, 80, 50), (30, 45, 170)]
)
def test_the_covariance_is_the_integral_over_plane_waves(r1, r2, angle):
    first, second = directions([0, angle], [0, 0])
    height, weight = np.polynomial.legendre.leggauss(40)
    along = directions(*np.meshgrid(np.arange(0, 360, 4.5), np.degrees(np.arcsin(height))))
    k = np.linspace(1e-4, 0.4, 400)
    waves = np.cos(k[:, None, None] * (along @ (r1 * first - r2 * second)))
    mean = (waves * (along @ first) * (along @ second)).mean(axis=2) @ weight / 2
    power = velocities.power(k) * (np.sin(15 * k) / (15 * k)) ** 2
    expected = 100**2 / (2 * np.pi**2) * np.trapezoid(power * mean, k)
    assert velocities.covariance(r1, r2, first @ second) == pytest.approx(expected, rel=0.005)


def test_random_fields_have_that_covariance():
    (places, _), rng = northern(40, z=(0.01, 0.03)), np.random.default_rng(1)
    shifts = np.array([places.slope * Field.random(0.5, rng).away(places) for _ in range(300)])
    whitened = np.linalg.solve(np.linalg.cholesky(0.5**2 * places.covariance(places)), shifts.T)
    # The errors are 0.013, 0.08 and 0.06.
    assert np.mean(whitened**2) == pytest.approx(1, abs=0.06)
    assert whitened @ whitened.T / 300 == pytest.approx(np.eye(40), abs=0.35)


@pytest.mark.parametrize("z", [0.012, 0.09])
def test_a_receding_supernova_is_brighter_than_its_redshift_implies(z):
    universe, boost = FlatLambdaCDM(70, 0.3), 1 + 1 / SPEED_OF_LIGHT
    true = universe.distmod((1 + z) / boost - 1).value + 5 * np.log10(boost**2)
    slope = Places.of(np.array([z]), directions([0], [0])).slope
    assert slope == pytest.approx(true - universe.distmod(z).value, rel=1e-3)


def test_galactic_coordinates_are_astropy_s():
    ra, dec = [10.0, 200.0, 300.0], [-70.0, 5.0, 60.0]
    sky = SkyCoord(ra, dec, unit="deg").galactic
    found = velocities.galactic(directions(ra, dec))
    assert np.allclose(found, [sky.l.degree, sky.b.degree], atol=1e-3)


def expected_amplitude(true, modes, errors):
    """At which the likelihood of the modes is highest, on average over the `true` covariance."""
    model = modes.shifts @ modes.shifts.T + np.diag(modes.left)
    strengths, axes = np.linalg.eigh(model / errors / errors[:, None])
    seen = 1 + F_SIGMA8**2 * np.vecdot(axes.T @ (true / errors / errors[:, None]), axes.T)
    amplitudes = np.linspace(0.3, 0.6, 601)
    variance = 1 + amplitudes[:, None] ** 2 * strengths
    return amplitudes[np.sum(seen / variance + np.log(variance), axis=1).argmin()]


@pytest.mark.parametrize("landmarks", [1200, 300], ids=["exactly", "by landmarks"])
def test_the_modes_hold_the_information_and_give_the_amplitude(monkeypatch, landmarks):
    monkeypatch.setattr(velocities, "LANDMARKS", landmarks)
    places, errors = northern(700)
    modes, true = Modes.of(places, errors), places.covariance(places)
    signal = F_SIGMA8**2 * np.linalg.eigvalsh(true / errors / errors[:, None])[::-1]
    held, size = np.cumsum((signal / (1 + signal)) ** 2), len(modes.strength)
    assert held[size - 1] / held[-1] == pytest.approx(0.97, abs=0.02)
    assert F_SIGMA8**2 * modes.strength[:5] == pytest.approx(signal[:5], rel=0.02)
    assert np.sum(modes.shifts**2, axis=1) + modes.left == pytest.approx(np.diag(true))
    assert expected_amplitude(true, modes, errors) == pytest.approx(F_SIGMA8, rel=0.01)

    backwards = Modes.of(places[::-1], errors[::-1])
    assert np.allclose(backwards.shifts[::-1], modes.shifts, atol=1e-6)


def test_a_better_sample_gets_more_modes():
    places, errors = northern(300)
    assert len(Modes.of(places, errors / 2).strength) > 1.3 * len(Modes.of(places, errors).strength)


@pytest.mark.parametrize("sky", ["north", "unknown", "a patch"])
def test_a_few_shells_give_the_error_that_a_mean_distance_shares(sky):
    places, errors = northern(400)
    if sky == "a patch":
        patch = directions(*np.random.default_rng(0).uniform(0, 20, (2, 400)))
        places = Places(places.distance, patch, places.slope)
    true = places.covariance(places) * (1 - np.eye(400))
    if sky == "unknown":
        places = Places(places.distance, np.nan * places.direction, places.slope)
    shifts = velocities.shell_modes(places, errors, 0.25)[0][:, :4]
    for weight in (errors**-2, errors**-2 * (places.distance < 100)):
        expected = np.sqrt(weight @ true @ weight)
        assert np.linalg.norm(weight @ shifts) == pytest.approx(expected, rel=0.1)
