"""The nodes that carry the populations, and each supernova's weight on them."""

from dataclasses import dataclass

import numpy as np

from candlewick.data.catalogue import Catalogue
from candlewick.models.unity_dust.options import UnityDust

# A smaller sample says little about its own dust, so it shares the population of another whose
# median redshift is within this factor.
SMALLEST_GROUP, NEIGHBOURHOOD = 100, 2.0


@dataclass(frozen=True)
class Nodes:
    weights: np.ndarray  # supernova by node; a row sums to one
    labels: list[str]

    @classmethod
    def of(cls, catalogue: Catalogue, options: UnityDust) -> "Nodes":
        if options.populations == "samples":
            groups = _pooled(catalogue)
            weights = np.column_stack([np.isin(catalogue.sample_of, group) for group in groups])
            labels = ["+".join(catalogue.samples[index] for index in group) for group in groups]
        else:
            weights = _on_anchors(catalogue, options)
            labels = [f"z={anchor:g}" for anchor in options.anchors]
        massive = catalogue.table["p_high_mass"]
        if options.split_by_host and np.ptp(massive) > 0:
            hosts = np.column_stack([1 - massive, massive])
            weights = (weights[:, :, None] * hosts[:, None, :]).reshape(len(massive), -1)
            labels = [f"{label}:{host}" for label in labels for host in ("light", "massive")]
        used = np.flatnonzero(weights.any(axis=0))
        return cls(weights[:, used].astype(float), [labels[index] for index in used])

    @property
    def are_split(self) -> bool:
        """Whether light and massive hosts have their own nodes."""
        return any(label.endswith(":massive") for label in self.labels)

    @property
    def sizes(self) -> np.ndarray:
        """How many supernovae each node has, counting shares."""
        return self.weights.sum(axis=0)


def _pooled(catalogue: Catalogue) -> list[list[int]]:
    """Groups of samples. The smallest joins its nearest neighbour, until none can."""
    groups = [[index] for index in range(len(catalogue.samples))]
    while True:
        own = [catalogue.table["z"][np.isin(catalogue.sample_of, group)] for group in groups]
        sizes, place = np.array([len(z) for z in own]), np.log([np.median(z) for z in own])
        gaps = np.abs(place - place[:, None]) + np.diag(np.full(len(groups), np.inf))
        joining = (sizes < SMALLEST_GROUP) & (gaps.min(axis=1) < np.log(NEIGHBOURHOOD))
        if not joining.any():
            return groups
        smallest = int(np.argmin(np.where(joining, sizes, np.inf)))
        nearest = int(np.argmin(gaps[smallest]))
        groups[nearest] = sorted(groups[nearest] + groups[smallest])
        del groups[smallest]


def _on_anchors(catalogue: Catalogue, options: UnityDust) -> np.ndarray:
    z, anchors = catalogue.table["z"], np.array(options.anchors)
    if options.populations == "anchors":
        mean_z = np.bincount(catalogue.sample_of, z) / np.bincount(catalogue.sample_of)
        z = anchors[np.abs(mean_z[:, None] - anchors).argmin(axis=1)][catalogue.sample_of]
    return np.column_stack([np.interp(z, anchors, unit) for unit in np.eye(len(anchors))])
