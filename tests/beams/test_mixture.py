"""The product form in Stan against the papers' explicit sum over all type vectors."""

import itertools

import numpy as np
import pytest
from beams_support import THREE, small_rows
from builders import table_of, variables_at
from scipy import stats
from scipy.special import logsumexp, softmax
from unity_paper import distance_moduli

from candlewick.errors import InputError
from candlewick.inference import importance
from candlewick.models.beams.mixture import Mixture
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams
from candlewick.models.beams.prepare import prepare

ROWS = small_rows()
VARIANTS = [
    {},
    *({"probabilities": name} for name in ("given", "shift", "global", "uncertain")),
    *({"populations": {"non_ia": {"offset": f}}} for f in ("constant", "linear", "cubic", "pade")),
    {"populations": {"non_ia": {"tied": False}}},
    {"populations": THREE},
    {"populations": THREE, "probabilities": "global", "catch_all": True},
    {"populations": {"non_ia": None}},
    {"catch_all": False},
    {"pin_spectroscopic": False},
    {"probability": "p_other"},
    {"constant_probability": 0.3},
    {"cosmology": "wcdm"},
    {"distances": "bins", "bins": [0, 0.2, 2]},
    {"sigma_ia": 0.3},
    {"peculiar_velocity": 900},
    {"lensing": 0.2},
]


def populations(p, options, reference_level):
    """Each population's prior and likelihood of each object, straight from the papers."""
    z, given = ROWS["z"].to_numpy(), ROWS[options.probability].to_numpy()
    pinned = ROWS["spectroscopic"].to_numpy() * options.pin_spectroscopic == 1
    ia = given if options.constant_probability is None else np.full(6, options.constant_probability)
    if "A" in p:
        ia = p["A"] * ia / (1 - ia + p["A"] * ia)
    elif "p_shift" in p:  # held between 0 and 1, with the corners rounded
        yes, no = (np.logaddexp(0, x / 0.005) for x in (ia + p["p_shift"], 1 - ia - p["p_shift"]))
        ia = yes / (yes + no)
    elif "p_global" in p:
        ia = np.full(6, p["p_global"])
    elif options.probabilities == "uncertain":
        ia = stats.truncnorm.mean(-ia / 0.2, (1 - ia) / 0.2, ia, 0.2)
    ia = np.where(pinned | (not options.contaminants()), 1, ia)

    fiducial = distance_moduli({"omega_m": 0.3}, z, z)
    if options.distances == "bins":
        centre = np.where(z < 0.2, np.median(z[z < 0.2]), np.median(z[z > 0.2]))
        mu = fiducial - distance_moduli({"omega_m": 0.3}, centre, centre)
        mu += np.where(z < 0.2, p["mu_bin_1"], p["mu_bin_2"])
    else:
        mu = distance_moduli(p, z, z) + p["mu_offset"]
    sigma_z = 5 / np.log(10) * (1 + z) / (z * (1 + z / 2))
    sigma_z *= np.hypot(0.002, options.peculiar_velocity / 299792.458)  # 2012, Eq. 22

    def likelihood(mean, sigma):
        total = np.sqrt(0.1**2 + sigma**2 + sigma_z**2 + (options.lensing * z) ** 2)
        return stats.norm.pdf(ROWS["mu"], mean, total)

    found = [(ia, likelihood(mu, p.get("sigma_ia", options.sigma_ia)))]
    ibc_share = np.where(given < 1, 0.3, 0.5)
    for name, population in options.contaminants().items():
        upsilon = sum(p.get(f"{name}_a{i}", 0) * z**i for i in range(4))
        upsilon /= 1 + p.get(f"{name}_d", 0) * z
        mean = (mu if population.tied else fiducial + reference_level) + upsilon
        share = {"non_ia": 1, "ibc": ibc_share, "ii": 1 - ibc_share}[name]
        found.append(((1 - ia) * share, likelihood(mean, p[f"{name}_sigma"])))
    if "catch_all_rate" in p:
        rate = p["catch_all_rate"] * ~pinned
        found = [(prior * (1 - rate), density) for prior, density in found]
        found.append((rate, likelihood(mu + p["catch_all_offset"], p["catch_all_sigma"])))
    return np.array([prior * density for prior, density in found])


