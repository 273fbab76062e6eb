"""Pooled draws, and their file: netCDF in ArviZ's layout."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from candlewick.core import files
from candlewick.inference import diagnostics
from candlewick.inference.problem import Arrays, Problem

if TYPE_CHECKING:  # what reads a posterior does not depend on the samplers
    from candlewick.inference.chain import Chain


@dataclass(frozen=True)
class Posterior:
    draws: Arrays  # global parameters, with chain and draw as the first two axes
    statistics: Arrays
    objects: Arrays  # posterior mean, and `_sd`, of per-object quantities
    dims: Mapping[str, str]
    coords: Mapping[str, list[str]]
    run: Mapping[str, Any]  # seconds, extensions, the engine's versions and the method's metrics
    # R-hat and ESS by the checksum of the draws, so that a copy with other notes shares them.
    measured: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def from_chains(
        cls, chains: Sequence["Chain"], problem: Problem, extensions: int = 0
    ) -> "Posterior":
        def stack(group: str) -> dict[str, np.ndarray]:
            members = [getattr(chain, group) for chain in chains]
            return {name: np.stack([member[name] for member in members]) for name in members[0]}

        statistics = stack("statistics")
        statistics["diverging"] = statistics["diverging"].astype(bool)
        objects = cls.objects_of({k: v.mean(axis=0) for k, v in stack("moments").items()})
        run = {
            "seconds": sum(chain.seconds for chain in chains),
            "extensions": extensions,
            "versions": dict(chains[0].versions),
        }
        return cls(stack("draws"), statistics, objects, problem.dims, problem.coords, run)

    @staticmethod
    def objects_of(moments: Arrays) -> Arrays:
        """`objects`, from each variable's mean and mean square."""
        objects: dict[str, np.ndarray] = {}
        for name, (mean, mean_square) in moments.items():
            objects |= {name: mean, f"{name}_sd": np.sqrt(np.maximum(mean_square - mean**2, 0))}
        return objects

    @property
    def is_weighted(self) -> bool:
        """Whether the draws were resampled by importance weights that passed their checks."""
        metrics = self.run.get("metrics", {})
        return "pareto_k" in metrics and metrics.get("corrected", True)

    @property
    def mixing(self) -> dict[str, tuple[float, float]]:
        """Each scalar's R-hat and ESS. The file keeps them, to spare later jobs a slow import."""
        found = {}
        for name, values in self.scalars().items():
            if (key := _checksum(values)) not in self.measured:
                self.measured[key] = diagnostics.mixing(values)
            found[name] = tuple(self.measured[key])
        return found

    def verdict(self) -> diagnostics.Verdict:
        """The convergence rule, and any problem that a later stage recorded."""
        found = diagnostics.judge(self.mixing, self.statistics["diverging"])
        return replace(found, problems=(*self.run.get("problems", ()), *found.problems))

    def scalars(self) -> dict[str, np.ndarray]:
        labels = {name: self.coords[dim] for name, dim in self.dims.items()}
        return dict(diagnostics.scalars(self.draws, labels))

    def pooled(self) -> dict[str, np.ndarray]:
        """The draws with the chains joined on the first axis."""
        return {name: np.concatenate(values) for name, values in self.draws.items()}

    def means(self) -> dict[str, np.ndarray]:
        return {name: values.mean(axis=(0, 1)) for name, values in self.draws.items()}

    def write(self, path: files.PathLike) -> None:
        import xarray as xr  # here, so that a fit that is never saved starts sooner

        def axes(name: str, ndim: int) -> list[str]:
            unnamed = [f"{name}_dim_{i}" for i in range(ndim - 2)]
            return ["chain", "draw", *([self.dims[name]] if name in self.dims else unnamed)]

        def sampled(arrays: Arrays) -> xr.Dataset:
            group = xr.Dataset({k: (axes(k, v.ndim), v) for k, v in arrays.items()})
            return group.assign_coords(
                {dim: self.coords.get(str(dim), np.arange(n)) for dim, n in group.sizes.items()}
            )

        mixing = self.mixing
        measured = {_checksum(values): mixing[name] for name, values in self.scalars().items()}
        notes = {"run": json.dumps(files.plain(self.run)), "mixing": json.dumps(measured)}
        groups = {
            "/": xr.Dataset(attrs={"format": files.FORMAT, **notes}),
            "posterior": sampled(self.draws),
            "sample_stats": sampled(self.statistics),
        }
        if self.objects:
            groups["objects"] = xr.Dataset({k: ("object", v) for k, v in self.objects.items()})
        with files.atomic(path) as scratch:
            xr.DataTree.from_dict(groups).to_netcdf(scratch, engine="h5netcdf")

    @classmethod
    def read(cls, path: files.PathLike) -> "Posterior":
        try:
            return cls._read(path)
        except (FileNotFoundError, PermissionError):
            raise
        except (OSError, ValueError, KeyError, RuntimeError):  # as HDF5 reports its faults
            raise files.Damaged(path) from None

    @classmethod
    def _read(cls, path: files.PathLike) -> "Posterior":
        import xarray as xr

        with xr.open_datatree(path, engine="h5netcdf") as tree:
            files.check_format(tree.attrs.get("format"), path)
            groups = {
                group: {str(name): array.to_numpy() for name, array in node.data_vars.items()}
                for group, node in tree.children.items()
            }
            draws = tree["posterior"].to_dataset()
            dims = {str(k): str(v.dims[2]) for k, v in draws.data_vars.items() if v.ndim == 3}
            coords = {dim: [str(label) for label in draws[dim].to_numpy()] for dim in dims.values()}
            run, mixing = json.loads(tree.attrs["run"]), json.loads(tree.attrs.get("mixing", "{}"))
        objects = groups.get("objects", {})
        return cls(groups["posterior"], groups["sample_stats"], objects, dims, coords, run, mixing)


def _checksum(draws: np.ndarray) -> str:
    return hashlib.sha256(f"{draws.shape}".encode() + draws.tobytes()).hexdigest()[:16]


class Sampling(Protocol):
    """Draws that can be added to: Markov chains of either kernel, Laplace draws or Gibbs draws."""

    def posterior(self, extensions: int) -> Posterior:
        """The draws so far."""

    def extend(self, verdict: diagnostics.Verdict) -> None:
        """Draw more, in the way that best answers what the verdict found."""


def until_converged(
    sampling: Sampling, max_extensions: int, say: Callable[[str], None] = lambda news: None
) -> Posterior:
    """The draws of any sampler, extended while they miss the rule."""
    for extensions in range(max_extensions):
        posterior = sampling.posterior(extensions)
        verdict = posterior.verdict()
        if verdict.converged:
            return posterior
        say(f"extension {extensions + 1} of {max_extensions}: {verdict.problems[-1]}")
        sampling.extend(verdict)
    return sampling.posterior(max_extensions)
