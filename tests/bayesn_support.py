"""BayeSN's fluxes as its papers state them, with none of our code, and light curves of those."""

from functools import cache

import extinction
import numpy as np
import pandas as pd
import yaml
from astropy.cosmology import FlatLambdaCDM
from scipy.interpolate import CubicSpline
from scipy.stats import truncnorm

from candlewick.photometry.bayesn import released

PS1 = {band: f"{band}_PS1" for band in "griz"}
PHASES = np.array([-7.0, -2, 3, 9, 16, 24, 33])


@cache
def trained(name):
    given = yaml.safe_load(released.model_file(name).read_text())
    return {key: np.array(value, float) for key, value in given.items()}


def _spline(knots, values, at):
    """Along the first axis, and along its tangents beyond the knots."""
    curve, held = CubicSpline(knots, values, bc_type="natural"), np.clip(at, *knots[[0, -1]])
    return curve(held) + curve(held, 1) * (at - held)[:, None]


def fluxes(name, band, phase, z, mu, av=0.0, theta=0.0, u=0.0, rv=None, mw_ebv=0.0):
    """In an AB band."""
    model, (days, wavelengths, template) = trained(name), released.template()
    knots, residuals = model["L_KNOTS"], np.zeros(model["W0"].shape)
    scatter = model["L_SIGMA_EPSILON"] @ np.broadcast_to(u, len(model["L_SIGMA_EPSILON"]))
    residuals[1:-1] = scatter.reshape(len(knots) - 2, -1, order="F")
    rest = np.geomspace(knots[0], knots[-1], 300)
    surface = _spline(knots, model["W0"] + theta * model["W1"] + residuals, rest)
    dimming = model["M0"] + mu + _spline(model["TAU_KNOTS"], surface.T, phase)
    dimming += extinction.fitzpatrick99(rest, av, rv or model["RV"])
    dimming += extinction.fitzpatrick99(seen := rest * (1 + z), 3.1 * mw_ebv, 3.1)
    spectra = [np.interp(phase, days, one) for one in CubicSpline(wavelengths, template.T)(rest)]
    at, passed = released.band(band).curve
    weights = np.interp(seen, at, passed, 0, 0) * seen**2
    standard = np.trapezoid(passed / at, at) / np.trapezoid(passed * at, at) * 1.08848e-1
    mean = np.transpose(spectra) * 10 ** (-0.4 * dimming) @ weights / weights.sum()
    return 10 ** (0.4 * 27.5) * mean / (standard * (1 + z))


def truths(size, seed=0):
    rng, z = np.random.default_rng(seed), np.linspace(0.02, 0.06, size)
    mu, t0 = FlatLambdaCDM(73.24, 0.28).distmod(z).value, rng.uniform(58000, 58100, size)
    own = {"av": rng.exponential(0.194, size), "theta": rng.normal(size=size), "t0": t0}
    return pd.DataFrame({"name": [f"sn{i}" for i in range(size)], "z": z, "mu": mu, **own})


def long_table(size, bands="griz", seed=0, phases=PHASES, error=0.02):
    """Noisy light curves of `truths`, from the priors of T21."""
    rng, parts = np.random.default_rng(seed + 1), []
    for one in truths(size, seed).itertuples():
        u, known = rng.normal(size=24), {"name": one.name, "z": one.z, "z_hel": one.z}
        for band in bands:
            flux = fluxes("T21", PS1[band], phases, one.z, one.mu, one.av, one.theta, u, None, 0.05)
            points = {"mjd": one.t0 + phases * (1 + one.z), "band": band, "zp": 27.5}
            points |= {"flux": rng.normal(flux, error * flux), "flux_err": error * flux}
            parts.append(pd.DataFrame(known | points | {"mw_ebv": 0.05}))
    return pd.concat(parts, ignore_index=True)


def fit_rows(size=60, seed=0, limit=None, rv=2.6, rv_sd=0.4, tau=0.3, z_range=(0.02, 0.6)):
    """A table as `candlewick bayesn` writes it, drawn with no light curves. `rv` and `tau` may be
    pairs, for light and for massive hosts. With a `limit`, only the brighter ones are found."""
    rng, drawn = np.random.default_rng(seed), 20 * size
    z, mass = np.exp(rng.uniform(*np.log(z_range), drawn)), rng.uniform(9, 11, drawn)
    rv, tau = (np.broadcast_to(one, 2)[(mass > 10) * 1] for one in (rv, tau))
    rv, av = (
        truncnorm.rvs((1.2 - rv) / rv_sd, np.inf, rv, rv_sd, random_state=rng),
        rng.exponential(tau),
    )
    distance = rng.normal(FlatLambdaCDM(70, 0.3).distmod(z).value, 0.1)
    ebv, (first, second, third) = av * (1 / rv - 1 / 2.61), rng.normal(size=(3, drawn))
    free_mu = distance - 1.4 * ebv + 0.05 * (0.6 * first - 0.8 * second)
    mu = free_mu + rng.normal(0, 0.02, drawn)
    rows = pd.DataFrame({"name": [f"sn{i}" for i in range(drawn)], "z": z, "mu": mu}).assign(
        mu_err=0.11,
        host_logmass=mass,
        sample="all",
        free_dmu=free_mu - mu,
        free_av=av + 1.5 * ebv + 0.06 * second,
        free_ebv=ebv + 0.04 * third,
        **{"free_dmu_err": 0.05, "free_av_err": 0.06, "free_ebv_err": 0.04, "free_rv": 2.61},
        **{"free_correlation": -0.8, "mu_per_ebv": -1.4, "av_per_ebv": 1.5},
        peak_mag=rng.normal(distance - 19 + 1.1 * av + 0.4 * ebv, 0.15),
        peak_usual=mu - 19,
        **{"peak_sd": 0.15, "peak_per_av": 1.1, "peak_per_ebv": 0.4},
    )
    is_found = rng.normal(rows["peak_mag"], 0.3) < (limit or np.inf)
    return rows[is_found].head(size).reset_index(drop=True)


def shifts_for(rows):
    """Of one systematic, which grows with redshift."""
    own = {"d_mu": 0.05 * rows["z"], "d_av": -0.02 * rows["z"], "d_ebv": 0.01}
    return rows[["name"]].assign(systematic="zp", **own)
