from dataclasses import replace

import extinction
import numpy as np
import pytest
from nir.nir_support import QUICK, plain_options, simulated, true_templates
from scipy import stats

from candlewick.errors import InputError
from candlewick.inference import diagnostics
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.nir.flirt import SHORTEST_SCALE
from candlewick.models.nir.gibbs import Gibbs, mode_jumps_of, run_gibbs
from candlewick.models.nir.hyperprior import Hyperprior
from candlewick.models.nir.latents import LatentSampler, positive_normal
from candlewick.models.nir.model import (
    SLOPE_SD,
    WEAK_DOF,
    WEAK_SCALE,
    Population,
    layout_of,
    likelihood_of,
    model_of,
)
from candlewick.models.nir.options import GibbsSettings
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.sample import Measured, Observations

FLIRT = {"template": "flirt", "phases": (-10, 60)}


def case(n=12, two_flirts=False, **given):
    options = plain_options(**given)
    sample = simulated(options, n_supernovae=n, tau_A=0.08, cadence=6, last_phase=(8, 60))[0]
    templates = true_templates(options)
    if two_flirts:
        options = plain_options(**given, bands={"J": FLIRT, "Y": FLIRT, "H": {}})
        twin = sample.observations.photometry["J"].take(np.roll(np.arange(n), 1))
        shift = (sample.mu_z - np.roll(sample.mu_z, 1))[twin.owner]
        sample.observations.photometry["Y"] = replace(twin, mag=twin.mag + shift)
        templates["Y"] = templates["J"]
    return sample, templates, model_of(sample, templates, options)


def as_fitted(sample, model, err=0.05):
    phi = model.likelihood.estimates[0]
    columns = zip(model.layout.apparent, phi.T, strict=True)
    fitted = {name: Measured(value, np.full(len(phi), err)) for name, value in columns}
    return replace(sample, observations=Observations(sample.names, fitted=fitted))


def dense_log_density(sample, i, model, templates, mean, covariance, scales, a_h):
    """p(photometry, time scales) of one supernova, from its full covariance matrix."""
    layout, n = model.layout, model.likelihood.n_linear
    rows, mags, errors = [], [], []
    for band in layout.bands:
        points, slots = sample.observations.photometry[band].take([i]), layout.slots(band)
        design = np.zeros((len(points.mag), layout.size))
        design[:, slots[0]], fixed = 1, 0
        if band in layout.flirt_bands:
            own = scales[np.array(slots[3:]) - n]
            for slot, rates in zip(slots[1:3], np.eye(2), strict=True):
                design[:, slot] = templates[band].flirt(points.phase, np.append(rates, own))
        else:
            fixed = templates[band].curve(points.phase)
        rows, mags, errors = (
            [*rows, *design],
            [*mags, *(points.mag - fixed)],
            [*errors, *points.mag_err],
        )
    design = np.vstack([*rows, np.eye(layout.size)[n:]])
    dust = 0 if model.reddening is None else a_h * model.reddening
    centre = mean + layout.grey * sample.mu_z[i] + dust
    spread = covariance + np.outer(layout.grey, layout.grey) * sample.mu_z_err[i] ** 2
    noise = np.diag(np.append(errors, 0 * scales) ** 2)
    gaussian = stats.multivariate_normal(design @ centre, design @ spread @ design.T + noise)
    return gaussian.logpdf(np.append(mags, scales))


def huang_wand(covariance):
    """Their mixture of inverse Wisharts, with each diagonal scale integrated numerically."""
    size = len(covariance)
    dof, total = WEAK_DOF + size - 1, 0
    for entry in np.diag(np.linalg.inv(covariance)):
        log_a = np.linspace(-12, 25, 4000)
        a, prior = np.exp(log_a), stats.invgamma(0.5, scale=WEAK_SCALE**-2)
        total += np.log(np.sum(a ** (1 - dof / 2) * np.exp(-WEAK_DOF * entry / a) * prior.pdf(a)))
    return total - (dof + size + 1) / 2 * np.linalg.slogdet(covariance)[1]


