"""Turns the model into the data and starting values of `nir.stan`."""

from typing import Any

import numpy as np

from candlewick.inference.problem import Problem, Start
from candlewick.models.nir.flirt import SHORTEST_SCALE, Flirt
from candlewick.models.nir.model import SLOPE_SD, WEAK_DOF, WEAK_SCALE, Hierarchy, Likelihood


def _about_trough(flirt: Flirt, way: int) -> tuple[list[float], np.ndarray, np.ndarray]:
    """The fiducial curve as a power series, going back (-1) or forward (+1) from its trough."""
    curve = flirt.curve
    reach, jump = way * (curve.knots - flirt.trough), curve.cubic_jumps()
    passed = curve.knots < flirt.trough
    ahead = passed if way < 0 else ~passed
    quadratic = 3 * jump[passed] @ (flirt.trough - curve.knots[passed])
    return [quadratic, way * jump[passed].sum()], reach[ahead], jump[ahead]


def _flirt_data(likelihood: Likelihood) -> dict[str, Any]:
    def join(parts: Any, kind: type = float) -> np.ndarray:
        return np.concatenate([np.zeros(0), *parts]).astype(kind)

    def edges(counts: Any) -> np.ndarray:
        return np.cumsum([0, *counts])

    bands = likelihood.warped
    points = [band.points for band in bands]
    sides = [_about_trough(band.flirt, way) for band in bands for way in (-1, 1)]
    return {
        "n_flirt": len(bands),
        "n_points": sum(len(p.mag) for p in points),
        "owner": join((p.owner + 1 for p in points), int),
        **{key: join(getattr(p, key) for p in points) for key in ("phase", "mag", "weight")},
        "band_edges": edges(len(p.mag) for p in points),
        "edges": join((edges(p.counts) + 1 for p in points), int),
        "slots": join((band.slots[:3] for band in bands), int) + 1,
        "trough": np.array([band.flirt.trough for band in bands]),
        "depth": np.array([band.flirt.depth for band in bands]),
        "series": join(side[0] for side in sides),
        "n_knots": sum(len(side[1]) for side in sides),
        "knot_edges": edges(len(side[1]) for side in sides),
        "knot_reach": join(side[1] for side in sides),
        "knot_jump": join(side[2] for side in sides),
        "shortest_scale": SHORTEST_SCALE,
    }


def _starts(model: Hierarchy) -> dict[str, Start]:
    count, size = model.likelihood.n_supernovae, model.layout.size
    phi, covariance = model.likelihood.estimates
    scales = phi[:, model.likelihood.n_linear :].T - SHORTEST_SCALE
    spread = np.sqrt(np.einsum("nii->in", covariance)) / scales
    dusty = int(model.reddening is not None)
    error = 0.15 / np.sqrt(count)
    return {
        "population_mean": Start.near(np.median(model.rough_psi(), axis=0), error),
        "log_diagonal": Start.near(np.full(size, np.log(0.1)), 0.25),
        "below_diagonal": Start.near(np.zeros(size * (size - 1) // 2), error),
        "log_scale": Start.near(np.log(scales).ravel(), np.minimum(spread, 0.2).ravel()),
        "log_tau": Start.near(np.full(dusty, np.log(0.04)), 0.5),
        "log_dust": Start.near(np.full(dusty * count, -0.5), 1.0),
    }


def problem_of(model: Hierarchy) -> Problem:
    likelihood, layout, n = model.likelihood, model.layout, model.likelihood.n_linear
    dusty = model.reddening is not None
    data = {
        "N": likelihood.n_supernovae,
        "n_linear": n,
        "measured": likelihood.value[:, :n].T,
        "measured_weight": likelihood.weight[:, :n].T,
        "mu_z": model.mu_z,
        "mu_z_err": model.mu_z_err,
        "grey": layout.grey[:n],
        "has_dust": int(dusty),
        "reddening": np.zeros(n) if model.reddening is None else model.reddening[:n],
        **_flirt_data(likelihood),
        "weak_hyperprior": int(model.options.hyperprior == "weak"),
        "regression_hyperprior": int(model.options.hyperprior == "regression"),
        "feature_axes": np.linalg.inv(layout.features),
        "slope_sd": SLOPE_SD,
        "epsilon": model.options.epsilon,
        "weak_dof": WEAK_DOF,
        "weak_scale": WEAK_SCALE,
    }
    keep = {f"mean_{name}": f"population_mean[{i}]" for i, name in enumerate(layout.absolute)}
    keep |= {f"sigma_{name}": f"population_sd[{i}]" for i, name in enumerate(layout.absolute)}
    keep |= {name: f"correlation[{i}]" for i, name in enumerate(layout.correlations)}
    return Problem(data, _starts(model), keep | ({"tau_A": "tau[0]"} if dusty else {}))
