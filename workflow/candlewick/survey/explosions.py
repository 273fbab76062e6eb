"""The supernovae that explode, before any survey: rate, hosts, stretch, dust, lensing and motion.

None of this is taken from a model that Candlewick fits.
"""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.special import ndtr, ndtri

from candlewick import cosmology
from candlewick.data import salt2
from candlewick.errors import InputError
from candlewick.photometry.light_curves import MAG_PER_FLUX
from candlewick.survey import simulator
from candlewick.survey.simulated import Population, ThroughLightCurves

# As in the truths of DES's mocks: the peak of log mass and its widths below and above. Then a
# host's r less the distance modulus at 10^10 suns, its slopes with log mass and z, and its scatter.
_MASSES = (10.6, 1.05, 0.45)
_HOST_R = (-20.6, -1.4, 1.0, 0.8)
_LEAST_R_V = 0.4
_RATE_TURNS = 1.0  # the redshift beyond which the rate is constant
_LENSING_SHAPE = 0.7  # of the lognormal convergence, whose skewness is then 2.9
# Nicolas et al. (2021): the mean and width of each mode, the share of old supernovae in the slow
# one, and the odds that a supernova is young, as K (1 + z)^phi.
_SLOW, _FAST, _OLD_SLOW, _K, _PHI = (0.37, 0.61), (-1.22, 0.56), 0.51, 0.87, 2.8
_ODDS_PER_DEX = -1.5  # of ln(odds) with log mass: our own choice, as light hosts are younger


