"""The sum over nodes against a brute-force integral over redshift, in both models."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import table_of, variables_at
from scipy import stats

from candlewick.data import salt2
from candlewick.data.columns import COVARIANCES
from candlewick.data.redshifts import quantile_column, scan_column
from candlewick.inference.about_peak import about_peak
from candlewick.models.beams import prepare as beams
from candlewick.models.beams.mixture import Mixture
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams
from candlewick.models.beams.summarise import supernovae as beams_supernovae
from candlewick.models.common.redshift_sum import Nodes
from candlewick.models.unity_dust import prepare as dust
from candlewick.models.unity_dust.method import DustSample, DustSurvey, UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.models.unity_dust.simulate import simulate
from candlewick.models.unity_dust.summarise import Likelihood, supernovae

SIZE, SIGMA = 60, 0.04
TOLERANCE = 0.005  # in the log likelihood of a typical supernova
GRID = np.geomspace(0.004, 2.2, 4000)
LEVELS = (0, 1, 5, 16, 30, 50, 70, 84, 95, 99, 100)
ONLY_IA = {"populations": {"non_ia": None}, "catch_all": False, "sigma_ia": 0.0}


def moduli(z, omega_m=0.3):
    return FlatLambdaCDM(70, omega_m).distmod(z).value


def distances():
    rng = np.random.default_rng(1)
    true = rng.gamma(4, 0.11, SIZE) + 0.1
    z = np.abs(true + SIGMA * (1 + true) * rng.normal(size=SIZE))
    found = {"z": z, "z_err": SIGMA * (1 + z), "mu": moduli(true) + rng.normal(0, 0.15, SIZE)}
    return pd.DataFrame(
        {"name": [f"sn{n}" for n in range(SIZE)], **found, "mu_err": 0.15, "p_ia": 1}
    )


def gaussian(centre, error):
    return stats.norm.pdf(np.c_[centre], GRID, np.c_[error] * (1 + GRID) / (1 + np.c_[centre]))


def plain(rows):
    return rows.assign(p_wrong_host=0.0), gaussian(rows["z"], rows["z_err"])


def two_hosts(rows):
    other = {"z_other": rows["z"] + 0.2, "z_other_err": 0.03, "p_other_host": 0.3}
    mixture = 0.7 * plain(rows)[1] + 0.3 * gaussian(other["z_other"], np.full(SIZE, 0.03))
    return rows.assign(**other, p_wrong_host=0.0), mixture


def quantiles(rows):
    law = stats.lognorm(0.12, loc=np.c_[rows["z"]] - 0.5, scale=0.5)
    given = {quantile_column(k): law.ppf(np.clip(k / 100, 1e-6, 1 - 1e-6))[:, 0] for k in LEVELS}
    return rows.assign(**given, p_wrong_host=0.0), law.pdf(GRID)


def beams_at(compiled, rows, **changes):
    table, options = (
        table_of(rows, "distances"),
        Beams(**ONLY_IA | {"host_offset": 0} | changes, peculiar_velocity=0),
    )
    problem = beams.prepare(table, options)
    point = {"packed": np.random.default_rng(0).normal(0, 0.5, problem.data["n_packed"])}
    stan = variables_at(compiled("beams")(problem.data), point, ["values", "log_likelihood"])
    draw, nodes = problem.kept({"values": stan["values"]}), Nodes.of(table, options)
    law = np.interp(GRID, nodes.laws["all"].z, nodes.densities(draw)["all"], right=0)
    model = moduli(GRID, float(draw["omega_m"])) + draw["mu_offset"]
    return stan["log_likelihood"], draw, law, stats.norm.pdf(np.c_[rows["mu"]], model, 0.15)


@pytest.mark.parametrize("form", [plain, two_hosts, quantiles])
def test_beams_integrates_over_each_form_of_host(compiled, form):
    rows, host = form(distances())
    found, _, law, likelihood = beams_at(compiled, rows, host_prior="flat")
    expected = np.log(np.trapezoid(law * host * likelihood, GRID)).sum()
    assert found == pytest.approx(expected, abs=TOLERANCE * SIZE)


def test_an_offset_of_all_the_hosts_is_fitted(compiled):
    rows, unmoved = plain(distances())
    found, draw, law, likelihood = beams_at(compiled, rows, host_offset=0.02)
    moved = GRID + draw["z_host_offset"] * (1 + GRID)
    host = stats.norm.pdf(np.c_[rows["z"]], moved, SIGMA * (1 + moved))
    expected, without = (
        np.log(np.trapezoid(law * h * likelihood, GRID)).sum() for h in (host, unmoved)
    )
    assert found == pytest.approx(expected, abs=TOLERANCE * SIZE)
    assert abs(expected - without) > 2 * TOLERANCE * SIZE


@pytest.mark.parametrize("host_prior", ["sample", "fitted"])
def test_the_prior_of_quantiles_is_divided_out(compiled, host_prior):
    rows, host = quantiles(distances())
    found, draw, law, likelihood = beams_at(compiled, rows, host_prior=host_prior)
    assert ("host_prior_power" in draw) == (host_prior == "fitted")
    guess = Nodes.of(table_of(rows, "distances"), Beams()).laws["all"]
    guess = np.interp(GRID, guess.z, guess.density())
    divided = host / guess ** draw.get("host_prior_power", 1.0)
    divided *= np.c_[np.trapezoid(host * guess, GRID) / np.trapezoid(divided * guess, GRID)]
    expected = np.log(np.trapezoid(law * divided * likelihood, GRID)).sum()
    assert found == pytest.approx(expected, abs=TOLERANCE * SIZE)


@pytest.mark.parametrize("z_err", [0.0, 0.05])
def test_a_wrong_host_is_found_and_its_supernova_is_put_at_its_distance(compiled, z_err):
    rows = distances().assign(z_err=z_err, p_wrong_host=0.05)
    rows["mu"] = moduli(rows["z"]) + np.random.default_rng(2).normal(0, 0.1, SIZE)
    rows.loc[0, ["z", "mu"]] = 0.75, moduli(0.3)
    table, options = table_of(rows, "distances"), Beams(**ONLY_IA)
    problem = beams.prepare(table, options)
    posterior = about_peak(compiled("beams"), replace(problem, from_peak=True))
    found = beams_supernovae(table, options, problem, posterior)
    assert (
        found["p_wrong_host_posterior"][0] > 0.99 > 0.2 > found["p_wrong_host_posterior"][1:].max()
    )
    assert found["z_posterior"][0] == pytest.approx(0.3, abs=0.03)


def test_beams_takes_the_nodes_of_only_the_objects_that_it_uses(compiled):
    rows = plain(distances())[0].assign(p_ia=np.tile([1.0, 0.5], SIZE // 2))
    options = Beams(estimator="cut", clip=None, distances="bins", bins=3)
    table = table_of(rows, "distances")
    problem = beams.prepare(table, options)
    point = {"packed": np.zeros(problem.data["n_packed"])}
    stan = variables_at(compiled("beams")(problem.data), point, ["values", "log_likelihood"])
    draw, nodes = problem.kept({"values": stan["values"]}), Nodes.of(table, options)
    terms = Mixture(Objects.of(table, options).at_nodes(nodes, options), options, 0).log_terms(draw)
    assert problem.data["n_objects"] == SIZE // 2
    assert stan["log_likelihood"] == pytest.approx(nodes.log_total(terms[0], draw)[::2].sum())


def test_a_law_is_normalised_within_the_range_of_measured_redshifts():
    table = table_of(distances(), "distances", cuts={"z": {"max": 0.6}})
    nodes = Nodes.of(table, Beams())
    z = nodes.laws["all"].z
    (law,) = nodes.densities({"redshift_shape": np.ones(len(nodes.knots()))}).values()
    edges = stats.norm.cdf(np.c_[[table["z"].min(), table["z"].max()]], z, SIGMA * (1 + z))
    assert np.trapezoid(law * np.diff(edges, axis=0)[0], z) == pytest.approx(1, abs=0.06)
    assert np.trapezoid(law, z) > 1.1


# What a light curve's fit does with its redshift, in this test.
CHANGE = {"mb": lambda dz: -1.5 * dz + 2 * dz**2, "x1": lambda dz: 3 * dz, "c": lambda dz: -dz}


@pytest.fixture(scope="module")
def catalogue():
    samples = [
        DustSample(size=40, z_range=(0.02, 0.08), z_complete=0.08, band="r"),
        DustSample(size=SIZE, z_range=(0.2, 0.8), z_complete=0.6, band="i"),
    ]
    made = simulate(DustSurvey(samples=samples), 1)
    rows, rng = made.rows.copy(), np.random.default_rng(3)
    is_far = rows["z"] > 0.1
    rows["z"] += is_far * SIGMA * (1 + rows["z"]) * rng.normal(size=len(rows))
    rows = rows.assign(z_hel=rows["z"], z_err=is_far * SIGMA * (1 + rows["z"]))
    return replace(made, rows=rows.assign(p_ia=rng.uniform(0.8, 1, len(rows))))


def with_scans(rows):
    scans = {}
    for node, dz in enumerate(np.linspace(-0.16, 0.2, 19), 1):
        own = {name: rows[name] + change(dz) for name, change in CHANGE.items()}
        own |= {name: rows[name] * (1 + dz) for name in salt2.ERRORS}
        own |= {name: rows.get(name, 0.0) * (1 + dz) ** 2 for name in COVARIANCES}
        own |= {"z": (rows["z"] + dz).where(rows["z_err"] > 0), "log_evidence": -(dz**2) / 0.01}
        scans |= {scan_column(name, node): values for name, values in own.items()}
    return pd.concat([rows, pd.DataFrame(scans)], axis=1)


def with_derivatives(rows):
    return rows.assign(dmb_dz=-1.5, dx1_dz=3.0, dc_dz=-1.0)


def dust_at(compiled, table, options, seed):
    problem = dust.prepare(table, options)
    model = compiled("unity_dust")(problem.data)
    point = np.random.default_rng(seed).normal(0, 0.4, problem.data["n_packed"])
    found = model.variables(point, {*problem.sources(), *problem.per_object})
    draw = {
        name: one[0] for name, one in problem.kept({k: v[None] for k, v in found.items()}).items()
    }
    return problem, found, draw


def by_supernova(table, options, draw, fineness):
    nodes = Nodes.of(table, options, fineness)
    rows = Likelihood(Laws.of(table, options).at_nodes(nodes), draw).total(np.zeros(1))[0]
    return nodes.log_total(rows, draw)


@pytest.mark.parametrize("form", [pd.DataFrame, with_scans, with_derivatives])
def test_many_more_nodes_change_no_likelihood(compiled, catalogue, form):
    table, options = replace(catalogue, rows=form(catalogue.rows)).table("salt2"), UnityDust()
    draw = dust_at(compiled, table, options, 0)[2]
    # The law's guess follows the nodes a little, so both are given the very same law.
    draw["redshift_shape"] = 0 * draw["redshift_shape"]
    usual, fine = (by_supernova(table, options, draw, fineness) for fineness in (1, 6))
    assert np.abs(usual - fine).mean() < 2 * TOLERANCE


@pytest.mark.parametrize("changes", [{}, {"distance_bins": 4, "host_step": "evolving"}], ids=str)
def test_stan_sums_the_nodes_as_python_does(compiled, catalogue, changes):
    table = replace(catalogue, rows=with_scans(catalogue.rows)).table("salt2")
    options = UnityDust(normalise_cuts=False, **changes)
    problem, found, draw = dust_at(compiled, table, options, 1)
    nodes = Nodes.of(table, options)
    laws = Laws.of(table, options).at_nodes(nodes)
    whole = Likelihood(laws, draw).total(np.zeros(1))[0]
    without = Likelihood(laws, draw | {"contaminant_mean": np.array([50.0, 0, 0])})
    left = nodes.log_total(without.total(np.zeros(1))[0], draw) - nodes.log_total(whole, draw)
    assert found["p_contaminant"] == pytest.approx(1 - np.exp(left), rel=0.02, abs=1e-4)
    assert len(found["p_slow"]) == len(table) < problem.data["N"] / 3


def test_a_node_is_the_supernova_as_if_its_redshift_were_known(compiled, catalogue):
    fixed = {"mode": "fixed", "limit": 23.5}
    options = UnityDust(
        default_limit=fixed, dust_law="salt", skewed_errors=False, quality_cuts=False,
        normalise_cuts=False, host_step="evolving", magnitude_drift=True, contaminants=False,
        host_offset=0,
    )  # fmt: skip
    table = replace(catalogue, rows=with_scans(catalogue.rows)).table("salt2")
    draw, nodes = dust_at(compiled, table, options, 2)[2], Nodes.of(table, options)
    found = Likelihood(Laws.of(table, options).at_nodes(nodes), draw).total(np.zeros(1))[0]
    third = nodes.first + 2 * nodes.is_integrated
    z, rows = nodes.table["z"][third], catalogue.rows
    dz = z - rows["z"]
    moved = {name: rows[name] + change(dz) for name, change in CHANGE.items()}
    moved |= {name: rows[name] * (1 + dz) for name in salt2.ERRORS}
    moved |= {name: rows[name] * (1 + dz) ** 2 for name in COVARIANCES if name in rows}
    exact = replace(catalogue, rows=rows.assign(**moved, z=z, z_hel=z, z_err=0.0)).table("salt2")
    expected = Likelihood(Laws.of(exact, options), draw).total(np.zeros(1))[0]
    assert np.abs(dz).max() > 0.03
    assert found[third] == pytest.approx(expected, abs=0.02)


def test_a_fit_sharpens_the_redshifts(compiled, catalogue):
    table, options = catalogue.table("salt2"), UnityDust(contaminants=False)
    problem = dust.prepare(table, options)
    rows = supernovae(table, options, problem, about_peak(compiled("unity_dust"), problem))
    exact = table["z_err"] == 0
    assert rows["z_posterior"][exact].to_numpy() == pytest.approx(table["z"][exact])
    assert np.median((rows["z_posterior_err"] / table["z_err"])[~exact]) < 0.75
    assert any("integrates over the redshifts of 60 rows" in one for one in problem.remarks)
