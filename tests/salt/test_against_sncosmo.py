"""The model, its covariance and the fit, against sncosmo's."""

import numpy as np
import pandas as pd
import pytest
import salt_support
import sncosmo
from astropy.table import Table

from candlewick.photometry import fitter
from candlewick.photometry.salt import calibration, surface
from candlewick.photometry.source import MilkyWay, Model, Points

LABELS = list(salt_support.FILTERS)
PASSBANDS = {name: sncosmo.Bandpass(*salt_support.transmission(name)) for name in LABELS}
X0_AT_ZERO = 10.635 - salt_support.MAG_OFFSET  # the mB at which sncosmo's x0 is 1


def their_model(toy, version):
    source = {"salt2": sncosmo.SALT2Source, "salt3": sncosmo.SALT3Source}[version]
    dust = {"effects": [sncosmo.F99Dust(3.1)], "effect_names": ["mw"], "effect_frames": ["obs"]}
    return sncosmo.Model(source(str(toy / version)), **dust)


def drawn(model, truth, labels, rng):
    """Points whose noise includes the model's covariance, and sncosmo's flux and covariance."""
    x0 = 10 ** (0.4 * (X0_AT_ZERO - truth["mb"]))
    model.set(x0=x0, mwebv=truth["mw_ebv"], **{key: truth[key] for key in ("z", "t0", "x1", "c")})
    mjd = np.tile(truth["t0"] + (1 + truth["z"]) * np.arange(-12.7, 42, 6), len(labels))
    band = np.repeat(labels, len(mjd) // len(labels))
    flux, covariance = model.bandfluxcov([PASSBANDS[one] for one in band], mjd, 27.5, "ab")
    error = 0.02 * flux.max()
    noisy = rng.multivariate_normal(flux, covariance + error**2 * np.eye(len(mjd)))
    points = pd.DataFrame({"mjd": mjd, "band": band, "flux": noisy, "flux_err": error, "zp": 27.5})
    return points.assign(**{key: truth[key] for key in ("name", "z", "mw_ebv")}), flux, covariance


@pytest.mark.parametrize("version", ["salt2", "salt3"])
def test_fluxes_covariance_and_fit(toy, version):
    truth = {"name": "a", "z": 0.3, "t0": 100.3, "mb": 21.5, "x1": 1.5, "c": 0.2, "mw_ebv": 0.2}
    theirs = their_model(toy, version)
    table, flux, covariance = drawn(theirs, truth, LABELS, np.random.default_rng(1))
    known = calibration.read_bands(str(toy / "filters"))
    ours = Model(surface.read(toy / version), [known[one] for one in LABELS], 0.3, MilkyWay(0.2))
    band = table["band"].map(LABELS.index).to_numpy()
    points = Points(table["mjd"].to_numpy(), band, *table[["flux", "flux_err"]].to_numpy().T)
    parameters = np.array([truth[key] for key in ("t0", "mb", "x1", "c")])
    assert ours.fluxes(parameters, points)[0] == pytest.approx(flux, rel=5e-4)
    own = salt_support.covariance(ours.spread(parameters, points))
    assert own == pytest.approx(covariance, rel=5e-3, abs=1e-6)

    data = Table.from_pandas(table.drop(columns="band").assign(zpsys="ab"))
    data["band"] = [PASSBANDS[one] for one in table["band"]]
    result, _ = sncosmo.fit_lc(data, theirs, ["t0", "x0", "x1", "c"], modelcov=True)
    _, t0, x0, x1, c, *_ = result.parameters
    errors = np.sqrt(np.diag(result.covariance)) * [1, 2.5 / np.log(10) / x0, 1, 1]
    found = fitter.fit(ours, points, (-15, 45))
    expected = np.array([t0, X0_AT_ZERO - 2.5 * np.log10(x0), x1, c])
    assert np.abs((found.parameters - expected) / errors).max() < 0.1
    assert np.sqrt(np.diag(found.covariance)) == pytest.approx(errors, rel=0.03)


def test_pulls_are_unit_normal(toy, salt):
    """Of 300 supernovae, so that a mean is known to 0.06 and a width to 0.04."""
    theirs, rng, truths = their_model(toy, "salt2"), np.random.default_rng(1), []
    parts = []
    for truth in salt_support.population(300):
        truths.append(truth)
        actual = truth | {"mw_ebv": truth["mw_ebv"] * rng.normal(1, 1 / 6)}
        labels = LABELS[1:] if truth["z"] > 0.4 else LABELS[: 2 + (truth["z"] > 0.1)]
        parts.append(drawn(theirs, actual, labels, rng)[0].assign(mw_ebv=truth["mw_ebv"]))
    found, truth = salt(pd.concat(parts)).catalogue, pd.DataFrame(truths)
    assert found["reliable"].mean() > 0.98 and found["chi2_dof"].mean() == pytest.approx(
        1, abs=0.06
    )
    pulls = [(found[key] - truth[key]) / found[f"{key}_err"] for key in ("t0", "mb", "x1", "c")]
    # The distance's pull tests the covariances.
    m, x, c = (found[key] - truth[key] for key in ("mb", "x1", "c"))
    variance = found.eval(
        "mb_err**2 + (0.14 * x1_err)**2 + (3.1 * c_err)**2"
        " + 2 * (0.14 * cov_mb_x1 - 3.1 * cov_mb_c - 0.14 * 3.1 * cov_x1_c)"
    )
    for pull in (*pulls, (m + 0.14 * x - 3.1 * c) / np.sqrt(variance)):
        assert abs(pull.mean()) < 0.2 and pull.std() == pytest.approx(1, abs=0.14)
