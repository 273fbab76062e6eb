"""The fast Stan model against a literal transcription of the paper, for every switch."""

import numpy as np
import pytest
import unity_paper
from builders import catalogue_rows, derivatives_for, table_of

from candlewick.inference import packing
from candlewick.models.unity.method import Unity
from candlewick.models.unity.prepare import prepare

# Summed over the catalogue. The four-point rule for colour is good to about 0.001 a supernova.
# The break in alpha errs by up to 0.04 for one that lies far from what the draw predicts, so each
# switch is compared without it, and those that meet it are compared with it too.
TOLERANCE, WITH_BREAK = 0.01, 0.05

BASE = {
    "limits": {"near": {"limit": 19.0}, "far": {"mode": "fitted", "limit": 24.0}},
    "efficiency": "gaussian",
    "contaminants": False,  # which the table's p_ia would turn on
}
VARIANTS = [
    {},
    {"latents": False, "dispersion": "grey"},
    {"broken_alpha": False},
    {"broken_beta": False},
    {"host_step": "none"},
    {"host_step": "constant"},
    {"outliers": False},
    {"outlier_width": 2.0},
    {"selection": False},
    {"selection": False, "outliers": False},
    {"limits": {"near": {"mode": "none"}}, "default_limit": {"limit": 24.0, "width": 0.3}},
    {"limits": {}, "default_limit": {"mode": "fitted", "limit": 23.5, "limit_sd": 0.2}},
    {"limits": {"near": {"limit": 19.0, "a": -0.1, "b": -1.0}, "far": {"limit": 24.0, "b": 0.7}}},
    {"epsilon": 0.0},
    {"population_drift": False},
    {"skew_colour": False},
    {"dispersion": "grey"},
    {"dispersion": "none"},
    {"systematics": False},
    {"lensing": 0.0},
    {"peculiar_velocity": 0.0},
    {"cosmology": "w0wa"},
    {"cosmology": "flat_wcdm"},
    {"cosmology": "flat_w0wa"},
    {"cosmology": "flat_wcdm", "cosmology_prior": {"w": {"mean": -0.9, "sd": 0.02}}},
    {"distance_bins": 3},
    {"limit_shift": 0.5},
    {"limits": {"near": {"limit": 19.0}, "far": {"limit": 24.0}}, "fit_colour_break": True},
    {"fit_outliers": True},
    {"contaminants": True},
    {"contaminants": True, "fit_colour_break": True, "fit_outliers": True},
    {"priors": {"lkj_eta": 3.0, "x1_mean_scale": 0.2, "c_mean_scale": 0.02}},
    {"priors": {"log_f_outlier_mean": -1.0, "log_f_outlier_sd": 2.0}},
]


def catalogue(with_outlier):
    rows = catalogue_rows(9).assign(p_ia=[1, 1, 0.9, 0.5, 0.99, 0.3, 0, 0.7, 1])
    # The far sample's limit is in an observed band.
    rows = rows.assign(
        mag_limit_offset=(rows["z"] - 0.2).clip(0), mag_limit_c=(rows["z"] - 0.2).clip(0)
    )
    rows.loc[5, "mb"] -= 1.1 * with_outlier
    return table_of(rows, systematics=derivatives_for(rows))


@pytest.fixture(scope="module")
def table():
    return catalogue(with_outlier=True)


class Fast:
    """The Stan model."""

    def __init__(self, load_model, problem):
        self.problem, self.model = problem, load_model(problem.data)

    def parameters(self, packed):
        sources = {k: v.rstrip("]").partition("[") for k, v in self.problem.keep.items()}
        found = self.model.variables(packed, [name for name, _, _ in sources.values()])
        return {k: found[name][int(i)] if i else found[name] for k, (name, _, i) in sources.items()}

    def log_jacobian(self, packed, step=1e-4):
        def coordinates(point):
            return unity_paper.prior_coordinates(self.parameters(point))

        steps = step * np.eye(len(packed))
        matrix = [coordinates(packed + one) - coordinates(packed - one) for one in steps]
        return np.linalg.slogdet(matrix)[1]


MEET_THE_BREAK = {"latents", "broken_beta", "outliers", "limits", "dispersion", "host_step"}
COMPARED = [one | {"broken_alpha": False} for one in VARIANTS if "broken_alpha" not in one]
COMPARED += [one for one in VARIANTS if not one or one.keys() & MEET_THE_BREAK]


