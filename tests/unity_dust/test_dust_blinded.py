"""Every file of a blinded `unity_dust` fit shows the moved universe, and none shows the key."""

import json

import numpy as np
import pandas as pd
import pytest

import candlewick as cw
from candlewick.analysis import figures
from candlewick.cosmology import distance_modulus
from candlewick.cosmology.hubble_diagram import flat_fit
from candlewick.data import blinding
from candlewick.models import registry
from candlewick.reporting import export

KEY = b"a long secret 4"


def weighted_tilt(rows, omega_m):
    """The slope in redshift of the residuals from that universe, in units of its error."""
    residual = rows["mu"] - distance_modulus(rows["z"].values, {"omega_m": omega_m})
    line, covariance = np.polyfit(rows["z"], residual, 1, w=1 / rows["mu_err"], cov="unscaled")
    return line[0] / np.sqrt(covariance[0, 0])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nothing_gives_the_true_universe_away(tmp_path):
    (key := tmp_path / "key").write_bytes(KEY)
    move = blinding.offsets(KEY, ["omega_m"])["omega_m"]
    table = cw.simulate("unity_dust", scale=0.3)
    settings = {"sampler": {"chains": 2, "draws": 250, "max_extensions": 0}, "quiet": True}
    plain, blind = (
        cw.fit(table, "unity_dust", cores=1, **settings, **given)
        for given in ({}, {"blinding_key": str(key)})
    )
    true, shown = (one.posterior.draws["omega_m"].mean() for one in (plain, blind))
    assert abs(move) > 0.08 and shown - true == pytest.approx(move, abs=0.025)
    assert "BLINDED" in repr(blind) and "truth" not in blind.summary["metrics"]

    export.write(registry.of_table("unity_dust"), blind._fitted, folder := blind.folder / "export")
    nodes, matrix = np.loadtxt(folder / "distances.txt", usecols=(1, 4)), folder / "covariance.txt"
    covariance = np.loadtxt(matrix, skiprows=1).reshape(len(nodes), -1)
    assert flat_fit(*nodes.T, covariance)["omega_m"] == pytest.approx(shown, abs=0.015)
    # The exported distances share large errors, so they are judged with their covariance.
    rows = pd.read_csv(folder / "hubble_diagram.csv")
    modes = rows.filter(like="mode_").to_numpy()
    covariance = np.diag(rows["mu_err"] ** 2) + modes @ modes.T
    refitted = flat_fit(rows["z"].to_numpy(), rows["mu"].to_numpy(), covariance)
    assert refitted["omega_m"] == pytest.approx(shown, abs=0.015)
    normal = blind.supernovae[blind.supernovae["p_outlier"] < 0.5]
    assert abs(weighted_tilt(normal, shown)) < 1.5 < abs(weighted_tilt(normal, true))

    # What does not depend on the cosmology stays put, so it cannot hint at the move.
    for name in ("mag_limit", "tau", "beta_R_low"):
        before, after = (one.posterior.pooled()[name] for one in (plain, blind))
        assert (np.abs(after.mean(axis=0) - before.mean(axis=0)) < 0.5 * before.std(axis=0)).all()
    secrets = (KEY, f"{move:.5f}".encode(), f"{0.3 + move:.6f}".encode())
    assert not any(secret in json.dumps(blind.summary).encode() for secret in secrets)
    assert not any(KEY in path.read_bytes() for path in blind.folder.rglob("*") if path.is_file())

    drawn = {one.name for one in figures.of(blind)}
    assert drawn >= {"hubble", "colour", "population", "selection", "predictive_checks"}
