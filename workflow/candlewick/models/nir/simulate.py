"""Light curves drawn from the generative model of Fig. 1, with known truth."""

import numpy as np
import pandas as pd

from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.data.load import Simulation
from candlewick.errors import InputError
from candlewick.models.nir.flirt import SHORTEST_SCALE
from candlewick.models.nir.model import (
    DatePrior,
    Outliers,
    ParameterLayout,
    Population,
    reddening_of,
)
from candlewick.models.nir.options import Nir, Survey
from candlewick.models.nir.sample import hubble_flow
from candlewick.models.nir.templates import Residuals, from_table

_FIRST_MJD = 58000.0


def _population(settings: Survey, layout: ParameterLayout) -> Population:
    known = [f"{kind}_{name}" for kind in ("mean", "sigma") for name in layout.absolute]
    known += layout.correlations
    if unknown := [name for name in settings.truth if name not in known]:
        raise InputError(f"options.truth.{unknown[0]}: no such parameter. Use {', '.join(known)}.")
    truth = dict.fromkeys(layout.correlations, 0.0)
    for name, magnitude in zip(layout.absolute, layout.grey, strict=True):
        truth[f"mean_{name}"], truth[f"sigma_{name}"] = (-18.2, 0.15) if magnitude else (1.0, 0.12)
    truth |= {**settings.truth, "tau_A": settings.tau_A}
    population = Population.from_named({k: np.array(v) for k, v in truth.items()}, layout)
    if np.linalg.eigvalsh(population.covariance).min() <= 0:
        raise InputError("options.truth: the covariance is not positive definite. Weaken a rho.")
    return population


def simulate(settings: Survey, seed: int) -> Simulation:
    """Distances are those of the paper's cosmology, and magnitudes are in the rest frame."""
    shared = settings.model_dump(include={"bands", "r_v", "peculiar_velocity"})
    options = Nir.parse(shared | {"host_dust": settings.tau_A > 0}, "the simulation's options")
    rng, size = np.random.default_rng(seed), settings.n_supernovae
    bands = options.bands
    layout = ParameterLayout.of(bands)
    templates = {k: from_table(settings.template_table, k, bands[k]) for k in bands}
    population = _population(settings, layout)

    psi = rng.multivariate_normal(population.mean[0], population.covariance[0], size)
    outlier, shift = np.zeros(size, bool), np.zeros(size)
    if settings.f_outlier:
        outlier = rng.random(size) < settings.f_outlier
        broad = Outliers(population.mean[0], layout.grey)
        psi[outlier] = rng.multivariate_normal(broad.centre, broad.covariance, outlier.sum())
    if settings.t_bmax_err:
        shift = DatePrior(np.full(size, settings.t_bmax_err)).draw(1, rng)[0]
    residuals = Residuals(settings.residual_sd, settings.residual_days, 0.0, settings.host_light)
    scales = slice(layout.size - 2 * len(layout.flirt_bands), None)
    psi[:, scales] = np.maximum(psi[:, scales], 2 * SHORTEST_SCALE)
    z_true = np.exp(rng.uniform(np.log(settings.z[0]), np.log(settings.z[1]), size))
    z = z_true + rng.normal(0, options.peculiar_velocity / SPEED_OF_LIGHT, size)
    mu, a_h = hubble_flow(z_true, options), rng.exponential(settings.tau_A, size)
    phi = psi + np.outer(mu, layout.grey)
    if settings.tau_A:
        phi += np.outer(a_h, reddening_of(layout, options))
    if settings.shared_error:
        phi += np.outer(rng.normal(0, settings.shared_error * settings.mag_err, size), layout.grey)

    parts = []
    for i in range(size):
        t_bmax = _FIRST_MJD + 30 * i
        first, last = rng.uniform(*settings.first_phase), rng.uniform(*settings.last_phase)
        nights = np.arange(first, last, settings.cadence)
        nights += rng.uniform(0, settings.cadence / 2, len(nights))
        for place, (name, band) in enumerate(bands.items()):
            if place and rng.random() < settings.missing_band:
                continue
            phase = nights[(nights >= band.phases[0]) & (nights <= band.phases[1])]
            curve = templates[name](phase - shift[i], phi[i, layout.slots(name)])
            mag = rng.normal(curve, settings.mag_err)
            if (residuals.sd or residuals.host_light) and len(phase):
                errors = np.full(len(phase), settings.mag_err)
                covariance = residuals.with_host(phase, errors, templates[name].curve)
                mag = rng.multivariate_normal(mag, covariance)
            own = {"name": f"sim{i + 1:04d}", "mjd": t_bmax + phase * (1 + z[i]), "band": name}
            own |= {"mag": mag, "mag_err": settings.mag_err, "z": z[i], "z_hel": z[i]}
            own |= {"t_bmax": t_bmax, "sim_mu": mu[i], "sim_A_H": a_h[i]}
            own |= {"k_corrected": 1, "dereddened": 1}
            own |= {"sim_outlier": int(outlier[i])} if settings.f_outlier else {}
            own |= {"sim_t_shift": shift[i]} if settings.t_bmax_err else {}
            parts.append(pd.DataFrame(own))
    truth = {name: float(value[0]) for name, value in population.named(layout).items()}
    truth |= {"f_outlier": settings.f_outlier} if settings.f_outlier else {}
    return Simulation(pd.concat(parts, ignore_index=True), truth)
