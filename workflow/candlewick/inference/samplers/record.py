"""What is kept of a chain, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.inference.problem import Problem

Arrays = Mapping[str, np.ndarray]
_GROUPS = ("draws", "statistics", "moments", "last", "tuning", "fitted_data")


@dataclass(frozen=True)
class Chain:
    draws: Arrays
    statistics: Arrays
    moments: Arrays  # rows: mean and mean square of each per-object variable
    last: Arrays  # the parameters of the last draw, to continue from
    tuning: Arrays
    fitted_data: Arrays  # the Stan data that warm-up chose
    seed: int
    seconds: float
    versions: Mapping[str, str]

    def __len__(self) -> int:
        return len(self.statistics["lp"])

    def followed_by(self, more: "Chain") -> "Chain":
        """This chain and its continuation as one."""
        share = len(more) / (len(self) + len(more))
        return replace(
            more,
            draws=_join(self.draws, more.draws),
            statistics=_join(self.statistics, more.statistics),
            moments={k: (1 - share) * v + share * more.moments[k] for k, v in self.moments.items()},
            seconds=self.seconds + more.seconds,
        )

    def write(self, path: PathLike) -> None:
        notes = {key: value for key, value in vars(self).items() if key not in _GROUPS}
        archive.write(path, notes, **{group: getattr(self, group) for group in _GROUPS})

    @classmethod
    def read(cls, path: PathLike) -> "Chain":
        notes, groups = archive.read(path)
        notes.update(groups)
        return cls(**notes)


def _join(first: Arrays, second: Arrays) -> Arrays:
    return {name: np.concatenate([first[name], second[name]]) for name in first}


def sources(problem: Problem) -> set[str]:
    """The Stan variables of which every draw is kept."""
    names = {source.partition("[")[0] for source in problem.keep.values()}
    return names | ({"free"} if problem.evidence or problem.fixed_length else set())


def kept(problem: Problem, found: Arrays, statistics: Arrays) -> dict[str, Any]:
    """A chain's `draws` and `statistics`."""
    places = {name: source.rstrip("]").partition("[") for name, source in problem.keep.items()}
    return {
        "draws": {
            name: found[variable][:, int(index)] if index else found[variable]
            for name, (variable, _, index) in places.items()
        },
        "statistics": {**statistics, **({"position": found["free"]} if "free" in found else {})},
    }
