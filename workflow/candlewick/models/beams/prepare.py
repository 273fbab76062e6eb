"""Turning a table and options into the problem that `beams.stan` samples."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.inference import packing
from candlewick.inference.problem import Problem, Start
from candlewick.models.beams.objects import Objects, nodes_of, settled
from candlewick.models.beams.options import Beams, Population
from candlewick.models.common import cosmology_terms, redshift_sum
from candlewick.models.common.redshift_sum import Nodes

GRID = 1024  # even in log(1 + z); interpolating on it errs by under 1e-5 mag
NEVER = -1e4  # the log of a zero probability, finite so that gradients are
TREATMENTS = {"given": 1, "uncertain": 1, "shift": 2, "odds": 3, "global": 4}
TERMS = {"constant": 1, "linear": 2, "quadratic": 3, "cubic": 4, "pade": 3}
# Log-uniform priors, which are Jeffreys' prior made proper.
SIGMA_IA, SIGMA_OTHER, SIGMA_CATCH_ALL, ODDS = (0.01, 1.0), (0.01, 10.0), (0.5, 10.0), (1e-3, 1e3)
LEVEL_REACH = 10.0  # an offset or a bin's distance is uniform within this of its first guess
PADE_HIGHEST = 5.0


def prepare(table: Table, options: Beams) -> Problem:
    options = settled(table, options)
    whole, nodes = Objects.of(table, options), nodes_of(table, options)
    objects, n_used = whole.at_nodes(nodes, options), int(whole.used.sum())
    used, populations = objects.used, list(options.contaminants().values())
    found, reference_level = parameters(whole, options)
    _add_redshifts(found, nodes)
    packed_data, packed = packing.pack(found.parts)
    for block in ("offset", "pade", "sigma"):  # Stan takes these with a row for each population
        rows = [packed_data.pop(f"at_{block}.{name}") for name in options.contaminants()]
        packed_data[f"at_{block}"] = np.array(rows, dtype=int).reshape(-1, 2)
    n_levels = max(1, len(objects.bin_z))
    data = {
        **packed_data,
        **cosmology_terms.stan_data(table, options),
        **_grid(objects.z[used], options),
        **_probabilities(objects, options),
        **redshift_sum.stan_data(nodes and nodes.of_objects(whole.used), n_used),
        "is_weighted": int(is_weighted := options.estimator == "weighted"),
        "weight": whole.probabilities.ia[whole.used & is_weighted] ** options.power,
        "packed_is_log": np.isin(found.names, found.logs).astype(float),
        "N": int(used.sum()),
        "excess": (objects.mu - objects.reference)[used],
        "variance": objects.variance[used],
        "has_cosmology": int(options.distances == "cosmology"),
        "n_levels": n_levels,
        "level_of": objects.level_of[used & (n_levels > 1)] + 1,
        "reference_level": reference_level,
        "fixed_sigma_ia": objects.sigma_ia or 0.0,
        "K": len(populations),
        "n_terms": np.array([TERMS[one.offset] for one in populations], dtype=int),
        "is_pade": np.array([one.offset == "pade" for one in populations], dtype=int),
        "is_tied": np.array([one.tied for one in populations], dtype=int),
        "offset_scale": options.offset_scale,
        "has_catch_all": int(objects.has_catch_all),
        "log_constant": found.log_constant,
    }
    metrics: dict[str, Any] = {
        "n_used": n_used,
        "mean_p_ia": whole.probabilities.ia[whole.used].mean(),
    }
    if objects.standardisation:
        metrics["standardisation"] = objects.standardisation
    if n_levels > 1:
        metrics["bin_z"] = objects.bin_z.tolist()
    keep = {name: f"values[{i}]" for i, name in enumerate(found.names) if name}
    if nodes:
        shape = packing.block(packed_data, "redshift_shape")
        keep["redshift_shape"] = f"values[{shape.start}:{shape.stop}]"
    return Problem(
        data=data,
        starts={"packed": packed},
        keep=keep,
        dims={"redshift_shape": "knot"} if nodes else {},
        coords={"knot": nodes.knots()} if nodes else {},
        metrics=metrics,
        remarks=objects.remarks,
        evidence=options.evidence,
    )


def _grid(z: np.ndarray, options: Beams) -> dict[str, Any]:
    size = GRID if np.ptp(z) else 2
    low, high = np.log1p(z.min()), np.log1p(z.max()) + 1e-9
    z_grid = np.expm1(np.linspace(low, high, size))
    cell, cell_weight = np.divmod((np.log1p(z) - low) / (high - low) * (size - 1), 1)
    grid = cosmology.DistanceGrid.at(z_grid)
    return {
        **grid.stan_data(options.cosmology),
        "n_grid": size,
        "z_grid": z_grid,
        "grid_basis": grid.basis,
        "reference_moduli": grid.node_moduli(cosmology.FIDUCIAL),
        "cell": cell.astype(int) + 1,
        "cell_weight": cell_weight,
    }


def _probabilities(objects: Objects, options: Beams) -> dict[str, Any]:
    """Columns that a treatment does not use are left empty, to save memory."""
    p, used, mixed = objects.probabilities, objects.used, bool(options.contaminants())
    treatment = TREATMENTS[options.probabilities] if mixed else 1
    fitted = treatment in (2, 4)  # Stan then supplies the Ia probability and its complement
    with np.errstate(divide="ignore"):
        log_ia = np.log(np.ones(len(used)) if fitted else p.ia)
        log_other = np.log(p.shares * (~p.pinned if fitted else 1 - p.ia))
    return {
        "treatment": treatment,
        "p_ia": p.ia[used & (treatment in (2, 3))],
        "log_ia": np.maximum(log_ia, NEVER)[used & mixed],
        "log_other": np.maximum(log_other, NEVER)[:, used],
        "unpinned": (~p.pinned).astype(int)[used & (fitted or objects.has_catch_all)],
    }


@dataclass
class Parameters:
    """The named blocks of the packed vector, and the output name of each element."""

    parts: dict[str, Start] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    logs: list[str] = field(default_factory=list)  # the names of those sampled in their log
    log_constant: float = 0.0

    def add(self, block: str, names: list[str], start: Start, uniform: bool = True) -> None:
        """A block with no names is switched off. Stan gives any prior that is not `uniform`."""
        start = Start(*(np.resize(one, len(names)) for one in vars(start).values()))
        self.parts[block] = start
        self.names += names
        if uniform:
            self.log_constant -= np.log(start.upper - start.lower).sum()

    def add_scale(
        self, block: str, names: list[str], value: float, spread: float, bounds: ArrayLike
    ) -> None:
        low, high = np.log(bounds)
        self.add(block, names, Start.near(np.log(value), min(spread, 0.5), (low, high)))
        self.logs += names


def parameters(objects: Objects, options: Beams) -> tuple[Parameters, float]:
    """The parameters, and the first guess of the offset from the reference distances."""
    used, populations = objects.used, options.contaminants()
    z, p_ia = objects.z[used], objects.probabilities.ia[used]
    excess, level_of = (objects.mu - objects.reference)[used], objects.level_of[used]
    members = [level_of == i for i in range(max(1, len(objects.bin_z)))]
    levels = np.array([_mode(excess[rows], p_ia[rows] + 0.01) for rows in members])
    noise = (1 + p_ia.sum()) ** -0.5

    found = Parameters()
    free = list(cosmology.FREE_PARAMETERS[options.cosmology])
    start = Start.of_cosmology(options.cosmology)
    spread = 1.5 if len(free) == 1 else 7  # parameters that trade off are far less certain
    guess = Start.near(start.value, min(0.2, spread * noise), (start.lower, start.upper))
    found.add("cosmology", free * (options.distances == "cosmology"), guess)
    names = [f"mu_bin_{i + 1}" for i in range(len(objects.bin_z))] or ["mu_offset"]
    reach = (levels - LEVEL_REACH, levels + LEVEL_REACH)
    found.add("level", names, Start.near(levels, 0.2 * noise * len(levels) ** 0.5, reach))
    found.add_scale(
        "sigma_ia", ["sigma_ia"] * (objects.sigma_ia is None), 0.12, 2 * noise, SIGMA_IA
    )

    treatment = options.probabilities if populations else "given"
    if treatment == "shift":
        found.add("adjustment", ["p_shift"], Start.near(0.0, min(0.1, 0.5 * noise), (-1, 1)))
    elif treatment == "global":
        found.add("adjustment", ["p_global"], Start.near(0.6, min(0.1, 0.5 * noise), (0, 1)))
    else:
        found.add_scale("adjustment", ["A"] * (treatment == "odds"), 1.0, 3 * noise, ODDS)

    on = objects.has_catch_all
    rate = Start.near(0.005, min(0.01, 0.1 * noise), (0, 1))
    for name, guess in {"catch_all_rate": rate, "catch_all_offset": Start.near(0.0, 0.5)}.items():
        found.add(name, [name] * on, guess, uniform=False)
    found.add_scale("catch_all_sigma", ["catch_all_sigma"] * on, 1.5, 0.5, SIGMA_CATCH_ALL)

    residual = excess - levels[level_of]
    unlike_ia = (1 - p_ia) * -np.expm1(-0.5 * residual**2 / (objects.variance[used] + 0.01))
    shares = objects.probabilities.shares[:, used]
    for (name, population), share in zip(populations.items(), shares, strict=True):
        miss = residual if population.tied else excess - levels.mean()
        _add_population(found, name, population, z, miss, unlike_ia * share, options.offset_scale)
    return found, float(levels.mean())


def _add_redshifts(found: Parameters, nodes: Nodes | None) -> None:
    """The law's shape is kept as one vector, so its elements have no names."""
    renamed = {"redshift_shape": "", "log_wrong_host": "f_wrong_host"}
    for block, start in redshift_sum.starts(nodes).items():
        found.add(block, [renamed.get(block, block)] * start.value.size, start, uniform=False)
    found.logs.append("f_wrong_host")


