"""A bias that is put into the user's own simulations is found, and taken out of the result."""

import numpy as np
import pandas as pd
import pytest

import candlewick as cw

TILT = -0.3  # magnitudes per unit redshift
SIMPLE = {"colour_offsets": False, "normalise_cuts": False, "dispersion": "grey"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_injected_bias_is_found_and_removed(tmp_path):
    for seed in range(6):
        rows = cw.simulate("unity_dust", seed, scale=0.5).rows
        rows[["mb", "mag_limit_offset"]] += TILT * rows[["z"]].to_numpy()
        rows.to_csv(tmp_path / (f"sim_{seed}.csv" if seed else "real.csv"), index=False)
    validate = {"files": [f"{tmp_path}/sim_*.csv"], "truth": {"omega_m": 0.3}, "correct": True}
    sampler = {"chains": 2, "warmup": 100, "draws": 250, "max_extensions": 0}
    result = cw.fit(tmp_path / "real.csv", validate=validate, sampler=sampler, quiet=True, **SIMPLE)

    found, fitted = result.summary["metrics"]["validation"], result.summary["parameters"]["omega_m"]
    omega_m, distances = found["parameters"]["omega_m"], pd.DataFrame(found["distances"]).T
    slope = np.polyfit(distances["z"], distances["bias"], 1, w=1 / distances["bias_err"])[0]
    assert slope == pytest.approx(TILT, abs=0.1)
    assert omega_m["bias"] > 0.15 and omega_m["in_68"] == 0
    assert omega_m["uncorrected"] - 0.3 > 3 * omega_m["uncorrected_err"]
    assert abs(fitted["mean"] - 0.3) < 3 * fitted["sd"]
    assert omega_m["shift"] == pytest.approx(-omega_m["bias"], rel=0.3)

    # Five surveys know the bias to about a fifth of one survey's variance.
    assert result.summary["metrics"]["error_budget"]["omega_m"]["Bias correction"]["share"] > 0.03
    assert result.summary["errors"] == "statistical errors only"
    real = pd.read_csv(tmp_path / "real.csv")["mb"].to_numpy()
    assert result.supernovae.eval("mb - mb_correction").to_numpy() == pytest.approx(real)
    assert list(pd.read_csv(result.folder / "validation.csv")["file"])[:1] == ["sim_1.csv"]
