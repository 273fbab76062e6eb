"""UNITY's exact efficiency against quadrature, and its correction against a direct fit."""

import numpy as np
import pandas as pd
import pytest
import unity_paper
from builders import catalogue_rows, derivatives_for, sample, simulated_table, table_of
from scipy import stats

from candlewick.data.catalogue import Catalogue
from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.inference.options import Sampler
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare
from candlewick.studies.options import Case
from candlewick.studies.reweighting import Reweighter
from candlewick.studies.variants import Fitter
from candlewick.survey import weights
from candlewick.survey.options import Reweighting
from candlewick.survey.selection import strata
from candlewick.survey.weights import Chunk, combine

LIMITS = {
    "near": {"limit": 18.0, "width": 0.3, "a": -0.1, "b": -1},
    "far": {"mode": "fitted", "limit": 23.5},
}


class Fit:
    def __init__(self, load_model, **options):
        rows = catalogue_rows(16)
        self.table = table_of(rows, systematics=derivatives_for(rows))
        self.options, self.load_model = Unity(**{"limits": LIMITS} | options), load_model
        self.problem = prepare(self.table, self.options)
        self.posterior = sample(load_model, self.problem, warmup=60, draws=20)

    def stage(self, lists=None, **settings):
        given = self.table, self.options, self.problem, Reweighting(**settings)
        return Reweighter(*given, self.load_model, 1, "unity", lists or {})

    def draw(self, **changes):
        """The posterior mean with `changes`, and whatever Eq. B10 might have been."""
        size = len(self.table)
        generated = {
            "p_detect": stats.norm.cdf(np.linspace(3, -1, size)),
            "p_outlier": np.zeros(size),
        }
        return self.posterior.means() | generated | changes

    def quadrature(self, p, name, limit, width, a=0.0, b=0.0, grey=False):
        """Each supernova's efficiency, by the paper's own equations."""
        (x1, x1_weights), (c, c_weights) = unity_paper.both_sides(9.0), unity_paper.both_sides(1.5)
        rows, coords, found = self.table.rows, self.problem.coords, []
        mu, j = (
            unity_paper.distance_moduli(p, self.table["z"], self.table["z_hel"]),
            coords["sample"].index(name),
        )
        own, nodes = rows[rows["sample"] == name], [k.startswith(name) for k in coords["node"]]
        for sn in own.itertuples():
            x1_mean, c_mean, skew = (
                np.interp(sn.z, [own["z"].min(), own["z"].max()], p[key][nodes])
                for key in ("x1_mean", "c_mean", "c_skew")
            )
            plane = np.array([1, a, b])
            covariance = unity_paper.measured_covariance(
                sn, self.options
            ) + unity_paper.unexplained_covariance(p, j)
            blur = np.array([1, p["alpha"], -p["beta"]]) if grey else plane
            centre = p["M_B"] + mu[sn.Index] - unity_paper.host_step(p, sn.z) * sn.p_high_mass
            centre += (
                plane
                @ Catalogue.of(self.table, self.options).derivatives[:, sn.Index]
                @ p["systematic"]
            )
            by_x1 = (a - p["alpha"]) * x1 - p["d_alpha"] / 2 * abs(x1)
            by_c = (b + p["beta"]) * c + p["d_beta"] / 2 * abs(c)
            kept = stats.norm.cdf(
                limit, centre + by_x1[:, None] + by_c, np.sqrt(width**2 + blur @ covariance @ blur)
            )
            x1_law, c_law = (
                stats.norm(x1_mean, p["x1_sd"][j]),
                unity_paper.skew_normal(c_mean, p["c_sd"][j], skew),
            )
            found.append((x1_weights * x1_law.pdf(x1)) @ kept @ (c_weights * c_law.pdf(c)))
        return np.array(found)


@pytest.fixture(scope="module")
def fit(compiled):
    return Fit(compiled("unity"))


