"""Turning a table and options into the problem that `beams.stan` samples."""

from typing import Any

import numpy as np

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.inference import packing
from candlewick.inference.problem import Problem
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams
from candlewick.models.beams.parameters import TERMS, parameters
from candlewick.models.common import cosmology_terms

GRID = 1024  # even in log(1 + z); interpolating on it errs by under 1e-5 mag
NEVER = -1e4  # the log of a zero probability, finite so that gradients are
TREATMENTS = {"given": 1, "uncertain": 1, "shift": 2, "odds": 3, "global": 4}


def prepare(table: Table, options: Beams) -> Problem:
    objects = Objects.of(table, options)
    used, populations = objects.used, list(options.contaminants().values())
    found, reference_level = parameters(objects, options)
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
        "packed_is_log": np.array(found.is_log, dtype=float),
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
        "n_used": data["N"],
        "mean_p_ia": objects.probabilities.ia[used].mean(),
    }
    if objects.standardisation:
        metrics["standardisation"] = objects.standardisation
    if n_levels > 1:
        metrics["bin_z"] = objects.bin_z.tolist()
    return Problem(
        data=data,
        starts={"packed": packed},
        keep={name: f"values[{i}]" for i, name in enumerate(found.names)},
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
    weighted = options.estimator == "weighted"
    return {
        "treatment": treatment,
        "p_ia": p.ia[used & (treatment in (2, 3))],
        "log_ia": np.maximum(log_ia, NEVER)[used & mixed],
        "log_other": np.maximum(log_other, NEVER)[:, used],
        "unpinned": (~p.pinned).astype(int)[used & (fitted or objects.has_catch_all)],
        "is_weighted": int(weighted),
        "weight": p.ia[used & weighted] ** options.power,
    }