def _skewed(
    peak: np.ndarray, below: np.ndarray, above: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    is_below = rng.uniform(size=len(peak)) < below / (below + above)
    return np.asarray(peak + np.where(is_below, -below, above) * np.abs(rng.normal(size=len(peak))))


def _redshifts(
    survey: ThroughLightCurves, ends: tuple[float, float], size: int, rng: np.random.Generator
) -> np.ndarray:
    """By the rate, the comoving volume and the dilation of time."""
    grid, universe = np.linspace(*ends, 500), survey.universe()
    with np.errstate(all="ignore"):
        area = (10 ** (cosmology.distance_modulus(grid, universe) / 5) / (1 + grid)) ** 2
        densities = universe["omega_m"], universe["omega_lambda"]
        rate = cosmology.expansion_squared(cosmology.expand(universe), 1 + grid, *densities) ** 0.5
    density = area / rate * (1 + np.minimum(grid, _RATE_TURNS)) ** survey.population.rate_power
    if not np.isfinite(density).all():
        raise InputError(f"that universe does not reach z = {ends[1]:.2g}. Lower omega_lambda.")
    total = cumulative_trapezoid(density / (1 + grid), initial=0)
    return np.asarray(np.interp(rng.uniform(0, total[-1], size), total, grid))


def _lensing(survey: ThroughLightCurves, z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """In magnitudes, with the stated scatter. Skewed lensing keeps the mean flux."""
    normal, sd = rng.normal(size=len(z)), survey.lensing * z
    if not survey.skewed_lensing:
        return np.asarray(sd * normal)
    bright = np.expm1(_LENSING_SHAPE * normal - _LENSING_SHAPE**2 / 2)
    return np.asarray(sd**2 / (2 * MAG_PER_FLUX) - sd * bright / np.expm1(_LENSING_SHAPE**2) ** 0.5)


def _bimodal(z: np.ndarray, mass: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    odds = _K * (1 + z) ** _PHI * np.exp(_ODDS_PER_DEX * (mass - 10.2))
    is_slow = rng.uniform(size=len(z)) < (odds + _OLD_SLOW) / (odds + 1)
    return np.asarray(rng.normal(*np.where(is_slow[:, None], _SLOW, _FAST).T))


def _in_hosts(people: Population, z: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """The absolute magnitude is `mb`."""
    size = len(z)
    peak, below, above = np.outer(_MASSES, np.ones(size))
    mass = _skewed(peak, below, above, rng)
    is_massive = mass > salt2.HIGH_MASS
    host = {k: np.where(is_massive, one, getattr(people.light, k)) for k, one in people.massive}
    x1 = _skewed(host["x1_peak"], host["x1_below"], host["x1_above"], rng)
    x1 = _bimodal(z, mass, rng) if people.stretch == "bimodal" else x1
    c, beta = (
        rng.normal(people.c_mean, people.c_sd, size),
        rng.normal(people.beta, people.beta_sd, size),
    )
    mb = rng.normal(people.absolute_magnitude, people.sigma_grey, size) - people.step * is_massive
    cut = ndtr((_LEAST_R_V - host["r_v"]) / np.maximum(host["r_v_sd"], 1e-9))
    r_v = host["r_v"] + host["r_v_sd"] * ndtri(rng.uniform(cut, 1))
    dust = {"ebv": rng.exponential(host["tau"]), "r_v": r_v}
    own = {"mb": mb - people.alpha * x1 + beta * c, "x1": x1, "c": c, "beta": beta, "mass": mass}
    return pd.DataFrame(own | dust)


def _dopplers(survey: ThroughLightCurves, size: int, rng: np.random.Generator) -> np.ndarray:
    return 1 + rng.normal(0, survey.peculiar_velocity / cosmology.SPEED_OF_LIGHT, size)


def in_range(
    survey: ThroughLightCurves,
    z_range: tuple[float, float],
    size: int,
    is_ia: bool,
    rng: np.random.Generator,
    pool: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A little fewer than `size` truths: those whose velocities leave them in `z_range`."""
    reach, (low, high) = 4 * survey.peculiar_velocity / cosmology.SPEED_OF_LIGHT, z_range
    true_z = _redshifts(survey, (max(low - reach, low / 10), high + reach * (1 + high)), size, rng)
    rows = _truths(survey, true_z, _dopplers(survey, size, rng), is_ia, rng, pool)
    return rows[(rows["z"] > low) & (rows["z"] < high)]


def at(
    survey: ThroughLightCurves, z: np.ndarray, is_ia: bool, rng: np.random.Generator
) -> pd.DataFrame:
    """Truths with these observed redshifts."""
    true_z = np.maximum((1 + z) / _dopplers(survey, len(z), rng) - 1, z / 10)
    return _truths(survey, true_z, (1 + z) / (1 + true_z), is_ia, rng, None)


def _truths(
    survey: ThroughLightCurves,
    true_z: np.ndarray,
    doppler: np.ndarray,
    is_ia: bool,
    rng: np.random.Generator,
    pool: pd.DataFrame | None,
) -> pd.DataFrame:
    """As `observing.measure` takes them, and as a table records them.

    A `pool` of supernovae, with absolute magnitudes, takes the place of the survey's population.
    """
    people, size = survey.population, len(true_z)
    z, lensing = (1 + true_z) * doppler - 1, _lensing(survey, true_z, rng)
    mu = cosmology.distance_modulus(true_z, survey.universe()) + 10 * np.log10(doppler)
    if pool is None:
        rows = _in_hosts(people, true_z, rng)
    else:
        rows = pool.iloc[rng.integers(len(pool), size=size)].reset_index(drop=True)
    rows = rows if is_ia else simulator.contaminate(rows, salt2.TYPICAL_BETA, rng)
    mb, mass = rows["mb"] + mu + lensing, rows.pop("mass")
    level, per_dex, per_z, spread = _HOST_R
    rows = rows.assign(
        z=z,
        z_hel=z,
        mb=mb,
        host_logmass=rng.normal(mass, people.host_mass_err),
        host_logmass_err=people.host_mass_err,
        sim_z=true_z,
        sim_mu=mu,
        sim_lensing=lensing,
        **recorded(rows.assign(mb=mb)),
        sim_host_logmass=mass,
        sim_host_r=rng.normal(mu + level + per_dex * (mass - 10) + per_z * true_z, spread),
        sim_ia=int(is_ia),
    )
    if people.dust == "colour":
        rows = rows.assign(mb=rows["sim_mb"], c=rows["sim_c"], ebv=0.0)
    return rows


def recorded(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """sim_mb and sim_c take E(B-V) for a colour, which real dust only nearly is."""
    return {
        "sim_mb": rows["mb"] + (rows["r_v"] + 1) * rows["ebv"],
        "sim_x1": rows["x1"],
        "sim_c": rows["c"] + rows["ebv"],
        "sim_mb_dustfree": rows["mb"],
        "sim_c_intrinsic": rows["c"],
        "sim_beta": rows["beta"],
        "sim_ebv": rows["ebv"],
        "sim_rv": rows["r_v"],
    }