SHARP = {"d_beta": 2.5, "d_alpha": -0.1, "c_skew": np.array([0.9, 0.6, -0.5, 0.8])}


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [({}, 0.002), ({"control_variate": False}, 0.002), ({"route": "pool"}, 0.01)],
    ids=str,
)
def test_the_monte_carlo_efficiency_is_the_quadrature(fit, settings, tolerance):
    stage, draw = fit.stage(points=4096, **settings), fit.draw(**SHARP)
    nearby = draw | {"M_B": draw["M_B"] + 0.02, "beta": draw["beta"] - 0.1}
    near, far = strata(stage.samples, stage.settings, nearby, 1)
    expected = fit.quadrature(draw, "near", 18.0, 0.3, -0.1, -1)
    assert expected.min() < 0.2 and expected.max() > 0.9
    assert near.estimate(draw)[:, 0] == pytest.approx(expected, abs=tolerance)
    assert far.estimate(draw)[:, 0] == pytest.approx(
        fit.quadrature(draw, "far", draw["mag_limit"][0], 0.5), abs=tolerance
    )


def test_a_files_events_serve_as_a_pool_with_a_density_column_or_function(fit, tmp_path):
    rng, size = np.random.default_rng(0), 200_000
    events = pd.DataFrame(
        rng.normal([17.5, 0, 0], [2, 1.5, 0.15], (size, 3)), columns=["mb", "x1", "c"]
    )
    events["search_mask"] = 3 * (rng.uniform(size=size) < stats.norm.cdf(17.5, events["mb"], 0.6))
    (path := tmp_path / "made.py").write_text(
        "def q(e):\n"
        "    return -((e['mb'] - 17.5) / 2) ** 2 / 2"
        " - (e['x1'] / 1.5) ** 2 / 2 - (e['c'] / 0.15) ** 2 / 2\n"
    )
    with_column = events.assign(
        log_density=stats.norm.logpdf(events[["mb", "x1", "c"]], [17.5, 0, 0], [2, 1.5, 0.15]).sum(
            axis=1
        )
    )
    draw, function = fit.draw(**SHARP), {"near": {"form": "erf", "limit": 17.5, "width": 0.6}}

    def estimate(rows, **pool):
        stage = fit.stage(
            points=2048, selection=function, pools={"near": {"events": "mine", **pool}}
        )
        return strata(stage.samples, stage.settings, draw, 1, {"mine": rows})[0].estimate(draw)[
            :, 0
        ]

    expected = fit.quadrature(draw, "near", 17.5, 0.6, grey=True)
    assert estimate(with_column) == pytest.approx(expected, abs=0.03)
    assert estimate(events, density=f"{path}:q") == pytest.approx(expected, abs=0.03)
    assert estimate(with_column.drop(columns="search_mask")) == pytest.approx(expected, abs=0.03)
    assert estimate(with_column, mask=4).max() == 0
    with pytest.raises(InputError, match="log_density column"):
        estimate(events)
    with pytest.raises(InputError, match="hardly any events like the supernova at z"):
        estimate(with_column.query("mb > 19"))


def test_the_skewed_efficiency_is_far_closer_to_the_quadrature_than_the_papers(fit):
    def error(efficiency):
        problem = prepare(fit.table, fit.options.model_copy(update={"efficiency": efficiency}))
        data = {**problem.data, "lists_efficiency": 1}
        point = np.zeros(data["n_packed"])
        point[packing.block(data, "c_skew")] = 4  # a strong skew
        point[packing.block(data, "apparent_beta").stop - 1] = 0.5  # and a steeper red slope
        found = fit.load_model(data).variables(point, ["p_detect", "cosmology", *problem.keep])
        p = {k: np.squeeze(v) for k, v in found.items()} | {
            "omega_m": found["cosmology"][0],
            "delta_0": 0,
        }
        p["M_B"] -= found["delta_0"] / 2  # Eq. B9 has half of the hosts massive
        return np.abs(found["p_detect"][:8] - fit.quadrature(p, "near", 18.0, 0.3, -0.1, -1)).max()

    assert error("skewed") < 0.01 and error("skewed") < error("gaussian") / 4


def test_weights_vanish_where_the_approximation_is_exact(compiled):
    gaussian = dict.fromkeys(("broken_alpha", "broken_beta", "skew_colour", "systematics"), False)
    plain = Fit(compiled("unity"), host_step="none", **gaussian)
    rows = np.arange(40)
    assert np.abs(plain.stage(points=2048).weigh(plain.posterior, rows).table[:, 0]).max() < 0.02
    # Halving the efficiency changes nothing but epsilon's share, and the odds of an outlier.
    halved = {
        "near": {
            "form": "erf",
            "plane": {"mb": 1, "x1": -0.1, "c": -1},
            "limit": 18,
            "width": 0.3,
            "plateau": 0.5,
        }
    }
    assert plain.stage(selection=halved).weigh(plain.posterior, rows).table[:, 0].max() < -0.02