def evaluate(compiled, changes):
    table, options = table_of(ROWS, "distances"), Beams(**changes)
    problem = prepare(table, options)
    model = compiled("beams")(problem.data)
    values = {"packed": np.random.default_rng(0).normal(0, 0.5, problem.data["n_packed"])}
    stan = variables_at(model, values, ["values", "free", "log_likelihood"])
    return table, options, problem, stan, model.log_density(values)


@pytest.mark.parametrize("changes", VARIANTS, ids=str)
def test_the_product_is_the_sum_over_type_vectors(compiled, changes):
    table, options, problem, stan, (density, gradient) = evaluate(compiled, changes)
    p = dict(zip(problem.keep, stan["values"], strict=True))
    terms = populations(p, options, problem.data["reference_level"])
    vectors = np.array(list(itertools.product(range(len(terms)), repeat=6)))
    joint = terms[vectors, np.arange(6)].prod(axis=1)
    assert stan["log_likelihood"] == pytest.approx(np.log(joint.sum()), abs=1e-3)
    assert np.isfinite(density) and np.isfinite(gradient).all()  # with P = 0 and P = 1

    mixture = Mixture(Objects.of(table, options), options, problem.data["reference_level"])
    marginals = [joint @ (vectors == kind) / joint.sum() for kind in range(len(terms))]
    assert softmax(mixture.log_terms(p), axis=0) == pytest.approx(np.array(marginals), abs=1e-6)
    assert logsumexp(mixture.log_terms(p), axis=0).sum() == pytest.approx(np.log(joint.sum()))
    assert importance.outputs(problem, stan["free"]) == pytest.approx(p)


@pytest.mark.parametrize("changes", [*VARIANTS[1:], {"offset_scale": 1}, {"subsample": 4}], ids=str)
def test_each_option_changes_the_density(compiled, changes):
    assert abs(evaluate(compiled, changes)[-1][0] - evaluate(compiled, {})[-1][0]) > 1e-3


def test_a_wrong_certainty_far_from_every_population_stays_finite(compiled):
    rows = ROWS.assign(mu=ROWS["mu"] + [25, -25, 0, 0, 0, 0])
    problem = prepare(table_of(rows, "distances"), Beams(catch_all=False))
    density, gradient = compiled("beams")(problem.data).log_density({"packed": np.zeros(8)})
    assert np.isfinite(density) and np.isfinite(gradient).all()


def test_a_missing_marker_is_a_confirmed_ia_and_that_is_said():
    table = table_of(ROWS.assign(p_ia=[-9, 0, 0.8, 0.5, 0.9, 0.3]), "distances")
    objects = Objects.of(table, Beams(pin_spectroscopic=False))
    assert list(objects.probabilities.pinned) == [True] + [False] * 5
    assert "1 object with no probability" in objects.remarks[0]
    with pytest.raises(InputError, match="p_ia is unknown for sn0"):
        Objects.of(table, Beams(unknown_probability="refuse"))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS.assign(p_ia=1.01), {}, "line 2, column p_ia.*from 0 to 1"),
        (ROWS.assign(p_ibc=-0.5), {}, "column p_ibc.*from 0 to 1"),
        (ROWS.drop(columns="p_ia"), {}, "needs the column p_ia"),
        (ROWS.assign(p_ibc=0.9), {"populations": THREE}, "sn0, sn3.* do not sum to one"),
        (ROWS.drop(columns="p_ia_err"), {"probabilities": "uncertain"}, "column p_ia_err"),
        (ROWS, {"estimator": "spectroscopic"}, "left with 1 object"),
        (ROWS, {"distances": "bins", "bins": [0, 0.5, 1]}, "sn5 lie in no bin"),
        (ROWS, {"distances": "bins", "bins": [0, 2, 3]}, "z = 2 is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(rows, options, message):
    with pytest.raises(InputError, match=message):
        prepare(table_of(rows, "distances"), Beams(**options))


def test_a_posterior_probability_and_a_covariance_are_refused():
    with pytest.raises(InputError, match="already a posterior"):
        table_of(ROWS.assign(PROBIA_BEAMS=1), "distances", columns={"p_ia": "PROBIA_BEAMS"})
    with pytest.raises(InputError, match="independent objects"):
        prepare(table_of(ROWS, "distances", covariance=np.eye(6)), Beams())
