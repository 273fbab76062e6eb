"""An approximation to the posterior of a model's packed parameters, to draw from."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from candlewick.inference import packing
from candlewick.inference.engines.engine import Model, Values

# A parameter pressed against a bound has an exponential tail, which a Gaussian cannot cover.
DEGREES = 12


@dataclass(frozen=True)
class Proposal:
    """A Student t on the scale of the Stan variable `free`, which the fitted map leaves alone."""

    centre: np.ndarray
    factor: np.ndarray

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        stretch = np.sqrt(DEGREES / rng.chisquare(DEGREES, (size, 1)))
        return self.centre + stretch * rng.normal(size=(size, len(self.centre))) @ self.factor.T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        size = len(self.centre)
        radius2 = np.sum(np.linalg.solve(self.factor, (points - self.centre).T) ** 2, axis=0)
        power = (DEGREES + size) / 2
        constant = gammaln(power) - gammaln(DEGREES / 2) - size / 2 * np.log(DEGREES * np.pi)
        return constant - np.linalg.slogdet(self.factor)[1] - power * np.log1p(radius2 / DEGREES)

    def as_map(self) -> dict[str, np.ndarray]:
        return {"packed_centre": self.centre, "packed_factor": self.factor}


def log_targets(model: Model, data: Values, points: np.ndarray) -> np.ndarray:
    """The model's log density at values of `free`; `data` is what it was loaded with."""
    return model.log_densities(packing.unmap(data, points))
