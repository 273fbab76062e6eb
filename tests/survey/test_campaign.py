"""Whole surveys: the population, each option's effect, and the presets."""

import numpy as np
import pandas as pd
import pytest
import survey_support
from astropy.cosmology import FlatLambdaCDM, w0waCDM
from miniature import Miniature
from scipy import stats

import candlewick as cw
from candlewick.data import registry
from candlewick.survey import conditions, explosions
from candlewick.survey.simulated import ThroughLightCurves


def drawn(z_range=(0.1, 1.0), **options):
    survey = ThroughLightCurves.parse(options, "test")
    return explosions.in_range(survey, z_range, 20_000, True, np.random.default_rng(1))


def test_redshifts_follow_the_rate_and_the_volume():
    grid = np.linspace(0.1, 1, 300)
    volume = FlatLambdaCDM(70, 0.3).differential_comoving_volume(grid).value / (1 + grid)
    for power in (0, 1.7):
        z = drawn(population={"rate_power": power})["z"]
        mean = np.average(grid, weights=volume * (1 + grid) ** power)
        assert z.mean() == pytest.approx(mean, abs=3 * z.sem() + 1e-3)


def test_distances_are_astropys_in_any_cosmology():
    options = {"omega_m": 0.25, "omega_lambda": 0.6, "w0": -0.8, "wa": -0.7}
    rows = drawn(peculiar_velocity=0, **options).head(50)
    theirs = w0waCDM(70, 0.25, 0.6, w0=-0.8, wa=-0.7).distmod(rows["z"].to_numpy()).value
    assert rows["sim_mu"].to_numpy() == pytest.approx(theirs, abs=1e-4)
    assert ThroughLightCurves(**options).universe() == options


def test_lensing_and_velocities_have_their_stated_sizes():
    skewed, plain = drawn(lensing=0.08), drawn(lensing=0.08, skewed_lensing=False)
    for rows in (skewed, plain):
        assert (rows["sim_lensing"] / rows["z"]).std() == pytest.approx(0.08, rel=0.05)
    assert stats.skew(skewed["sim_lensing"]) < -2 < -0.1 < stats.skew(plain["sim_lensing"])
    assert (10 ** (-0.4 * skewed["sim_lensing"])).mean() == pytest.approx(1, abs=1.5e-3)
    speed = 299_792 * ((1 + plain["z"]) / (1 + plain["sim_z"]) - 1)
    assert speed.std() == pytest.approx(300, rel=0.03)


def test_the_population_is_as_stated():
    given = {"absolute_magnitude": -19, "alpha": 0.1, "beta": 3, "beta_sd": 0.3, "step": 0.05}
    given |= {"c_mean": 0.02, "c_sd": 0.03, "sigma_grey": 0.07, "host_mass_err": 0.2}
    light = {"tau": 0.05, "r_v": 3.5, "r_v_sd": 0.5, "x1_peak": 1, "x1_below": 2, "x1_above": 0.5}
    rows = drawn(population=given | {"light": light, "massive": {"r_v_sd": 0}})
    is_massive = rows["sim_host_logmass"] > 10
    grey = rows["mb"] - rows["sim_mu"] - rows["sim_lensing"] + 0.1 * rows["x1"]
    rows["grey"] = grey - rows["beta"] * rows["c"] + 0.05 * is_massive + 19
    rows["miss"] = rows["host_logmass"] - rows["sim_host_logmass"]
    expected = {"grey": (0, 0.07), "beta": (3, 0.3), "c": (0.02, 0.03), "miss": (0, 0.2)}
    expected |= {"ebv": (0.05, 0.05), "r_v": (3.5, 0.5), "x1": (1 - 1.5 * 0.798, 1.35)}
    for key, (mean, sd) in expected.items():
        own = rows[key][~is_massive]
        assert (own.mean(), own.std()) == pytest.approx((mean, sd), abs=0.05 * sd)
    assert abs(rows["grey"][is_massive].mean()) < 0.003 and (rows["r_v"][is_massive] == 1.7).all()


def test_bimodal_stretch_drifts_with_redshift_and_host():
    near, far = (drawn(z, population={"stretch": "bimodal"}) for z in ((0.02, 0.1), (0.9, 1)))
    is_light = near["sim_host_logmass"] < 10
    assert near["x1"][~is_light].mean() + 0.2 < min(near["x1"][is_light].mean(), far["x1"].mean())


