"""Calibrators, and H0."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import catalogue_rows, derivatives_for, distance_rows, variables_at

import candlewick as cw
from candlewick.data.load import load
from candlewick.data.options import Range, Source
from candlewick.errors import InputError
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare
from candlewick.models.unity_dust import prepare as dust
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.pipeline.config import Config

CUT = {"z": {"min": 0.01}}


def with_calibrators(rows, column, h0=75.0):
    """The first ten rows get the true distances of this H0, and redshifts that mean nothing."""
    known = FlatLambdaCDM(h0, 0.3).distmod(rows["z"].to_numpy()).value
    first = rows.index < 10
    changed = {
        "calibrator_mu": np.where(first, known - 5, np.nan),
        column: rows[column] - 5 * first,
    }
    return rows.assign(**changed, z=rows["z"].mask(first, 0.003))


ROWS = with_calibrators(distance_rows(), "mu")


def loaded(folder, rows, kind="distances", **keys):
    rows.to_csv(folder / "table.csv", index=False)
    return load(
        Source(file=str(folder / "table.csv"), **keys), kind, {"z": Range(min=0.01)}, {}, True
    )


@pytest.fixture(scope="module")
def result():
    rows = ROWS.assign(calibrator_mu_err=0.08)
    return cw.fit(rows, "chi2", calibrators=True, cuts=CUT, sampler={"draws": 1500}, quiet=True)


def test_h0_is_that_of_a_brute_force_grid(result):
    h0, log_weight = np.linspace(60, 90, 301), []
    known = ROWS["calibrator_mu"].to_numpy()
    weight = 1 / (0.1**2 + 0.08**2 * np.isfinite(known))
    for omega_m in np.linspace(0.01, 0.7, 70):
        flow = FlatLambdaCDM(100, omega_m).distmod(ROWS["z"].to_numpy()).value
        model = np.where(np.isnan(known), flow - 5 * np.log10(h0 / 100)[:, None], known)
        miss = ROWS["mu"].to_numpy() - model
        log_weight.append(-(miss**2 @ weight - (miss @ weight) ** 2 / weight.sum()) / 2)
    chance = np.exp(log_weight).sum(axis=0)
    mean = np.average(h0, weights=chance)
    sd = np.sqrt(np.average((h0 - mean) ** 2, weights=chance))
    found = result.summary["parameters"]["H0"]
    assert found["mean"] == pytest.approx(mean, abs=0.1 * sd) and abs(mean - 75) < 3 * sd
    assert found["sd"] == pytest.approx(sd, rel=0.07)
    assert result.summary["metrics"]["dof"] == 57


def test_the_outputs_tell_calibrators_apart(result):
    rows = result.supernovae
    assert rows["calibrator"].sum() == 10 and abs(rows["residual"][:10].mean()) < 0.01
    assert len(result.plot("calibrators").axes[0].get_xticks()) == 10
    assert result.plot("hubble").axes[0].get_xlim()[0] > 0.01
    # Ten hosts of 0.08 mag, in a level that least squares knows to this variance.
    weight = np.where(rows["calibrator"], 1 / (0.1**2 + 0.08**2), 100)
    grid = cw.read(ROWS).grid()
    slope = (grid.moduli({"omega_m": 0.301}) - grid.moduli({"omega_m": 0.299})) / 0.002
    design = np.column_stack([rows["calibrator"], np.ones(60), slope])
    variance = np.linalg.inv(design.T * weight @ design)[0, 0]
    found = result.summary["metrics"]["error_budget"]["H0"]["Calibrator distances"]
    # The share is proportional to the variance of the draws, whose noise this takes out.
    drawn = np.var(5 * np.log10(result.posterior.draws["H0"])) / variance
    assert found["share"] == pytest.approx(drawn * 0.08**2 / 10 / variance, rel=0.03)


def test_without_the_option_they_are_ordinary_rows():
    plain = cw.fit(ROWS, "chi2", cuts=CUT, quiet=True)
    assert len(plain.supernovae) == 50 and "H0" not in plain.summary["parameters"]


def test_a_table_edited_in_memory_keeps_its_calibrators():
    with pytest.raises(InputError, match="distances have no errors"):
        cw.fit(ROWS, "chi2", calibrators=True, cuts=CUT, quiet=True)
    table = cw.read(ROWS, accept=["calibrator_errors"])
    table = replace(table, rows=table.rows.assign(mu=table["mu"] + 1))
    found = cw.fit(table, "chi2", calibrators=True, cuts=CUT, quiet=True)
    assert found.summary["metrics"]["best_fit"]["H0"] == pytest.approx(75, abs=3)


def test_peculiar_velocities_spare_calibrators(tmp_path):
    variance = loaded(tmp_path, ROWS).external_variance(300, 0.05)
    assert not variance[:10].any() and variance[10:].all()


def test_a_file_gives_distances_with_shared_errors(tmp_path):
    (path := tmp_path / "cepheids.csv").write_text(
        "# mine\nSN0, 30.0, 0.1, 0.02\n1 30.5 0.2 0.03\n"
    )
    table = loaded(tmp_path, distance_rows(), calibrator_distances=str(path))
    assert table["calibrator"].sum() == 2 and table.grid().mu_linear[1] == 30.5
    shared = np.outer([0.02, 0.03], [0.02, 0.03])
    assert table.covariance[:2, :2] == pytest.approx(np.diag([0.02, 0.05]) + shared)
    path.write_text("sn0 30.0 0.1 0.02\nsn1 30.5 0.2\n")
    with pytest.raises(InputError, match="line 2"):
        loaded(tmp_path, distance_rows(), calibrator_distances=str(path))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (distance_rows(), "no row is one"),
        (ROWS.assign(is_calibrator=1), "calibrator_mu is nan for sn10"),
        (ROWS.assign(calibrator_mu=ROWS["calibrator_mu"] - 15), "modulus in magnitudes"),
        (ROWS.assign(calibrator_mu=ROWS["calibrator_mu"] + 2), "outside the range"),
        (ROWS[:10], "both calibrators and other"),
    ],
)
def test_unusable_calibrators_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        prepare(loaded(tmp_path, rows), Chi2(calibrators=True))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"ensemble": {}}, "has no Cepheid distances"),
        ({"variants": {"off": {"calibrators": False}}}, "every variant must take the same"),
        ({"options": {"calibrators": True, "probes": "cmb"}}, "each measure H0"),
    ],
)
def test_settings_that_would_mislead_are_refused(more, message):
    analysis = {"dataset": "pantheonplus_distances", "model": "chi2"}
    analysis |= {"options": {"calibrators": True}} | more
    with pytest.raises(InputError, match=message):
        Config.parse({"analyses": {"one": analysis}}, "config")


def test_in_unity_dust_h0_rescales_the_calibrators_distances(tmp_path, compiled):
    rows = with_calibrators(catalogue_rows(40).drop(columns="z_hel"), "mb")
    derivatives_for(rows).to_csv(tmp_path / "shifts.csv", index=False)
    rows = rows.assign(calibrator_mu_err=0.05)
    table = loaded(tmp_path, rows, "salt2", systematics=str(tmp_path / "shifts.csv"))
    options = UnityDust(calibrators=True, systematics=False)
    problem = dust.prepare(table, options)
    assert [name[:10] for name in problem.coords["source"]] == ["Calibrator"] * 10

    model = compiled("unity_dust")(problem.data)
    values = problem.initial_values(np.random.default_rng(0))
    h0 = variables_at(model, values, ["H0"])["H0"].item()
    mu = Laws.of(table, options).distances.moduli({"omega_m": 0.3, "H0": h0})
    assert mu[:10] == pytest.approx(rows["calibrator_mu"][:10] + 5 * np.log10(h0 / 70))
    moved = {"mu_linear": np.where(table["calibrator"], mu, problem.data["mu_linear"])}
    by_hand = compiled("unity_dust")({**problem.data, **moved, "is_calibrator": np.zeros(40)})
    assert abs(h0 - 70) > 0.1
    assert model.log_density(values)[0] == pytest.approx(by_hand.log_density(values)[0])
