"""Linear splines in redshift for each sample's population (Sec. 2.5)."""

from dataclasses import dataclass, replace

import numpy as np

from candlewick.data.catalogue import Catalogue


@dataclass(frozen=True)
class Splines:
    sample: np.ndarray  # of each node
    z: np.ndarray  # of each node
    below: np.ndarray  # each supernova's two nodes
    above: np.ndarray
    weight: np.ndarray  # of the node above

    @classmethod
    def of(cls, catalogue: Catalogue, drift: bool) -> "Splines":
        z = catalogue.table["z"]
        below, above, weight = np.zeros(len(z), int), np.zeros(len(z), int), np.zeros(len(z))
        node_sample: list[int] = []
        node_z: list[float] = []
        for sample in range(len(catalogue.samples)):
            members = catalogue.sample_of == sample
            own = z[members]
            size = node_count(len(own)) if drift and np.ptp(own) > 0 else 1
            nodes = np.linspace(own.min(), own.max(), size) if size > 1 else np.median([own], 1)
            place = np.interp(own, nodes, np.arange(size))
            below[members] = len(node_z) + np.floor(place)
            above[members] = len(node_z) + np.ceil(place)
            weight[members] = place % 1
            node_sample += [sample] * size
            node_z += list(nodes)
        return cls(np.array(node_sample), np.array(node_z), below, above, weight)

    def of_rows(self, rows: np.ndarray) -> "Splines":
        return replace(
            self, below=self.below[rows], above=self.above[rows], weight=self.weight[rows]
        )

    def labels(self, samples: list[str]) -> list[str]:
        order = np.arange(len(self.z)) - np.searchsorted(self.sample, self.sample)
        return [f"{samples[j]}:{k + 1}" for j, k in zip(self.sample, order, strict=True)]

    def at_supernovae(self, nodes: np.ndarray) -> np.ndarray:
        return (1 - self.weight) * nodes[self.below] + self.weight * nodes[self.above]

    def total(self, values: np.ndarray) -> np.ndarray:
        """Each node's sum of `values`, weighted by its share of each supernova."""
        size = len(self.z)
        lower = np.bincount(self.below, (1 - self.weight) * values, size)
        return lower + np.bincount(self.above, self.weight * values, size)


def node_count(supernovae: int) -> int:
    """Footnote 19."""
    return 2 if supernovae < 30 else 3 if supernovae < 40 else 4