def hyperprior(model, covariance):
    if model.options.hyperprior == "paper":
        log_det, inverse = np.linalg.slogdet(covariance)[1], np.linalg.inv(covariance)
        return -(len(covariance) + 1) / 2 * log_det - model.options.epsilon / 2 * np.trace(inverse)
    if model.options.hyperprior == "weak":
        return huang_wand(covariance)
    turned = model.layout.features @ covariance @ model.layout.features.T
    features, cross = turned[:-1, :-1], turned[:-1, -1]
    slopes = np.linalg.solve(features, cross)
    scatter = np.sqrt(turned[-1, -1] - slopes @ cross)
    jacobian = -np.linalg.slogdet(features)[1] - np.log(scatter)
    plane = stats.norm(scale=SLOPE_SD).logpdf(slopes).sum()
    return (
        huang_wand(features)
        + plane
        + stats.t(WEAK_DOF, scale=WEAK_SCALE).logpdf(scatter)
        + jacobian
    )


def literal_log_density(sample, model, templates, values):
    """Eq. 18 on Stan's unconstrained scale, with the Jacobian found by differences."""
    size, count = model.layout.size, len(sample)

    def covariance_of(free):
        root = np.diag(np.exp(free[:size]))
        root.T[np.tril_indices(size, -1)] = free[size:]
        return root @ root.T

    free = np.append(values["log_diagonal"], values["below_diagonal"])
    steps, lower = 1e-6 * np.eye(len(free)), np.tril_indices(size)
    slopes = [(covariance_of(free + h) - covariance_of(free - h))[lower] for h in steps]
    covariance, mean = covariance_of(free), values["population_mean"]
    total = np.linalg.slogdet(slopes)[1] + hyperprior(model, covariance) + values["log_scale"].sum()
    a_h = np.zeros(count)
    if model.reddening is not None:
        tau = np.exp(values["log_tau"][0])
        a_h = tau * np.exp(values["log_dust"])
        total += stats.expon(scale=tau).logpdf(a_h).sum() + np.log(a_h).sum() + np.log(tau)
    scales = SHORTEST_SCALE + np.exp(values["log_scale"]).reshape(-1, count).T
    return total + sum(
        dense_log_density(sample, i, model, templates, mean, covariance, scales[i], a_h[i])
        for i in range(count)
    )


@pytest.mark.parametrize(
    "given",
    [
        {"epsilon": 1e-2},
        {"hyperprior": "weak", "host_dust": True},
        {"hyperprior": "weak", "two_flirts": True},
        {"bands": {"H": {}, "Ks": {}}},
        {"hyperprior": "regression", "host_dust": True},
        {"hyperprior": "regression", "bands": {"H": {}}},
    ],
)
def test_stan_density_is_equation_18(compiled, given):
    sample, templates, model = case(**given)
    problem, rng = problem_of(model), np.random.default_rng(0)
    stan = compiled("nir")(problem.data)
    points = [problem.initial_values(rng) for _ in range(3)]
    ours = [stan.log_density(values)[0] for values in points]
    literal = [literal_log_density(sample, model, templates, values) for values in points]
    assert np.diff(ours) == pytest.approx(np.diff(literal), abs=1e-3)


