"""Simulated hosts with photometric redshifts."""

import numpy as np
import pytest

import candlewick as cw
from candlewick.data.redshifts import Curves, Scans

SIZE = 300


@pytest.fixture(scope="module")
def rows(simulate):
    hosts = {"error": 0.03, "f_wrong_host": 0.2, "f_spectroscopic": 0.25}
    return simulate(sample={"size": SIZE}, photo_z=hosts, f_contaminant=0.05).rows


def test_the_hosts_are_as_asked(rows):
    own, exact = rows[rows["z_host"].notna()], rows[rows["z_host"].isna()]
    assert abs(len(exact) / SIZE - 0.25) < 4 * 0.025 and (exact["z"] == exact["sim_z_hel"]).all()
    assert abs(own["sim_wrong_host"].mean() - 0.2) < 4 * 0.027
    assert (Scans.of(rows).exists == rows["z_host"].notna()).all()
    assert own["z_host_err"].to_numpy() == pytest.approx(0.03 * (1 + own["z_host"]))
    misses = ((1 + own["z_host"]) / (1 + own["sim_z_hel"]) - 1).groupby(own["sim_wrong_host"]).std()
    assert misses[0] == pytest.approx(0.03, rel=0.22) and misses[1] > 0.06


def test_the_scans_hold_the_truth(rows):
    own = rows[rows["z_host"].notna()]
    nodes, z = Scans.of(own).columns, own["sim_z_hel"].to_numpy()
    assert np.mean((nodes["z"][:, 0] < z) & (z < np.nanmax(nodes["z"], axis=1))) > 0.97
    for name in ("mb", "x1", "c"):
        miss = Curves(nodes["z"], z[:, None])(nodes[name])[0][:, 0] - own[f"sim_fit_{name}"]
        assert np.quantile(abs(miss) / own[f"sim_fit_{name}_err"], 0.9) < 0.1
    pulls = (own["z"] - z) / own["z_err"]
    assert abs(np.mean(abs(pulls) < 1) - 0.68) < 4 * 0.031


@pytest.mark.slow
def test_salt_fits_the_kept_light_curves_to_the_same_redshifts(simulate, folder, tmp_path):
    keys = {"keep_light_curves": True, "out": tmp_path / "out"}
    rows = simulate(sample={"size": 12}, photo_z={"samples": ["toy"]}, **keys).rows
    [path] = tmp_path.rglob("light_curves.csv")
    ends = {"rest_wavelengths": (3500, 8000), "quiet": True}
    again = cw.salt(path, folder / "salt3", path.with_name("filters"), **ends).catalogue
    for name in ("z", "mb", "c"):
        assert (abs(again[name] - rows[name]) / rows[f"{name}_err"]).median() < 0.02


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"photo_z": {"samples": ["deep"]}}, "deep is no sample"),
        ({"photo_z": {}, "preset": "nearby"}, "name one or more of low_z"),
        ({"photo_z": {}, "bayesn": {"trained": "T21"}}, "needs SALT's fits"),
    ],
)
def test_bad_options_are_named(options, complaint):
    with pytest.raises(cw.InputError, match=complaint):
        cw.simulate("survey", **options)