@pytest.mark.parametrize("changes", COMPARED, ids=str)
def test_posterior_density_is_the_papers(compiled, changes):
    options = Unity(**BASE | changes)
    table = catalogue(with_outlier=options.outliers)
    problem = prepare(table, options)
    fast, rng = Fast(compiled("unity"), problem), np.random.default_rng(1)
    fitted = [
        options.limits.get(k, options.default_limit) for k in problem.coords["limited_sample"]
    ]
    limit_priors = (
        [cut.limit + options.limit_shift for cut in fitted],
        [cut.limit_sd for cut in fitted],
    )
    gaps = []
    for _ in range(3):
        packed = rng.normal(0, 0.6, problem.data["n_packed"])
        p = fast.parameters(packed)
        terms = np.array(list(unity_paper.supernova_terms(p, table, options, problem.coords)))
        paper = np.log(terms[:, [0, 1, 3]].sum(axis=1)).sum() + unity_paper.log_prior(
            p, options, limit_priors
        )
        generated = fast.model.variables(packed, problem.per_object)
        shares = terms / terms[:, [0, 1, 3]].sum(axis=1, keepdims=True)
        assert generated["p_outlier"] == pytest.approx(shares[:, 1], abs=TOLERANCE)
        assert generated.get("p_contaminant", 0 * shares[:, 3]) == pytest.approx(
            shares[:, 3], abs=TOLERANCE
        )
        gaps.append(fast.model.density(packed)[0] - fast.log_jacobian(packed) - paper)
    assert np.ptp(gaps) < (WITH_BREAK if options.broken_alpha else TOLERANCE)


def test_the_gaussian_outlier_term_is_within_five_percent_of_equation_a2(compiled, table):
    options = Unity(**BASE)
    problem = prepare(table, options)
    packed = np.random.default_rng(1).normal(0, 0.6, problem.data["n_packed"])
    p = Fast(compiled("unity"), problem).parameters(packed)
    _, gaussian, literal, _ = np.transpose(
        list(unity_paper.supernova_terms(p, table, options, problem.coords))
    )
    assert gaussian == pytest.approx(literal, rel=0.05)


@pytest.mark.parametrize("changes", VARIANTS[1:], ids=str)
def test_each_option_changes_the_posterior(compiled, table, changes):
    def gradient(options):
        problem = prepare(table, Unity(**options))
        values = {name: start.value + 0.3 for name, start in problem.starts.items()}
        return compiled("unity")(problem.data).log_density(values)[1]

    base, changed = gradient(BASE), gradient(BASE | changes)
    assert base.shape != changed.shape or not np.allclose(base, changed, rtol=1e-4)


def test_parameters_fill_their_prior_ranges_and_stay_inside(compiled, table):
    ranges = {"M_B": (-19.5, -19), "delta_0": (0, 0.1), "sigma_sample": (0.08, 0.2)}
    ranges |= {"x1_sd": (0.5, 1.5), "c_sd": (0.05, 0.15)}
    angles = {"alpha_angle": (0.1, 0.2), "beta_blue_angle": (1, 1.2), "beta_red_angle": (1.2, 1.3)}
    problem = prepare(table, Unity(**BASE, priors=ranges | angles))
    fast, rng = Fast(compiled("unity"), problem), np.random.default_rng(2)
    points = [fast.parameters(rng.normal(0, 4, problem.data["n_packed"])) for _ in range(200)]
    found = {name: np.array([p[name] for p in points]) for name in points[0]}
    found["alpha_angle"] = np.arctan(found["alpha"] + found["d_alpha"] / 2)
    found["beta_blue_angle"] = np.arctan(found["beta"] - found["d_beta"] / 2)
    found["beta_red_angle"] = np.arctan(found["beta"] + found["d_beta"] / 2)
    for name, (low, high) in (ranges | angles).items():
        place = (found[name] - low) / (high - low)
        assert -1e-9 < place.min() < 0.1 and 0.9 < place.max() < 1 + 1e-9, name


@pytest.mark.parametrize("outliers", [True, False])
def test_a_wild_point_leaves_density_and_gradient_finite(compiled, outliers):
    rows = catalogue_rows(8)
    rows.loc[2, ["mb", "x1", "c"]] += [30, 20, -3]
    problem = prepare(table_of(rows), Unity(**BASE, outliers=outliers, epsilon=0))
    values = problem.initial_values(np.random.default_rng(0))
    density, gradient = compiled("unity")(problem.data).log_density(values)
    assert np.isfinite(density) and np.isfinite(gradient).all()


def test_with_no_epsilon_an_undetectable_population_is_not_favoured(compiled):
    """Its blue tail is far heavier than Eq. B10's Gaussian, which a tiny efficiency rewards."""
    problem = prepare(table_of(catalogue_rows(40)), Unity(**BASE, epsilon=0, outliers=False))
    data = problem.data
    free = data["packed_centre"].copy()
    free[packing.block(data, "log_c_total")] = np.log(0.25)
    free[packing.block(data, "c_mean")] = 6.0
    free[packing.block(data, "c_skew")] = -3.0

    def gain(epsilon):
        model = compiled("unity")({**data, "epsilon": epsilon})
        return model.density(packing.unmap(data, free))[0] - model.density(0 * free)[0]

    assert gain(data["epsilon"]) < 0 < gain(0.0)