@pytest.mark.parametrize("host_dust", [False, True])
def test_supernova_updates_match_quadrature(host_dust):
    sample, templates, whole = case(host_dust=host_dust)
    one = sample.take([int(np.argmin(sample.observations.n_points()))])

    likelihood = likelihood_of(one.observations, whole.layout, templates)
    mean, tau, chains = np.array([-18.2] * 3 + [1.0] * 4), 0.1 * host_dust, 1500
    covariance = 0.12**2 * (0.6 * np.eye(7) + 0.4)
    population = Population(mean[None], covariance[None], np.array([tau])).thinned(chains)
    rng = np.random.default_rng(0)
    sampler = LatentSampler(likelihood, one.mu_z, one.mu_z_err**-2, whole.reddening, chains, rng)
    draws = [sampler.step(population, tune=step < 30) for step in range(60)][-1]
    found = np.column_stack([draws.phi[:, 0, 5:], draws.a_h])

    axes = [np.linspace(v.mean() - 5 * v.std(), v.mean() + 5 * v.std(), 15) for v in found.T[:2]]
    nodes, weights = np.polynomial.legendre.leggauss(8) if host_dust else (-np.ones(1), np.ones(1))
    grid = np.reshape(np.meshgrid(*axes, 0.3 * (nodes + 1)), (3, -1)).T
    log_p = [
        dense_log_density(one, 0, whole, templates, mean, covariance, g[:2], g[2]) for g in grid
    ]
    p = np.exp(log_p - np.max(log_p) - grid[:, 2] / 0.1) * np.tile(weights, 15**2)
    centre = p @ grid / p.sum()
    sd = np.sqrt(p @ (grid - centre) ** 2 / p.sum())
    assert (np.abs(found.mean(axis=0) - centre) <= 4 * sd / chains**0.5).all()
    assert found.std(axis=0) == pytest.approx(sd, rel=0.12)


def test_copies_hop_between_optima_together_and_in_balance():
    """Started from the posterior, as many chains must hop one way as the other."""
    options, chains = plain_options(bands={"J": FLIRT}), 4000
    templates = true_templates(options)
    sample = simulated(options, n_supernovae=40, cadence=12, last_phase=(30, 45))[0]
    layout = layout_of(sample.observations, options)
    (band,) = likelihood_of(sample.observations, layout, templates).warped
    mean, sd = np.array([-18.2, 1, 1, 1, 1]), 0.3

    def worse_fit(hop):
        misfit = hop.band.misfit(np.repeat(hop.centres[:, None], len(hop.copies), axis=1))
        return (misfit / len(hop.copies) + ((hop.centres[:, 1:] - 1) ** 2).sum(1) / sd**2).max()

    twins = sample.take(np.repeat(min(mode_jumps_of(band), key=worse_fit).copies, 2))
    likelihood = likelihood_of(twins.observations, layout, templates)
    hop, rng = min(mode_jumps_of(likelihood.warped[0]), key=worse_fit), np.random.default_rng(0)
    assert list(hop.copies) == [0, 1]
    population = Population(mean[None], sd**2 * np.eye(5)[None], np.zeros(1)).thinned(chains)
    sampler = LatentSampler(likelihood, twins.mu_z, twins.mu_z_err**-2, None, chains, rng)
    start = [sampler.step(population, tune=step < 30) for step in range(70)][-1]
    phi, psi = start.phi.copy(), start.phi - start.mu[..., None] * layout.grey

    assert hop(phi, psi, lambda at: -0.5 * (((at - mean) / sd) ** 2).sum(axis=(1, 2)), rng)
    assert psi == pytest.approx(phi - start.mu[..., None] * layout.grey)
    moved = (phi != start.phi).any(axis=-1)
    assert (moved[:, 0] == moved[:, 1]).all()
    there, back = np.bincount(hop._nearest(start.phi)[moved[:, 0]], minlength=2)
    assert there + back > 100
    assert abs(there - back) < 3 * np.sqrt(there + back)


