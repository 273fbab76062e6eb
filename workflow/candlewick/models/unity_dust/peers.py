"""Groups of similar supernovae, which share one chance of passing the cuts once detected.

That chance is near one, varies slowly, and costs three times the rest of the likelihood.
"""

from typing import Any

import numpy as np

from candlewick.data.catalogue import Catalogue
from candlewick.models.unity_dust.depths import Depths

FEWEST_GROUPS, GROUPS_PER_ROOT = 64, 3  # a catalogue of N has the second times sqrt(N)


def stan_data(catalogue: Catalogue, depths: Depths) -> dict[str, Any]:
    """Each group's most typical member, and each supernova's group."""
    traits = _traits(catalogue, depths)
    groups = [np.flatnonzero(catalogue.sample_of == k) for k in range(len(catalogue.samples))]
    spreads = [_spread(traits[group]) for group in groups]
    wanted = max(FEWEST_GROUPS, GROUPS_PER_ROOT * np.sqrt(len(traits)))
    while len(groups) < wanted and max(spreads) > 1e-12:
        widest = int(np.argmax(spreads))
        group, _ = groups.pop(widest), spreads.pop(widest)
        values = traits[group, traits[group].var(axis=0).argmax()]
        halves = [group[values <= values.mean()], group[values > values.mean()]]
        groups += halves
        spreads += [_spread(traits[half]) for half in halves]
    group_of, typical = np.zeros(len(traits), int), []
    for index, group in enumerate(groups):
        group_of[group] = index
        typical.append(group[np.square(traits[group] - traits[group].mean(0)).sum(1).argmin()])
    return {"n_peers": len(groups), "peer": np.array(typical) + 1, "peer_of": group_of + 1}


def _traits(catalogue: Catalogue, depths: Depths) -> np.ndarray:
    """What the chance depends on within a sample, in units that each move it about equally."""
    table = catalogue.table
    faintness = 5 * np.log10(table["z"]) + depths.k0 - depths.limit
    x1_var, c_var = catalogue.covariance[:, 1:3].T
    return np.column_stack([
        faintness / 0.7,
        table["p_high_mass"] / 0.5,
        np.sqrt(0.8**2 + x1_var) / 0.15,
        np.sqrt(0.05**2 + c_var) / 0.015,
    ])  # fmt: skip


def _spread(traits: np.ndarray) -> float:
    return float(len(traits) * traits.var(axis=0).sum())
