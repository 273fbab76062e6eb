"""BayeSN as the source of a simulated survey."""

import numpy as np
import pytest
import salt_support
from bayesn_support import PS1

import candlewick as cw
from candlewick.photometry.bayesn import released


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    folder, bands = tmp_path_factory.mktemp("survey"), {}
    salt_support.write_surface(folder / "salt3", "salt3")
    for label, name in PS1.items():
        np.savetxt(path := folder / f"{label}.dat", released.band(name).curve.T)
        bands[label] = {"filter": str(path), "depth": 22}

    def made(size, bayesn, sample=(), **options):
        own = {"size": size, "z_range": [0.03, 0.08], "bands": bands, **dict(sample)}
        given = {"preset": "nearby", "samples": {"low_z": None, "own": own}, **options}
        return cw.simulate(
            "survey", surface=folder / "salt3", bayesn={"trained": "T21", **bayesn}, **given
        )

    return made


def test_the_fits_scatter_about_the_truth_as_they_state(simulate):
    """Of 60 pulls, the rms has an error of 0.09 and the mean one of 0.13."""
    table = simulate(60, {"mean_RV": 1.6, "tau_A": 0.6, "sigma_grey": 0.0, "step": 0.2}, lensing=0)
    rows, is_massive = table.rows, table["sim_host_logmass"] > 10
    ebv = rows["sim_av"] * (1 / 1.6 - 1 / rows["free_rv"])
    truths = {
        "dmu": rows["sim_mu"] - 0.2 * is_massive - rows["mu"] + rows["mu_per_ebv"] * ebv,
        "av": rows["sim_av"] + rows["av_per_ebv"] * ebv,
        "ebv": ebv,
    }
    for key, truth in truths.items():
        pulls = (rows[f"free_{key}"] - truth) / rows[f"free_{key}_err"]
        assert abs(pulls.mean()) < 0.55 and pulls.std() == pytest.approx(1, abs=0.4)
    assert table.origin["truth"]["mean_RV"] == 1.6 and rows["sim_av"].mean() > 0.28


def test_a_limit_selects_on_the_peak_and_the_light_curves_can_be_kept(simulate, tmp_path):
    limit = {"efficiency": {"of": "peak", "limit": 17.3, "width": 0.01}, "discovery_band": "r"}
    table = simulate(6, {}, limit | {"mw_ebv": 0}, keep_light_curves=True, out=tmp_path / "out")
    assert table["peak_mag"].max() < 17.4
    own = tmp_path / "out" / "own"
    again = cw.bayesn(own / "light_curves.csv", "T21", calibration=own / "filters", quiet=True)
    assert again.distances["mu"].to_numpy() == pytest.approx(table["mu"], abs=1e-3)


def test_salt_can_fit_its_light_curves(simulate):
    lenient = {"quality": {"fit_probability": {}, "x1": {}, "c": {}, "x1_err": {}, "t0_err": {}}}
    rows = simulate(15, {"fitted_by": "salt", "tau_A": 0.6}, lenient).rows
    assert rows["c"].corr(rows["sim_av"]) > 0.6 and "sim_x1" not in rows


def test_it_makes_no_contaminants(simulate):
    with pytest.raises(cw.InputError, match="leave out `heads` and `f_contaminant`"):
        simulate(5, {}, f_contaminant=0.1)
