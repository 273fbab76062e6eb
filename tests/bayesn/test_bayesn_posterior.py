"""The fluxes and each supernova's posterior, against the papers' formulas and the authors' MCMC."""

from dataclasses import replace

import bayesn_support
import extinction
import numpy as np
import pytest
from bayesn_support import PHASES, PS1

import candlewick as cw
from candlewick.photometry import dust
from candlewick.photometry.bayesn import posterior, records, released, spectrum
from candlewick.photometry.bayesn.spectrum import DELAY, RV_SCORE, Fluxes
from candlewick.photometry.source import Points

FITTED = ("mu", "av", "theta", "t0")


def fit(points, **settings):
    return cw.bayesn(points, "T21", quiet=True, **{"filters": PS1} | settings)


def pulls(rows, truths):
    rows = rows.assign(mu_err=np.sqrt(rows["mu_err"] ** 2 - 0.103**2))
    return np.array([(rows[key] - truths[key]) / rows[f"{key}_err"] for key in FITTED])


@pytest.mark.parametrize("r_v", [1.2, 3.1, 6.0])
def test_the_law_of_dust(r_v):
    at = np.geomspace(2750, 25000, 50)
    found = dust.fitzpatrick_basis(at) @ dust.fitzpatrick_knots(r_v)
    assert found == pytest.approx(extinction.fitzpatrick99(at, 1.0, r_v), abs=1e-5)


@pytest.mark.parametrize(
    ("name", "band"), [("T21", "g_PS1"), ("T21", "z_PS1"), ("M20", "F160W"), ("W22", "g_DES")]
)
def test_fluxes_are_within_a_millimagnitude_of_the_formulas(name, band):
    model, phase = spectrum.read(name, rv=2.2), np.array([-12, -7.3, 0, 9.5, 21.25, 43])
    u = np.sin(np.arange(model.size - 5))
    unknowns = np.r_[0.7, 35, -1.2, 0, u, 0]
    [ours] = Fluxes(model, [released.band(band)], 0.04, 0.1)(
        unknowns[None], phase, np.zeros(6, int)
    )
    theirs = bayesn_support.fluxes(name, band, phase, 0.04, 35, 0.7, -1.2, u, 2.2, 0.1)
    assert np.abs(2.5 * np.log10(ours / theirs)).max() < 1e-3


def test_derivatives_are_those_of_the_fluxes():
    model = spectrum.read("M20", rv=2.5, rv_sd=0.6)
    fluxes = Fluxes(model, [released.band(name) for name in ("B_CSP", "H_RC")], 0.03, 0.05)
    at = np.r_[0.5, 35, np.cos(np.arange(model.size - 3)), 0.0]
    phase, band = np.tile(PHASES + 0.5, 2), np.repeat([0, 1], len(PHASES))
    [flux], [slopes], _ = fluxes.linear(at[None], phase, band)
    steps = 1e-4 * np.eye(model.size)
    expected = (fluxes(at + steps, phase, band) - fluxes(at - steps, phase, band)) / 2e-4 / flux
    misses = np.abs(slopes.T / flux - expected).max(axis=1)
    assert np.delete(misses, [RV_SCORE, DELAY]).max() < 1e-6
    assert misses[RV_SCORE] < 1e-3 < np.abs(expected[RV_SCORE]).max() / 10
    assert misses[DELAY] < 0.01  # the template's slope is smoothed


def test_2016w_has_the_posterior_of_the_authors_mcmc():
    """Their four chains hold about 230 independent draws. The header's date is 2 days late."""
    path = released.fetched("bayesn", "data/example_lcs/Foundation_DR1_2016W.txt")
    row = cw.bayesn(path, "T21", quiet=True).distances.iloc[0]
    row["mu_err"] = np.sqrt(row["mu_err"] ** 2 - 0.103**2)
    theirs = {"mu": (34.480, 0.047), "av": (0.223, 0.055), "theta": (1.274, 0.143)}
    for key, (mean, sd) in (theirs | {"t0": (57417.95, 0.209)}).items():
        assert row[key] == pytest.approx(mean, abs=0.2 * sd)
        assert row[f"{key}_err"] == pytest.approx(sd, rel=0.15)


