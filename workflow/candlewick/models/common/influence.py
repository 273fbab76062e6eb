"""How far each supernova pulls an estimate, from which the shift between two fits gets its error.

That pull is the posterior covariance of the estimate with the supernova's log likelihood, as in
the infinitesimal jackknife.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from candlewick.survey.population import Draw

STEP = 1e-4  # of a numerical derivative, in standard deviations or in magnitudes


@dataclass(frozen=True)
class Influence:
    # Each row's pull, in standard deviations of an estimate. It is told how far each distance
    # modulus, and each parameter outside the cosmology, moves with one of those.
    pulls: Callable[[np.ndarray, Draw], np.ndarray]
    # From pulls on the last axis to those of independent unit errors, if rows are not such.
    separated: Callable[[np.ndarray], np.ndarray] = np.asarray

    @classmethod
    def of(cls, log_likelihoods: Callable[[Draw, float], np.ndarray], centre: Draw) -> "Influence":
        """From those of independent rows, at some parameters and with every modulus raised."""
        here = log_likelihoods(centre, 0.0)
        score = (log_likelihoods(centre, STEP) - here) / STEP

        def pulls(farther: np.ndarray, moves: Draw) -> np.ndarray:
            moved = {name: centre[name] + STEP * move for name, move in moves.items()}
            rise = log_likelihoods({**centre, **moved}, 0.0) - here
            return np.asarray(score * farther + rise / STEP)

        return cls(pulls)
