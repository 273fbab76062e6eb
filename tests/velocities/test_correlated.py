"""`velocities: correlated` and `fit_growth`: what they recover and report, and what they refuse."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import candlewick as cw
from candlewick.cosmology import SPEED_OF_LIGHT, hubble_diagram, velocities
from candlewick.data import conventions
from candlewick.data.load import for_fit
from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.inference.about_peak import about_peak
from candlewick.models.common import dark_energy
from candlewick.models.unity_dust import bulk_flow, plot, summarise
from candlewick.models.unity_dust.method import BARE, UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.models.unity_dust.prepare import prepare
from candlewick.reporting.result import Result

SAMPLES = [
    {"size": 400, "z_range": [0.012, 0.04], "z_complete": 1},
    {"size": 100, "z_range": [0.2, 0.8], "z_complete": 1},
]
SURVEY = {"samples": SAMPLES, "selection": False, "f_outlier": 0, "peculiar_velocity": 150}
GROWTH = {"velocities": "correlated", "fit_growth": True}
OPTIONS = UnityDust(**BARE | GROWTH | {"host_step": "constant", "systematics": True})


@pytest.fixture(scope="module")
def table():
    return for_fit(cw.simulate("unity_dust", 1, f_sigma8=0.8, **SURVEY), "salt2", {})


@pytest.fixture(scope="module")
def fitted(compiled, table):
    problem = prepare(table, OPTIONS)
    posterior = about_peak(compiled("unity_dust"), problem)
    return posterior, summarise.supernovae(table, OPTIONS, problem, posterior)


@pytest.mark.slow
def test_the_field_and_its_amplitude_are_recovered(table, fitted):
    (posterior, rows), near = fitted, table["z"] < 0.1
    draws = posterior.draws["f_sigma8"]
    assert table.origin["truth"]["f_sigma8"] == 0.8
    assert abs(draws.mean() - 0.8) < 4 * draws.std() < 0.6
    line = stats.linregress(rows["flow_velocity"][near], table["sim_flow"][near])
    assert line.rvalue > 0.7 and line.slope == pytest.approx(1, abs=0.25)
    assert rows["flow_velocity"][~near].isna().all()
    # The distances are corrected for it.
    assert abs(np.corrcoef(rows["residual"][near], rows["flow_velocity"][near])[0, 1]) < 0.25


def test_the_modes_have_a_unit_prior_at_every_amplitude(compiled, table):
    """And are sampled at the width of their posterior, or there would be a funnel."""
    problem = prepare(table, OPTIONS)
    model, data = compiled("unity_dust")(problem.data), problem.data
    growth, modes = (packing.block(data, name) for name in ("f_sigma8", "flow_score"))
    rests, widths = [], []
    for place, size in ((-2.0, 0.5), (6.0, 2.0)):
        point = np.zeros(data["n_packed"])
        point[growth], point[modes] = place, size
        found = model.variables(point, ["flow_mode", "log_prior"])
        prior = stats.norm.logpdf(found["flow_mode"]) + np.log(found["flow_mode"] / size)
        ends = packing.clamp(data, packing.free(data, point + np.outer([-1e-4, 1e-4], point != 0)))
        rests.append(found["log_prior"] - prior.sum() - np.log(np.diff(ends[:, growth.start])[0]))
        step = 0.01 * (np.arange(len(point)) == modes.start + 1)
        widths.append(
            ((model.density(point - step)[1] - model.density(point)[1]) @ step * 1e4) ** -0.5
        )
    assert rests[0] == pytest.approx(rests[1], abs=1e-3)
    assert widths == pytest.approx([1, 1], abs=0.3)


@pytest.mark.slow
def test_the_bulk_flow_is_that_which_was_put_in(table, fitted):
    (posterior, rows), laws = fitted, Laws.of(table, OPTIONS)
    before = bulk_flow.measured(laws, posterior, rows)
    places, toward = laws.flow.places, velocities.directions(200, -40)
    fainter = np.zeros(len(table))
    fainter[laws.flow.rows] = 1e5 * places.slope * (places.direction @ toward) + 0.3
    found = bulk_flow.measured(laws, posterior, rows.assign(residual=rows["residual"] + fainter))
    assert found["speed"] == pytest.approx(1e5, abs=before["speed"] + 1)
    direction = found["galactic_l"], found["galactic_b"]
    assert direction == pytest.approx(velocities.galactic(toward), abs=1)
    assert found["lcdm_p"] < 1e-6

    # That of the true velocities, and those of other fields.
    weighted = (places.slope / rows["mu_err"].to_numpy()[laws.flow.rows])[:, None]
    gain = np.linalg.pinv(weighted * places.direction) * weighted.T
    true = np.linalg.norm(gain @ table["sim_flow"][laws.flow.rows])
    assert abs(before["speed"] - true) < 4 * before["speed_err"] < 250
    rng = np.random.default_rng(0)
    others = [gain @ velocities.Field.random(0.43, rng).away(places) for _ in range(60)]
    expected = np.sqrt(3 * (np.mean(np.square(others)) + before["speed_err"] ** 2))
    assert before["lcdm_speed"] == pytest.approx(expected, rel=0.25)  # 4.5 sigma

    figure = plot.bulk_flow(Result({"metrics": {"bulk_flow": before}}, posterior, rows)).figure
    assert len(figure.axes[0].collections[0].get_offsets()) == 400


@pytest.mark.slow
def test_the_budget_and_the_exported_distances_hold_the_flows(table, fitted):
    posterior = fitted[0]
    twice = {name: np.tile(one, (1, 5, 1)[: one.ndim]) for name, one in posterior.draws.items()}
    twice["omega_m"] = twice["omega_m"] + np.linspace(0, 1e-9, twice["omega_m"].size)
    budget = dark_energy.metrics(table, OPTIONS, replace(posterior, draws=twice))["error_budget"]
    assert budget["omega_m"]["Velocities"]["share"] > 0.05

    diagram = summarise.hubble_diagram(Laws.of(table, OPTIONS), posterior)
    found = hubble_diagram.flat_fit(diagram.node_z, diagram.node_mu, diagram.node_covariance)
    draws = posterior.draws["omega_m"]
    assert found["omega_m"] == pytest.approx(draws.mean(), abs=0.3 * draws.std())
    assert found["omega_m_err"] == pytest.approx(draws.std(), rel=0.15)


def edited(table, **columns):
    return replace(table, rows=table.rows.assign(**columns))


def test_what_cannot_be_fitted_is_refused_with_its_cure(table):
    z_hel = (1 + table["z"]) / (1 + conventions.to_cmb_frame(0, table["ra"], table["dec"])) - 1
    moved = edited(table, z_hel=z_hel + 200 / SPEED_OF_LIGHT)
    refused = {
        r"400 have none: sim1, .* ra and dec": replace(table, rows=table.rows.drop(columns="ra")),
        "1 have none: sim3": edited(table, dec=table.rows["dec"].mask(table["name"] == "sim3")),
        "the table has 0": table.take(np.arange(400, 500)),
        "corrected for flows, which removes .* zCMB": edited(moved, vpec=200.0),
        "typically 200 km/s .* Remove the column z": moved,
        "would count twice": replace(table, errors_include=("velocity",)),
        "blinding does not hide": replace(table, origin={"blinded": True}),
    }
    for message, given in refused.items():
        with pytest.raises(InputError, match=message):
            prepare(given, OPTIONS)
    with pytest.raises(InputError, match="needs `velocities: correlated`"):
        cw.fit(table, fit_growth=True)
    with pytest.raises(InputError, match="without `velocities: correlated`"):
        cw.fit(table, velocities="correlated", validate=True)