def test_the_dust_move_has_the_right_likelihood_and_prior():
    sample, templates, model = case(n=4, hyperprior="regression", host_dust=True)
    rng, mean = np.random.default_rng(0), np.array([[-18.2] * 3 + [1.0] * 4] * 2)
    covariance = stats.wishart(12, 0.002 * np.eye(7)).rvs(2, rng)
    population = Population(mean, covariance, np.array([0.1, 0.2]))
    weight = sample.mu_z_err**-2
    sampler = LatentSampler(model.likelihood, sample.mu_z, weight, model.reddening, 2, rng)
    nodes, weights = np.polynomial.legendre.leggauss(30)

    def by_quadrature(c, i):
        given = sample, i, model, templates, mean[c], covariance[c], sampler.scales[c, i]
        dust = stats.expon(scale=population.tau[c]).pdf(a_h := (nodes + 1) / 2)
        return np.log(weights * dust @ np.exp([dense_log_density(*given, a) for a in a_h]))

    literal = [sum(by_quadrature(c, i) for i in range(4)) for c in range(2)]
    assert np.diff(sampler.log_likelihood(population)) == pytest.approx(np.diff(literal), abs=0.01)

    prior = Hyperprior(model, 2, rng)

    def density(matrix):
        turned = model.layout.features @ matrix @ model.layout.features.T
        slopes = np.linalg.solve(turned[:-1, :-1], turned[:-1, -1])
        parts = turned[:-1, :-1], turned[-1, -1] - slopes @ turned[:-1, -1]
        total = stats.norm(scale=SLOPE_SD).logpdf(slopes).sum() - np.linalg.slogdet(parts[0])[1]
        pairs = zip(prior.blocks, parts, strict=True)
        return total + sum(stats.invwishart(b.dof, np.diag(b.scale[0])).logpdf(p) for b, p in pairs)

    literal = [density(one) for one in covariance]
    assert np.diff(prior.log_density(covariance)) == pytest.approx(np.diff(literal))


def test_truncated_draws_are_right_far_into_the_tail():
    rng = np.random.default_rng(0)
    for mean in (1.0, -2.0, -60.0):
        draws = positive_normal(np.full(4000, mean), np.ones(4000), rng)
        assert stats.kstest(draws, stats.truncnorm(-mean, np.inf, loc=mean).cdf).pvalue > 1e-3


@pytest.mark.parametrize("tempered", [False, True])
def test_exact_measurements_give_the_inverse_wishart_posterior(tempered):
    sample = case(n=20, bands={"H": {}, "Ks": {}})[0]
    psi = np.random.default_rng(0).normal(-18, 0.2, (20, 2))
    exact = {
        k: Measured(psi[:, i] + sample.mu_z, np.full(20, 1e-3)) for i, k in enumerate(["H0", "Ks0"])
    }
    sample = replace(
        sample, observations=Observations(sample.names, fitted=exact), mu_z_err=np.full(20, 1e-3)
    )
    model = model_of(sample, {}, plain_options(epsilon=0.1))
    gibbs = Gibbs(model, 4, 1, tempered)
    gibbs.warm_up(20)
    draws = gibbs.sample(800)
    scatter = 0.1 + 20 * psi.var(axis=0)
    assert (draws["sigma_MH"] ** 2).mean() == pytest.approx(scatter[0] / (19 - 2 - 1), rel=0.03)
    assert draws["mean_MKs"].std() == pytest.approx(np.sqrt(scatter[1] / 16 / 20), rel=0.05)


@pytest.mark.parametrize(
    "fitted, given",
    [
        (False, {"hyperprior": "weak", "host_dust": True}),
        (False, {"hyperprior": "regression"}),
        (False, {}),
        (True, {}),
    ],
    ids=["weak prior and dust", "regression prior", "paper's prior", "fitted parameters"],
)
def test_stan_and_gibbs_agree_within_monte_carlo_error(compiled, fitted, given):
    given = {"bands": {"J": FLIRT, "H": {}}, **given}
    sample, _, model = case(n=24, **given)
    if fitted:
        model = model_of(as_fitted(sample, model), {}, plain_options(**given))
    settings = Sampler(chains=2, warmup=200, draws=350, adapt_delta=0.9, max_extensions=0)
    stan = fit(compiled("nir"), problem_of(model), settings, 1).draws
    gibbs = run_gibbs(model, 1, GibbsSettings(warmup=300, draws=800, max_extensions=0)).draws
    assert list(stan) == list(gibbs)

    def squared_error(draws):
        return draws.var() / diagnostics.mixing(draws)[1]

    pulls = [
        (stan[k].mean() - gibbs[k].mean())
        / np.sqrt(squared_error(stan[k]) + squared_error(gibbs[k]))
        for k in stan
    ]
    assert np.abs(pulls).max() < 4
    assert np.sqrt(np.mean(np.square(pulls))) < 1.6
    assert np.median([stan[k].std() / gibbs[k].std() for k in stan]) == pytest.approx(1, abs=0.06)


