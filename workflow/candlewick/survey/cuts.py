"""The ranges of x1 and c to which a catalogue is cut, and who shares a chance of passing them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick.data.catalogue import Catalogue
from candlewick.data.options import Range
from candlewick.data.table import Table
from candlewick.survey.depths import Depths

OPEN = 50.0  # stands for an end that is not cut
EDGE = 10  # values, whose spread shows how sharply a catalogue ends
SHARP = 3  # times that spread, by which it must fall short of a stated cut to have had another
FEWEST_GROUPS, GROUPS_PER_ROOT = 64, 3  # a catalogue of N has the second times sqrt(N)
ROUGH_GROUPS = 128
UNCUT = (-OPEN, OPEN)


@dataclass(frozen=True)
class Windows:
    """The lower and upper ends of the measured x1 and c that are kept."""

    x1: tuple[float, float] = UNCUT
    c: tuple[float, float] = UNCUT

    @classmethod
    def of(cls, table: Table) -> "Windows":
        """Those of the analysis's cuts, or of any that were made before it."""
        ends = []
        for column in ("x1", "c"):
            low, high = _stated(table, column)
            ends.append((-_upper_end(-table[column], -low), _upper_end(table[column], high)))
        return cls(*ends)

    @property
    def are_cut(self) -> bool:
        return self != Windows()

    def passes(self, events: Any) -> Any:
        """Whether each is kept, of any events that have the columns x1 and c."""
        x1, c = np.asarray(events["x1"]), np.asarray(events["c"])
        return (self.x1[0] <= x1) & (x1 <= self.x1[1]) & (self.c[0] <= c) & (c <= self.c[1])

    def stan_data(self) -> dict[str, Any]:
        ends = {"x1_range": np.array(self.x1), "c_range": np.array(self.c)}
        return {"has_cuts": int(self.are_cut), **ends}

    def remarks(self, table: Table) -> list[str]:
        """Which ranges a likelihood allows for, and any cut on measurements that it does not."""
        shown = " and ".join(
            f"{ends[0]:.3g} < {name} < {ends[1]:.3g}"
            for name, ends in vars(self).items()
            if ends != UNCUT
        )
        found = [f"the likelihood allows for the catalogue's range, {shown}"] if shown else []
        if "mb" in table.cuts:
            found.append(
                "the likelihood does not allow for the cut in mb; give it as a fixed limit"
            )
        return found


def _stated(table: Table, column: str) -> list[float]:
    cut = table.cuts.get(column, Range())
    ends = -OPEN if cut.min is None else cut.min, OPEN if cut.max is None else cut.max
    return [float(np.clip(end, *UNCUT)) for end in ends]


def _upper_end(values: np.ndarray, stated: float) -> float:
    """The stated cut, or where the values end if that is well short of it.

    Given the extreme values, the others follow the population cut to that range, whether or not
    anybody made a cut. So this is right for any catalogue. The last gap is added once more, since
    a cut lies about that far beyond the last value (Robson and Whitlock 1964).
    """
    last = np.unique(values)[-EDGE:]
    if len(last) < EDGE or stated - last[-1] < SHARP * np.ptp(last):
        return stated
    return float(2 * last[-1] - last[-2])


def peers(catalogue: Catalogue, depths: Depths) -> dict[str, Any]:
    """Each group's most typical member, and each supernova's group, as data for Stan.

    Similar supernovae share one chance of passing the cuts once detected. That chance is near one,
    varies slowly, and costs three times the rest of the likelihood. The `rough` groups are fewer,
    and serve a part of the catalogue that stands for the whole.
    """
    traits = _traits(catalogue, depths)
    groups = [np.flatnonzero(catalogue.sample_of == k) for k in range(len(catalogue.samples))]
    wanted = max(FEWEST_GROUPS, GROUPS_PER_ROOT * np.sqrt(len(traits)))
    rough = _divided(groups, traits, min(wanted, ROUGH_GROUPS))
    found = _with_peers(groups := _divided(rough, traits, wanted), traits, catalogue)
    found |= {f"rough_{key}": one for key, one in _with_peers(rough, traits, catalogue).items()}
    return {"n_peers": len(groups), **found}


def _divided(groups: list[np.ndarray], traits: np.ndarray, wanted: float) -> list[np.ndarray]:
    groups, spreads = list(groups), [_spread(traits[group]) for group in groups]
    while len(groups) < wanted and max(spreads) > 1e-12:
        widest = int(np.argmax(spreads))
        group, _ = groups.pop(widest), spreads.pop(widest)
        values = traits[group, traits[group].var(axis=0).argmax()]
        halves = [group[values <= values.mean()], group[values > values.mean()]]
        groups += halves
        spreads += [_spread(traits[half]) for half in halves]
    return groups


def _with_peers(
    groups: list[np.ndarray], traits: np.ndarray, catalogue: Catalogue
) -> dict[str, np.ndarray]:
    group_of, typical = np.zeros(len(traits), int), []
    for index, group in enumerate(groups):
        group_of[group] = index
        typical.append(group[np.square(traits[group] - traits[group].mean(0)).sum(1).argmin()])
    x1, c = np.stack([catalogue.derivatives[1:, group].mean(axis=1) for group in groups], axis=1)
    found = {"peer": np.array(typical) + 1, "peer_of": group_of + 1}
    return found | {"peer_x1_shifts": x1, "peer_c_shifts": c}


def _traits(catalogue: Catalogue, depths: Depths) -> np.ndarray:
    """What the chance depends on within a sample, in units that each move it about equally."""
    table = catalogue.table
    faintness = 5 * np.log10(table["z"]) - depths.limit
    x1_var, c_var = catalogue.covariance[:, 1:3].T
    return np.column_stack([
        faintness / 0.7,
        table["p_high_mass"] / 0.5,
        np.sqrt(0.8**2 + x1_var) / 0.15,
        np.sqrt(0.05**2 + c_var) / 0.015,
    ])  # fmt: skip


def _spread(traits: np.ndarray) -> float:
    return float(len(traits) * traits.var(axis=0).sum())