def test_dust_as_a_colour_is_recovered_and_real_dust_differs(simulate):
    dusty = {host: {"tau": 0.3, "r_v": 1, "r_v_sd": 0} for host in ("light", "massive")}
    slopes = {}
    for dust in ("colour", "spectrum"):
        rows = simulate(sample={"z_range": [0.1, 0.25]}, population=dusty | {"dust": dust}).rows
        slopes[dust] = stats.linregress(rows["sim_ebv"], rows["c"] - rows["sim_c"])
    assert abs(slopes["colour"].slope) < 3 * slopes["colour"].stderr
    assert abs(slopes["spectrum"].slope) > 5 * slopes["spectrum"].stderr


def test_a_survey_is_repeatable_and_records_how_it_was_made(simulate, toy):
    table = simulate(scale=0.2, omega_m=0.25, lensing=0.03)
    assert len(table) == 30 and set(table["discovery_band"]) == {"i"}
    assert table.origin["truth"].items() >= {"omega_m": 0.25, "w": -1, "lensing": 0.03}.items()
    assert conditions.recorded(table.origin["source"])["toy"].logs.labels == toy.logs.labels
    assert conditions.recorded({"simulator": "unity"}) is None
    again = cw.simulate("survey", 1, **table.origin["source"]["options"])
    pd.testing.assert_frame_equal(again.rows, table.rows)
    assert not np.isin(simulate(2, scale=0.2)["z"], table["z"]).any()
    fixed = simulate(2, scale=0.2, omega_m=0.25, lensing=0.03, fixed_seed=1)
    pd.testing.assert_frame_equal(fixed.rows, table.rows)


@pytest.mark.parametrize(("of", "limit"), [("host", 20.0), ("peak", 21.0)])
def test_an_efficiency_selects_on_its_own_magnitude(simulate, of, limit):
    sample = {"efficiency": {"of": of, "limit": limit, "width": 0.1}, "size": 60}
    rows, every = (simulate(sample=sample, selection=one).rows for one in (True, False))
    column = "sim_host_r" if of == "host" else "mb"
    assert rows[column].quantile(0.9) < limit + 0.5 < every[column].median()
    assert (every["sim_efficiency"] == 1).all() and rows["sim_efficiency"].min() < 0.9


def test_contaminants_are_fainter_and_classified(simulate):
    rows = simulate(f_contaminant=0.3).rows
    by_type = rows.assign(m=rows["mb"] - rows["sim_mu"]).groupby("true_ia")[["m", "p_ia"]].mean()
    assert 25 < (rows["sim_ia"] == 0).sum() == (rows["true_ia"] == 0).sum() < 65
    assert by_type["m"].diff()[1] < -0.2 and by_type["p_ia"].diff()[1] > 0.3


def test_the_design_sets_the_logs(folder):
    options = survey_support.toy_survey(folder, cadence=4, season=100, mw_ebv=0.1, error_floor=0.02)
    options["samples"]["toy"]["bands"]["g"] |= {"share": 0.5, "depth": 22.5, "depth_sd": 0.2}
    logs = conditions.of(ThroughLightCurves(**options))["toy"].logs
    g, r = (logs.visits[logs.visits["band"] == logs.labels.index(one)] for one in "gr")
    gaps, depth = r.groupby("log")["mjd"].diff(), 27.5 - 2.5 * np.log10(5 * g["sky"])
    assert (gaps.mean(), gaps.std(), np.ptp(r["mjd"])) == pytest.approx((4, 1.8, 100), rel=0.03)
    assert (len(g) / len(r), depth.median(), depth.std()) == pytest.approx(
        (0.5, 22.5, 0.2), abs=0.02
    )
    assert logs.patches["mw_ebv"].median() == pytest.approx(0.1, rel=0.1)
    assert set(g["floor"]) == {0.02} and g["poisson"].iloc[0] == pytest.approx(10**-1.8)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"preset": "lsst"}, "preset: Input should be 'des'"),
        ({"samples": {"DES_dep": {"size": 5}}}, "samples.DES_dep: give two or more `bands`, or"),
        ({"preset": "nearby", "anchor": False}, "none is left"),
        ({"samples": {"low_z": {"quality": {"x2": {}}}}}, "cannot cut on x2"),
        ({"samples": {"low_z": {"z_range": [0, 1]}}}, "between 0.005 and 4"),
        ({"w": -1, "w0": -1}, "not both"),
        ({"simlib": "a.simlib"}, "give `calibration` together with"),
        ({"simlib": "a", "light_curves": "b", "calibration": "c"}, "only one of simlib and"),
        ({"simlib": "a.simlib", "calibration": "c"}, "there is no file c"),
        ({"heads": "HEAD.FITS"}, "give the `simlib` or `phot`"),
        ({"keep_light_curves": True}, "give `out` too"),
        ({"out": "."}, "exists already"),
    ],
)
def test_bad_options_are_named(options, complaint):
    with pytest.raises(cw.InputError, match=complaint):
        cw.simulate("survey", **options)