def _add_population(
    found: Parameters, name: str, population: Population, z: np.ndarray, miss: np.ndarray,
    weight: np.ndarray, prior_scale: float,
) -> None:  # fmt: skip
    """Guess its offset by weighted least squares, regularised by the prior."""
    powers = np.vander(z, TERMS[population.offset], increasing=True)
    normal = (powers.T * weight) @ powers + np.eye(powers.shape[1]) / prior_scale**2
    a = np.linalg.solve(normal, powers.T @ (weight * miss))
    size = 1 + weight.sum()
    sigma = max(0.1, np.sqrt((1 + weight @ (miss - powers @ a) ** 2) / size))
    names = [f"{name}_a{power}" for power in range(len(a))]
    offset = Start.near(a, sigma / np.sqrt(np.diag(normal)))
    found.add(f"offset.{name}", names, offset, uniform=False)
    # The denominator 1 + d z must stay positive.
    pade = Start.near(0.0, min(0.2, 3 * size**-0.5), (-0.9 / z.max(), PADE_HIGHEST))
    found.add(f"pade.{name}", [f"{name}_d"] * (population.offset == "pade"), pade)
    found.add_scale(f"sigma.{name}", [f"{name}_sigma"], sigma, size**-0.5, SIGMA_OTHER)


def _mode(values: np.ndarray, weights: np.ndarray) -> float:
    """Where the weighted values are densest on a scale of 0.1 mag. Unlike a median, it finds
    the Ia when they are a minority."""
    middle = np.median(values)
    density, edges = np.histogram(values, 500, (middle - 5, middle + 5), weights=weights)
    return float(edges[ndimage.gaussian_filter1d(density, 5).argmax()] + 0.01)
