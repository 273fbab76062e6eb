"""A table whose uncertain redshifts are nodes, and how their likelihoods add up again.

`stan/functions/redshift_sum.stan` does the same sum.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from candlewick import cosmology
from candlewick.data import salt2
from candlewick.data.columns import COVARIANCES
from candlewick.data.redshifts import numbers
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Start
from candlewick.inference.rows import layout
from candlewick.models.common import photometric, redshift_nodes
from candlewick.models.common.options import WithRedshifts
from candlewick.models.common.redshift_law import POINTS, Law, span_of
from candlewick.models.common.redshift_nodes import Measured

# Mean and width of Gaussian priors: of the log share of wrong hosts; and of the power of the
# sample's law that a host's quantiles hold already, for which none and all are at one sigma.
LOG_WRONG_HOST, HOST_PRIOR_POWER = (np.log(0.03), 1.0), (0.5, 0.5)
HELD = {"flat": 0.0, "sample": 1.0}
_WEIGHTS = (
    *("right", "wrong", "wrong_given", "wrong_is_fitted"),
    *("tilt", "tilt_bend", "shift", "shift_bend", "beyond"),
)
_EXACT = dict.fromkeys(_WEIGHTS, 0.0) | {"right": 1.0}
_MOVED = ("z", "z_err", *redshift_nodes.FIT, *salt2.ERRORS, *COVARIANCES)


@dataclass(frozen=True)
class Nodes:
    table: Table  # a row for each node, and those of a supernova together
    supernova: np.ndarray  # each one's row in the table that was given
    weights: pd.DataFrame  # with the columns `_WEIGHTS`, and `cell` in the laws' grids end to end
    laws: Mapping[str, Law]  # by sample
    is_integrated: np.ndarray  # by supernova
    held: float | None  # the power of the law in the hosts' quantiles, unless it is fitted
    offset_sd: float  # the prior of an error that all the hosts share, over 1 + z

    @classmethod
    def of(cls, table: Table, options: WithRedshifts, fineness: float = 1.0) -> "Nodes | None":
        """None if every redshift counts as exact. `fineness` multiplies the number of nodes."""
        if not (is_integrated := photometric.integrated(table)).any():
            return None
        rows, laws = table.rows.reset_index(drop=True), {}
        dispersion = redshift_nodes.NORMAL_WIDTHS[0] * ("intrinsic" not in table.errors_include)
        parts = [pd.DataFrame({"supernova": np.flatnonzero(~is_integrated), **_EXACT})]
        labels = rows["sample"] if "sample" in rows else pd.Series("all", rows.index)
        for name, own in rows[is_integrated].groupby(labels):
            laws[str(name)], nodes = _of_sample(own, dispersion, fineness)
            parts.append(nodes.assign(cell=nodes["cell"] + POINTS * (len(laws) - 1)))
        nodes = pd.concat(parts).sort_values("supernova", kind="stable", ignore_index=True)
        nodes["cell"] = nodes["cell"].fillna(POINTS * len(laws)).astype(int)
        supernova = nodes["supernova"].to_numpy()
        held = HELD.get(options.host_prior) if nodes["tilt"].any() else 0.0
        table = _at_nodes(replace(table, rows=redshift_nodes.without_scans(rows)), nodes)
        weights, offset_sd = nodes[[*_WEIGHTS, "cell"]], options.host_offset * nodes["shift"].any()
        return cls(table, supernova, weights, laws, is_integrated, held, float(offset_sd))

    @cached_property
    def first(self) -> np.ndarray:
        """Each supernova's first row."""
        return np.flatnonzero(np.diff(self.supernova, prepend=-1))

    def of_objects(self, kept: np.ndarray) -> "Nodes":
        """Those of the supernovae that a mask picks."""
        rows = np.flatnonzero(kept[self.supernova])
        return replace(
            self,
            table=self.table.take(rows),
            supernova=(np.cumsum(kept) - 1)[self.supernova[rows]],
            weights=self.weights.iloc[rows],
            is_integrated=self.is_integrated[kept],
        )

    def knots(self) -> list[str]:
        return [f"{k}:{n + 1}" for k, law in self.laws.items() for n in range(len(law.centre))]

    def densities(self, draw: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Each sample's law on its grid."""
        ends = np.cumsum([len(law.centre) for law in self.laws.values()])
        shapes = zip(self.laws.items(), np.split(draw["redshift_shape"], ends), strict=False)
        return {name: law.density(shape) for (name, law), shape in shapes}

    def weighed(self, draw: Mapping[str, Any]) -> np.ndarray:
        """Each node's weight with a listed host, and with none of them."""
        own = {name: column.to_numpy() for name, column in self.weights.items()}
        grid = np.concatenate([*self.densities(draw).values(), [1.0, 1.0]])
        density = np.interp(own["cell"] + own["beyond"], np.arange(len(grid)), grid)
        p_wrong = own["wrong_given"] + own["wrong_is_fitted"] * draw.get("f_wrong_host", 0.0)
        power = draw.get("host_prior_power", self.held)
        offset = draw.get("z_host_offset", 0.0)
        tilt = np.exp(power * (own["tilt"] + power * own["tilt_bend"]))
        tilt *= np.exp(offset * (own["shift"] + offset * own["shift_bend"]))
        return np.asarray(density * [(1 - p_wrong) * own["right"] * tilt, p_wrong * own["wrong"]])

    def summed(self, by_node: np.ndarray) -> np.ndarray:
        """Over the nodes of each supernova, which are the last axis."""
        return np.add.reduceat(by_node, self.first, axis=-1)

    def log_total(self, log_likelihood: np.ndarray, draw: Mapping[str, Any]) -> np.ndarray:
        terms = log_likelihood + np.log(self.weighed(draw).sum(axis=0) + 1e-300)
        return np.asarray(np.logaddexp.reduceat(terms, self.first, axis=-1))

    def shares(self, log_likelihood: np.ndarray, draw: Mapping[str, Any]) -> np.ndarray:
        """The posterior chance of each node, with a listed host and with none."""
        relative = log_likelihood - self.log_total(log_likelihood, draw)[self.supernova]
        return np.asarray(self.weighed(draw) * np.exp(relative))

    def redshifts(self, shares: np.ndarray) -> dict[str, np.ndarray]:
        """Columns of `supernovae.csv`, from `shares` or their mean over draws."""
        z, total = self.table["z"], shares.sum(axis=0)
        mean = self.summed(total * z)
        variance = self.summed(total * ((z - mean[self.supernova]) ** 2 + self.table["z_err"] ** 2))
        return {
            "z_posterior": mean,
            "z_posterior_err": np.sqrt(variance),
            "p_wrong_host_posterior": self.summed(shares[1]),
        }


def as_distance_errors(table: Table) -> Table:
    """With each integrated `z_err` scaled to its effect on a distance, which the fit's own change
    with redshift partly cancels."""
    if not (own := photometric.integrated(table)).any():
        return table
    z, scale = table["z"][own, None], np.ones(len(table))
    step = np.minimum(table["z_err"][own, None], z / 2) + 1e-4
    mb, x1, c = np.diff(Measured(table.rows[own]).fits(z + step * [-1, 1])) / (2 * step)
    slope = mb + salt2.TYPICAL_ALPHA * x1 - salt2.TYPICAL_BETA * c
    scale[own] = np.abs(1 - slope / cosmology.external_variance(z, 1, 0, 0) ** 0.5)[:, 0]
    return replace(table, rows=table.rows.assign(z_err=table["z_err"] * scale))


def metrics(table: Table, options: WithRedshifts, posterior: Posterior) -> dict[str, Any]:
    """Each sample's fitted law of true redshifts, among the supernovae that were fitted."""
    if "redshift_shape" not in posterior.draws or not (nodes := Nodes.of(table, options)):
        return {}
    shapes = posterior.pooled()["redshift_shape"]
    draws = [nodes.densities({"redshift_shape": one}) for one in shapes[:: 1 + len(shapes) // 200]]
    found = {}
    for name, law in nodes.laws.items():
        own = np.array([one[name] for one in draws]) * law.mass / np.gradient(law.z)
        shown = {"z": law.z, "density": own.mean(axis=0), "density_err": own.std(axis=0)}
        found[name] = {key: values[1:-1:2].tolist() for key, values in shown.items()}
    return {"redshift_laws": found}


def starts(nodes: Nodes | None) -> dict[str, Start]:
    """The blocks of the packed vector. Stan gives their priors."""
    fits_wrong = bool(nodes and nodes.weights["wrong_is_fitted"].any())
    offset_sd = nodes.offset_sd if nodes else 0.0
    return {
        "redshift_shape": Start.near(np.zeros(len(nodes.knots()) if nodes else 0), 1.0),
        "log_wrong_host": Start.near([LOG_WRONG_HOST[0]] * fits_wrong, 0.4, (-np.inf, np.log(0.5))),
        "host_prior_power": Start.near([0.5] * bool(nodes and nodes.held is None), 0.3),
        "z_host_offset": Start.near([0.0] * (offset_sd > 0), offset_sd),
    }


def stan_data(nodes: Nodes | None, size: int) -> dict[str, Any]:
    """What `stan/functions/redshift_data.stan` declares, for `size` supernovae."""
    laws = list(nodes.laws.values()) if nodes else []
    weights = nodes.weights if nodes else pd.DataFrame(columns=[*_WEIGHTS, "cell"], dtype=float)

    def joined(parts: list[np.ndarray]) -> np.ndarray:
        return np.asarray(block_diag(np.zeros((0, 0)), *parts))

    return {
        "has_nodes": int(bool(nodes)),
        **{f"node_{name}": weights[name].to_numpy() for name in _WEIGHTS},
        "node_cell": weights["cell"].to_numpy(int) + 1,
        **layout(nodes.supernova if nodes else np.zeros(0, int), size),
        "n_laws": len(laws),
        "n_law_points": POINTS * len(laws),
        "n_shapes": sum(len(law.centre) for law in laws),
        "law_of": np.repeat(np.arange(len(laws)), POINTS) + 1,
        "law_level": np.ravel([np.log(law.density()) for law in laws]),
        "law_basis": joined([law.design @ law.factor for law in laws]),
        "law_mass": joined([law.mass for law in laws]),
        "law_prior_pulls": np.concatenate([[], *(law.prior_pulls for law in laws)]),
        "law_prior_root": joined([law.prior_root @ law.factor for law in laws]),
        "wrong_host_prior": np.array(LOG_WRONG_HOST),
        "host_power_prior": np.array(HOST_PRIOR_POWER),
        "host_offset_precision": nodes.offset_sd**-2 if nodes and nodes.offset_sd else 0.0,
        "held_host_power": (nodes.held or 0.0) if nodes else 0.0,
    }


def _of_sample(rows: pd.DataFrame, dispersion: float, fineness: float) -> tuple[Law, pd.DataFrame]:
    measured, (z, z_err, p_wrong) = Measured(rows), numbers(rows, "z", "z_err", "p_wrong_host")
    hosts, is_broad = measured.hosts, ~measured.is_sharp[0]
    span = span_of(np.vstack([z, hosts.centre]), np.vstack([z_err, hosts.error]))
    law = Law.of(z, z_err, span)
    nodes = redshift_nodes.of_sample(rows, law, dispersion, fineness)
    law = law.near(nodes["z"].to_numpy(), nodes["rough"].to_numpy())
    own, (cell, beyond) = (
        rows.index.get_indexer(nodes["supernova"]),
        law.cells(nodes["z"].to_numpy()),
    )
    is_fitted = np.isnan(p_wrong) & is_broad

    # Dividing quantiles by a power of the law must not change the chance of the host's own data.
    # The log of what restores that is a parabola in the power.
    tilt, bend = np.zeros((2, len(nodes)))
    if (has_quantiles := hosts.has_quantiles & is_broad).any():
        density = hosts.density(np.tile(law.z, (len(rows), 1))) + 1e-300
        none, half, whole = np.log([density @ law.density() ** left for left in (1, 0.5, 0)])
        log_law = np.log(np.interp(nodes["z"], law.z, law.density()))
        tilt = has_quantiles[own] * ((3 * none - 4 * half + whole)[own] - log_law)
        bend = (has_quantiles * (4 * half - 2 * none - 2 * whole))[own]
    nodes = nodes.assign(
        wrong_given=np.nan_to_num(p_wrong)[own],
        wrong_is_fitted=1.0 * is_fitted[own],
        tilt=tilt,
        tilt_bend=bend,
        cell=cell,
        beyond=beyond,
    )
    can_be_wrong = (is_fitted | (p_wrong > 0))[own]
    return law, nodes[(nodes["right"] > 0) | can_be_wrong]


def _at_nodes(table: Table, nodes: pd.DataFrame) -> Table:
    table = table.take(nodes["supernova"].to_numpy())
    rows = table.rows
    moved = {name: nodes[name].fillna(rows[name]) for name in _MOVED if name in nodes}
    z_hel = (1 + rows["z_hel"]) * (1 + moved["z"]) / (1 + rows["z"]) - 1
    return replace(table, rows=rows.assign(**moved, z_hel=z_hel))
