"""Each option of the simulator has the effect that its equation gives."""

import numpy as np
import pytest

from candlewick.errors import InputError
from candlewick.models.unity_dust.method import DustSample, DustSurvey
from candlewick.models.unity_dust.simulate import generate, simulate
from candlewick.survey.depths import band_offsets

QUIET = {"selection": False, "f_outlier": 0, "lensing": 0, "peculiar_velocity": 0}


def one_sample(size=2000, sample=None, **options):
    given = {"size": size, "z_range": (0.2, 0.8), "z_complete": 0.6, "zero_point_err": 0}
    return DustSurvey(samples=[DustSample(**given | (sample or {}))], **options)


def test_a_regression_on_the_latents_gives_back_the_slopes():
    survey = one_sample(8000, **QUIET, delta_ratio=1.0, delta_0=0.05)
    rows = simulate(survey, 1).rows
    fast, massive, dust = ~rows["sim_slow"], rows["p_high_mass"], rows["sim_reddening"]
    terms = {
        "M_B": np.ones(len(rows)),
        "alpha": -rows["sim_x1"] * ~fast,
        "alpha_fast": -rows["sim_x1"] * fast,
        "delta_fast": fast,
        "beta_B": rows["sim_c"] - dust,
        "beta_R_low": dust * (1 - massive),
        "beta_R_high": dust * massive,
        "delta_0": -massive,
    }
    design = np.column_stack(list(terms.values())).astype(float)
    slopes, squares, *_ = np.linalg.lstsq(design, rows["mb"] - rows["sim_mu"])
    scatter = np.hypot(survey.sigma_grey, survey.errors[0])
    errors = scatter * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    assert np.abs((slopes - [getattr(survey, name) for name in terms]) / errors).max() < 4
    assert np.sqrt(squares[0] / len(rows)) == pytest.approx(scatter, rel=0.03)
    assert (dust.mean(), dust.std()) == pytest.approx((survey.tau, survey.tau), rel=0.06)
    assert list((~fast).groupby(massive).mean()) == pytest.approx(survey.f_slow, abs=0.03)


def test_a_drift_moves_magnitudes_by_beta_b_and_an_offset_by_beta_r():
    same = {**QUIET, "beta_R_low": 4.0, "beta_R_high": 4.0}
    plain = simulate(one_sample(**same), 1).rows[["mb", "c", "z"]]
    drifting = simulate(one_sample(**same, colour_drift=-0.05), 1).rows[["mb", "c"]] - plain
    shifted = (
        simulate(one_sample(sample={"colour_offset": 0.03}, **same), 1).rows[["mb", "c"]] - plain
    )
    assert list(drifting["c"]) == pytest.approx(list(-0.05 * plain["z"]))
    assert list(drifting["mb"]) == pytest.approx(list(2.1 * drifting["c"]))
    assert list(shifted[["c", "mb"]].mean()) == pytest.approx([0.03, 0.12])
    scattered = simulate(one_sample(**same, colour_offset_sd=0.04), 1).rows[["mb", "c"]] - plain
    assert scattered["c"].std() < 1e-9 < abs(scattered["c"].mean())


def test_half_are_found_at_the_limit_of_the_observed_band():
    survey = one_sample(4000, {"band": "r"})
    events = generate(survey, survey.samples[0], np.random.default_rng(1))
    k0, k1 = band_offsets("r", events["z"])
    margin = (events["mag_limit"] - events["mb"] - k0 - k1 * events["c"]) / survey.limit_width
    shares = [events["found"][abs(margin - at) < 0.2].mean() for at in (-1, 0, 1)]
    assert shares == pytest.approx([0.16, 0.5, 0.84], abs=0.05)
    assert events["found"][abs(events["z"] - 0.6) < 0.02].mean() == pytest.approx(0.5, abs=0.06)


def test_cuts_outliers_and_contaminants():
    survey = one_sample(x1_range=(-1, 1), c_range=(-0.1, 0.1), f_contaminant=0.1)
    rows = simulate(survey, 1).table("salt2").rows
    assert (len(rows), rows["x1"].abs().max() < 1, rows["c"].abs().max() < 0.1) == (2000, 1, 1)
    assert (rows["true_ia"].mean(), rows["p_ia"].mean()) == pytest.approx((0.9, 0.9), abs=0.02)
    rows = simulate(one_sample(**QUIET | {"f_outlier": 0.3}), 1).rows
    misses = (rows["x1"] - rows["sim_x1"]).groupby(rows["sim_outlier"])
    assert list(misses.std()) == pytest.approx([0.3, 1.53], rel=0.1)
    assert rows["sim_outlier"].mean() == pytest.approx(0.3, abs=0.04)


def test_an_unknown_band_is_refused():
    with pytest.raises(InputError, match="simulated sample: 'q' is not a known filter"):
        simulate(one_sample(sample={"band": "q"}), 1)