def test_chunks_give_the_weights_of_one_job_and_survive_their_files(fit, tmp_path):
    stage = fit.stage(chunks=3)
    for number in range(3):
        stage.chunk(fit.posterior, number).write(tmp_path / f"{number}.npz")
    chunks = [Chunk.read(tmp_path / f"{number}.npz") for number in range(3)]
    whole, joined = stage.weigh(fit.posterior, np.arange(40)), Chunk.join(chunks)
    assert joined.table == pytest.approx(whole.table, abs=1e-9)
    assert joined.moments["p_outlier"] == pytest.approx(whole.moments["p_outlier"])
    posterior, rows = combine(fit.posterior, fit.posterior, chunks, 1)
    assert rows["weight"].sum() == pytest.approx(1) and not posterior.is_weighted  # 40 are too few


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"selection": {"nearby": {"form": "threshold", "limit": 30}}},
            r"selection\.nearby: no such sample",
        ),
        (
            {"selection": {"*": {"form": "threshold", "limit": 30}}},
            "of far, so its limit cannot be fitted",
        ),
        (
            {"selection": {"near": {"form": "threshold", "limit": 17}}},
            "could never have found the supernovae at z",
        ),
        (
            {
                "selection": {
                    "near": {"form": "erf", "limit": 0, "width": 1, "plane": {"mag_limit": 1}}
                }
            },
            "leaves unknown",
        ),
        ({"pools": {"near": {"events": "mine"}}}, r"Add reweight\.selection\.near"),
    ],
)
def test_a_mistake_names_its_key(fit, settings, message):
    with pytest.raises(InputError, match=message):
        fit.stage(**settings).weigh(fit.posterior, np.arange(2))


@pytest.mark.slow
def test_reweighting_removes_the_bias_of_a_selection_that_depends_on_colour(compiled):
    survey = {"samples": [{"size": 250, "z_range": (0.05, 0.4), "z_complete": 0.3}], "f_outlier": 0}
    table = simulated_table(**survey, limit_colour=2.0, plateau=0.7)
    simple = dict.fromkeys(("broken_alpha", "broken_beta", "outliers", "population_drift"), False)
    simple |= {"dispersion": "grey"}
    truly = {
        "form": "erf",
        "plane": {"mb": 1, "c": 2, "mag_limit": -1},
        "limit": 0,
        "width": 0.2,
        "plateau": 0.7,
    }
    fitter = Fitter(table, {"unity": compiled("unity")}, Sampler(chains=2, warmup=150), 1)
    biased = fitter(Case(model="unity", options=simple)).draws["c_mean"]
    corrected = fitter(
        Case(model="unity", options=simple, reweight={"selection": {"*": truly}, "points": 64})
    )
    # The same selection, reached from a fit that already knew the plane.
    reference = fitter(
        Case(model="unity", options=simple | {"default_limit": {"b": 2.0}}, reweight={"points": 64})
    )
    metrics, found = corrected.run["metrics"], corrected.draws["c_mean"]
    assert (
        metrics["corrected"]
        and metrics["refits"] > 0
        and metrics["log_weight_noise"] < weights.MOST_NOISE
    )
    assert metrics["log_weight_sd"] < metrics["log_weight_sd_untuned"] / 2
    assert found.mean() == pytest.approx(reference.draws["c_mean"].mean(), abs=0.3 * found.std())
    assert abs(found.mean()) < 2 * found.std() and abs(biased.mean()) > 2.5 * biased.std()


@pytest.mark.slow
@pytest.mark.parametrize("extensions", [0, 1])
def test_a_further_fit_draws_more_if_its_weights_leave_too_few(compiled, extensions):
    options = {"limits": {"near": {"limit": 21.0}, "far": {"limit": 26.0}}, "dispersion": "grey"}
    sampler = Sampler(chains=2, warmup=60, draws=90, max_treedepth=4, max_extensions=extensions)
    fitter = Fitter(table_of(catalogue_rows(16)), {"unity": compiled("unity")}, sampler, 1)
    found = fitter(Case(model="unity", options=options, reweight=Reweighting(points=16, tune=0)))
    beyond_one_extension = found.draws["omega_m"].shape[1] > 2 * sampler.draws
    assert found.is_weighted and beyond_one_extension == bool(extensions)
