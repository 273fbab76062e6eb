"""Simulated light curves and their fits, against sncosmo and against the ordinary SALT fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import salt_support
import sncosmo

import candlewick as cw
from candlewick.data.columns import DUST_RESPONSES, SHIFTS
from candlewick.data.options import Range
from candlewick.photometry.salt import surface
from candlewick.photometry.salt.tabulated import Tabulated
from candlewick.photometry.source import MilkyWay, Model, Points
from candlewick.survey import observing


def truths(size, **given):
    return pd.DataFrame({"z": 0.2, "mb": 20.6, "x1": 0.5, "c": 0.05} | given, range(size))


@pytest.mark.parametrize(("version", "as_snana"), [("salt2", 0), ("salt3", 0), ("salt3", 1)])
def test_tabulated_integrals_match_the_exact_ones(folder, toy, version, as_snana):
    source, rng = surface.read(folder / version, as_snana), np.random.default_rng(1)
    z, dust = rng.uniform(0.02, 0.5, 6), rng.uniform(0, 0.3, 6)
    parameters = rng.uniform([-2, 18, -3, -0.3], [2, 22, 3, 0.8], (6, 4))
    mjd, band = rng.uniform(-12, 45, (6, 30)), rng.integers(4, size=(6, 30))
    points = Points(mjd, band, mjd, mjd)
    many = Tabulated.of(source, toy.bands, z, dust, dust / 6)
    for method in ("fluxes", "spread"):
        for at, found in enumerate(getattr(many, method)(parameters, points)):
            one = Model(source, toy.bands, z[at], MilkyWay(dust[at], dust[at] / 6))
            exact = getattr(one, method)(parameters[at], points.take(at))
            assert (np.abs(found - exact) <= 1e-3 * np.abs(exact).max(1, keepdims=True)).all()


@pytest.mark.parametrize("r_v", [2.0, 3.1, 4.5])
def test_fluxes_with_host_dust_match_sncosmos(folder, toy, r_v):
    true = truths(1, z=0.31, ebv=0.3, r_v=r_v, mw_ebv=0.08, t0=60_080.0, noise=1e-6)
    quiet = toy.with_cuts(dict.fromkeys(toy.cuts, Range()))
    rng = np.random.default_rng(1)
    [points] = observing.measure(true, quiet, rng, scatter=False, keep_points=True)["points"]
    dusts = [sncosmo.F99Dust(r_v), sncosmo.F99Dust(3.1)], ["host", "mw"], ["rest", "obs"]
    model = sncosmo.Model(sncosmo.SALT3Source(str(folder / "salt3")), *dusts)
    x0 = 10 ** (0.4 * (10.635 - salt_support.MAG_OFFSET - 20.6))
    model.set(z=0.31, t0=60_080, x0=x0, x1=0.5, c=0.05, hostebv=0.3, mwebv=0.08)
    bands = np.array([sncosmo.Bandpass(*band.curve) for band in toy.bands])
    theirs = model.bandflux(bands[points.band], points.mjd, 27.5, "ab")
    assert points.flux == pytest.approx(theirs, rel=5e-3, abs=1e-4 * theirs.max())


def test_the_ordinary_fit_of_the_kept_light_curves_is_the_same(simulate, folder, tmp_path):
    """A short season leaves many with no rise, for which rival dates are tried."""
    sample = {"size": 70, "season": 50}
    rows = simulate(sample=sample, keep_light_curves=True, out=tmp_path / "o").rows
    files = tmp_path / "o/toy/light_curves.csv", folder / "salt3", tmp_path / "o/toy/filters"
    fits = cw.salt(*files, rest_wavelengths=(3500, 8000), quiet=True).catalogue
    assert list(fits["name"]) == list(rows["name"]) and (rows["first_phase"] > -2).sum() > 5
    # A point at the very edge of the phases may be in one fit and not in the other.
    is_same = fits["n_points"] == rows["n_points"]
    assert is_same.mean() > 0.95
    fits, rows = fits[is_same], rows[is_same]
    for key in ("t0", "mb", "x1", "c"):
        assert ((fits[key] - rows[key]).abs() < 0.03 * rows[f"{key}_err"]).all()
        assert fits[f"{key}_err"].to_numpy() == pytest.approx(rows[f"{key}_err"], rel=0.01)
    for name in DUST_RESPONSES:
        assert fits[name].to_numpy() == pytest.approx(rows[name], abs=0.03)
    for shift in SHIFTS:
        error = rows[shift.replace("shift", "err")]
        assert ((fits[shift] - rows[shift]).abs() < 0.01 * error).all()


def test_errors_describe_the_scatter_and_are_those_expected(toy):
    true, rng = truths(600, log=3, t0=60_070.0, z=0.1, mb=19.0), np.random.default_rng(2)
    fits, [usual] = observing.measure(true, toy, rng), observing.expected(true[:1], toy, rng).iloc
    bare = observing.measure(true[:200], toy, rng, scatter=False)
    for key in ("mb", "x1", "c"):
        pulls = (fits[key] - true[key]) / fits[f"{key}_err"]
        assert abs(pulls.mean()) < 0.15 and pulls.std() == pytest.approx(1, abs=0.1)
        assert fits[f"{key}_err"].median() == pytest.approx(usual[f"{key}_err"], rel=0.02)
    assert fits["fit_probability"].mean() == pytest.approx(0.5, abs=0.05) and usual["passed"]
    assert bare["c"].std() < 0.7 * fits["c"].std()


def test_noise_trigger_and_cuts_each_have_their_effect(toy):
    def measured(own=toy, **given):
        true = truths(30, log=3, t0=60_070.0, **{"z": 0.4, "mb": 22.3} | given)
        return observing.measure(true, own, np.random.default_rng(1))

    plain = measured()
    assert plain["passed"].all()
    ratio = measured(noise=1.5)["x1_err"].median() / plain["x1_err"].median()
    assert ratio == pytest.approx(1.5, rel=0.1)
    assert not measured(replace(toy, trigger_snr=100))["triggered"].any()
    cut = measured(toy.with_cuts({"x1_err": Range(max=plain["x1_err"].median())}))
    assert cut["triggered"].all() and cut["passed"].sum() == 15
    for hopeless in (measured(mb=27), measured(z=3.5)):
        assert not hopeless["passed"].any() and hopeless["mb"].isna().all()