def test_a_hopeless_sample_is_refused(simulate):
    with pytest.raises(cw.InputError, match="toy finds almost nothing"):
        simulate(sample={"efficiency": {"of": "host", "limit": 5}})
    with pytest.raises(cw.InputError, match="discovery_band: give one of its bands, g, r, i"):
        simulate(sample={"discovery_band": "y"})


def test_the_public_simulations_are_valid_and_differ():
    surveys = [ThroughLightCurves(**one.options) for one in registry.simulations().values()]
    assert (
        len({one.heads.sha256 for one in surveys}) == len({one.fixed_seed for one in surveys}) == 12
    )
    assert all(one.omega_m == 0.315 and not one.files() for one in surveys)


# The 10th, 50th and 90th percentiles in DES's catalogue (DES Collaboration 2024, Popovic+ 2026).
REAL_DES = {
    "DES_shallow": {
        "z": (0.263, 0.465, 0.660),
        "x1_err": (0.265, 0.647, 1.028),
        "c_err": (0.020, 0.054, 0.087),
        "mb_err": (0.025, 0.057, 0.090),
        "t0_err": (0.250, 0.646, 1.116),
        "peak_snr": (8.9, 16.8, 51.9),
    },
    "DES_deep": {
        "z": (0.320, 0.628, 0.895),
        "x1_err": (0.218, 0.503, 0.931),
        "c_err": (0.019, 0.043, 0.117),
        "mb_err": (0.023, 0.044, 0.075),
        "t0_err": (0.212, 0.522, 1.141),
        "peak_snr": (11.7, 23.1, 79.7),
    },
}


@pytest.mark.slow
def test_the_des_preset_has_the_errors_of_the_real_survey():
    rows = cw.simulate("survey", 1).rows
    assert rows["sample"].value_counts().to_dict() == {
        "DES_shallow": 1089,
        "DES_deep": 534,
        "low_z": 197,
    }
    for sample, columns in REAL_DES.items():
        for key, real in columns.items():
            ours = rows[key][rows["sample"] == sample].quantile([0.1, 0.5, 0.9])
            assert list(ours) == pytest.approx(real, rel=0.3), (sample, key)
    alone = cw.simulate("survey", 1, anchor=False, samples={"DES_shallow": None})
    assert alone["mb"] == pytest.approx(rows["mb"][rows["sample"] == "DES_deep"])


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "reach"), [("nearby", 0.09), ("rubin", 1), ("roman", 1.8)])
def test_each_preset_reaches_its_redshifts(preset, reach):
    rows = cw.simulate("survey", preset=preset, scale=0.1).rows
    assert rows["z"].min() < 0.05 and reach < rows["z"].max() < 1.5 * reach
    assert ((rows["x1"] - rows["sim_x1"]) / rows["x1_err"]).std() == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_a_simulated_survey_is_a_dataset_of_the_workflow(folder, tmp_path):
    options = survey_support.toy_survey(folder, z_range=[0.02, 0.6], size=80)
    surveys = {name: {"simulator": "survey", "options": options} for name in "ab"}
    listed = {"datasets": ["a", "b"], "truth": {"omega_m": 0.3}}
    analyses = {
        "drawn": {"dataset": "a", "model": "tripp", "ensemble": {"surveys": 2}},
        "listed": {"dataset": "a", "model": "tripp", "ensemble": listed},
    }
    workflow, targets = Miniature(tmp_path), [f"results/{name}/surveys.csv" for name in analyses]
    workflow.run(*targets, datasets=surveys, analyses=analyses, engine="stanli")
    for target in targets:
        fits = pd.read_csv(tmp_path / target)
        assert list(fits["n_used"]) == [80, 80] and fits["omega_m"].nunique() == 2
