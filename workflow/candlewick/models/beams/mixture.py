"""Each object's posterior probability of belonging to each population."""

from collections.abc import Mapping

import numpy as np
from scipy.special import softmax

from candlewick import cosmology
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams, Population
from candlewick.models.beams.parameters import TERMS

Draw = Mapping[str, float]
SHIFT_SOFTNESS = 0.005  # as in beams.stan


class Mixture:
    """The terms of the mixture under one draw. Stan gives only their total, since keeping them
    for every object and draw would not fit in memory."""

    def __init__(self, objects: Objects, options: Beams, reference_level: float) -> None:
        self.objects, self.options, self.reference_level = objects, options, reference_level
        self.names = ["ia", *options.contaminants(), *["catch_all"] * objects.has_catch_all]
        self._grid = cosmology.DistanceGrid.at(objects.z)

    def distances(self, draw: Draw) -> np.ndarray:
        """The Ia distance of each object, on the scale of the table's."""
        objects = self.objects
        if self.options.distances == "bins":
            levels = np.array([draw[f"mu_bin_{i + 1}"] for i in range(len(objects.bin_z))])
            return objects.reference + levels[objects.level_of]
        if self.options.distances == "constant":
            return objects.reference + draw["mu_offset"]
        departure = self._grid.node_moduli(draw) - self._grid.node_moduli(cosmology.FIDUCIAL)
        return objects.reference + draw["mu_offset"] + self._grid.basis @ departure

    def log_terms(self, draw: Draw) -> np.ndarray:
        """log(prior x likelihood), by population and object."""
        objects, mu_model = self.objects, self.distances(draw)
        laws = [(mu_model, draw.get("sigma_ia", objects.sigma_ia or 0.0))]
        for name, population in self.options.contaminants().items():
            base = mu_model if population.tied else objects.reference + self.reference_level
            laws.append((base + offset(objects.z, name, population, draw), draw[f"{name}_sigma"]))
        if self.objects.has_catch_all:
            laws.append((mu_model + draw["catch_all_offset"], draw["catch_all_sigma"]))
        with np.errstate(divide="ignore"):
            terms = np.log(self._priors(draw))
        for term, (mean, sigma) in zip(terms, laws, strict=True):
            variance = objects.variance + sigma**2
            term -= 0.5 * ((objects.mu - mean) ** 2 / variance + np.log(2 * np.pi * variance))
        return terms

    def posterior(self, draw: Draw) -> np.ndarray:
        return softmax(self.log_terms(draw), axis=0)

    def _priors(self, draw: Draw) -> np.ndarray:
        given = self.objects.probabilities
        yes, no = given.ia, 1 - given.ia
        if not self.options.contaminants():
            yes, no = np.ones_like(yes), np.zeros_like(no)
        elif "p_shift" in draw:
            margins = np.stack([yes + draw["p_shift"], no - draw["p_shift"]])
            yes, no = np.logaddexp(0, margins / SHIFT_SOFTNESS)
        elif "p_global" in draw:
            yes, no = np.full_like(yes, draw["p_global"]), 1 - draw["p_global"]
        yes, no = yes * draw.get("A", 1.0), no * ~given.pinned
        priors = np.vstack([yes, given.shares * no]) / (yes + no)
        if not self.objects.has_catch_all:
            return priors
        rate = draw["catch_all_rate"] * ~given.pinned
        return np.vstack([priors * (1 - rate), rate])


def offset(z: np.ndarray, name: str, population: Population, draw: Draw) -> np.ndarray:
    """2012, Eq. 24."""
    a = [draw[f"{name}_a{power}"] for power in range(TERMS[population.offset])]
    return np.polynomial.polynomial.polyval(z, a) / (1 + draw.get(f"{name}_d", 0.0) * z)