@pytest.mark.parametrize("phases", [PHASES, PHASES[2:] + 2], ids=["rise", "no rise"])
def test_errors_match_the_scatter_about_the_truth(phases):
    """Each of the 60 pulls' rms has an error of 0.09, and their mean one of 0.13."""
    points = bayesn_support.long_table(60, phases=phases).assign(t_bmax=57000.0)
    rows = fit(points, quality={"first_phase": {}, "t0_err": {}}).distances
    found = pulls(rows, bayesn_support.truths(60))
    assert rows["reliable"].all() and rows["chi2_dof"].mean() == pytest.approx(1, abs=0.2)
    assert found.std(axis=1) == pytest.approx(1, abs=0.4)
    assert found.mean(axis=1) == pytest.approx(0, abs=0.55)


def one_fit(model=None):
    curve = bayesn_support.long_table(1)
    band = curve["band"].map("griz".index).to_numpy()
    points = Points(curve["mjd"].to_numpy(), band, *curve[["flux", "flux_err"]].to_numpy().T)
    bands = [released.band(name) for name in PS1.values()]
    return records.measure(model or spectrum.read("T21"), bands, points, 0.02, 0.05, 6200)["row"]


def test_a_bad_proposal_is_refined_or_else_flagged(monkeypatch):
    good, slices = one_fit(), posterior._slices

    def narrow(*arguments):
        found = slices(*arguments)
        return replace(found, covariance=0.55 * found.covariance)

    monkeypatch.setattr(posterior, "_slices", narrow)
    refined = one_fit()
    assert (good["refined"], refined["refined"]) == (0, 1) and refined["pareto_k"] < 0.7
    for key in ("av", "theta"):
        assert refined[key] == pytest.approx(good[key], abs=0.45 * good[f"{key}_err"])
        assert refined[f"{key}_err"] == pytest.approx(good[f"{key}_err"], rel=0.3)
    monkeypatch.setattr(posterior, "_ANNEALINGS", ())
    assert one_fit()["pareto_k"] >= 0.7


@pytest.mark.parametrize(("rv", "tau"), [(2.61, 0.194), (2.61, 0.03), (1.8, 1.0)])
def test_the_likelihood_gives_the_posterior_under_other_dust(rv, tau):
    row, model = one_fit(), spectrum.read("T21", rv=rv)
    expected = one_fit(replace(model, tau=tau))
    shift, av = np.meshgrid(np.linspace(-0.5, 0.5, 201), np.arange(0.001, 1, 0.002))
    ebv = av * (1 / rv - 1 / row["free_rv"])
    first = (row["free_dmu"] - shift - row["mu_per_ebv"] * ebv) / row["free_dmu_err"]
    second = (row["free_av"] - av - row["av_per_ebv"] * ebv) / row["free_av_err"]
    correlation = row["free_correlation"]
    chi2 = first**2 + (second - correlation * first) ** 2 / (1 - correlation**2)
    weights = np.exp(-(chi2 + ((row["free_ebv"] - ebv) / row["free_ebv_err"]) ** 2) / 2 - av / tau)
    assert np.average(av, weights=weights) == pytest.approx(expected["av"], abs=0.006)
    assert row["mu"] + np.average(shift, weights=weights) == pytest.approx(
        expected["mu"], abs=0.006
    )


def test_systematics_are_the_changes_in_a_second_fit(tmp_path):
    points = bayesn_support.long_table(2)
    nominal = fit(points, zero_point_error=0.02, wavelength_error=30, mw_scale_error=0.5)
    moved = released.band("g_PS1").curve.T + np.array([30, 0])
    np.savetxt(tmp_path / "g.dat", moved)
    fainter = np.where(points["band"] == "g", 10**-0.008, 1)
    others = {
        "zero_point:all:g_PS1": fit(points.assign(flux=points["flux"] * fainter)),
        "wavelength:all:g_PS1": fit(points, calibration={"g_PS1": {"curve": tmp_path / "g.dat"}}),
        "mw_ebv": fit(points, mw_ebv_scale=1.5),
    }

    def estimates(fits):
        rows = fits.distances
        return np.transpose([rows["mu"] + rows["free_dmu"], rows["free_av"], rows["free_ebv"]])

    for name, other in others.items():
        stated = nominal.systematics.set_index("systematic").loc[name, ["d_mu", "d_av", "d_ebv"]]
        change = estimates(other) - estimates(nominal)
        assert np.abs(change).max() > 0.005
        # A fit samples each filter at points, so moving one adds noise of a millimagnitude.
        slack = 0.1 * np.abs(change).max() + 0.001 * name.startswith("wavelength")
        assert stated.to_numpy() == pytest.approx(change, abs=slack)