def test_stan_chains_can_be_extended(compiled):
    """That happens in worker threads, where some of Stan's functions crash stanli."""
    settings = Sampler(chains=2, warmup=20, draws=10, max_treedepth=3, max_extensions=1)
    assert (
        fit(compiled("nir"), problem_of(case(host_dust=True)[2]), settings, 1).run["extensions"]
        == 1
    )


def test_gibbs_is_seeded_and_extends_itself():
    model = case(hyperprior="weak")[2]
    first, again, other = (run_gibbs(model, seed, QUICK).draws["mean_MJ"] for seed in (1, 1, 2))
    assert first.shape == (2, 60)
    assert (first == again).all() and (first != other).all()
    longer = run_gibbs(model, 1, QUICK.model_copy(update={"draws": 10, "max_extensions": 2}))
    assert longer.run["extensions"] == 2
    assert (longer.draws["mean_MJ"] == first[:, :30]).all()
    thinned = run_gibbs(model, 1, QUICK.model_copy(update={"draws": 30, "thin": 2}))
    assert (thinned.draws["mean_MJ"] == first[:, 1::2]).all()


def test_with_one_band_the_regression_hyperprior_is_the_weak_one():
    settings = GibbsSettings(warmup=20, draws=400, thin=1)
    models = (case(hyperprior=name, bands={"H": {}})[2] for name in ("weak", "regression"))
    weak, regression = (run_gibbs(model, 1, settings).draws["sigma_MH"] for model in models)
    assert regression.mean() == pytest.approx(weak.mean(), abs=0.2 * weak.std())


def test_the_papers_hyperprior_refuses_too_few_supernovae():
    with pytest.raises(InputError, match=r"at least 9 are needed.*hyperprior: weak"):
        case(n=8)


def test_flirt_refuses_light_curves_that_all_end_before_the_trough():
    options = plain_options()
    sample = simulated(options, n_supernovae=12, last_phase=(6, 9))[0]
    with pytest.raises(InputError, match="needs points after its trough"):
        model_of(sample, true_templates(options), options)


def test_host_dust_follows_the_ccm_law():

    model = case(host_dust=True, r_v=2, bands={"J": {"wavelength": 6000}, "H": {}, "Ks": {}})[2]
    law = extinction.ccm89(np.array([6000.0, 16620, 21590]), 1, 2)
    assert model.reddening == pytest.approx(law / law[1], rel=1e-3)


def test_a_nearly_singular_population_has_the_likelihood_of_its_limit():
    sample, _, model = case(host_dust=True)
    rng, size, chains = np.random.default_rng(1), model.layout.size, 40
    axes = stats.ortho_group.rvs(size, chains, rng)
    sampler = LatentSampler(
        model.likelihood, sample.mu_z, sample.mu_z_err**-2, model.reddening, chains, rng
    )
    mean = np.tile([-18.2] * 3 + [1.0] * 4, (chains, 1))

    def log_likelihood(thinnest):
        variances = np.append([thinnest, 100 * thinnest], np.geomspace(0.01, 3, size - 2))
        covariance = axes * variances @ axes.mT
        return sampler.log_likelihood(Population(mean, covariance, np.full(chains, 0.1)))

    assert log_likelihood(2e-9) == pytest.approx(log_likelihood(4e-9), rel=0.01, abs=0.1)
