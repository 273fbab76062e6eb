"""What every sampler offers to the convergence loop, and every Markov kernel to the warm-up."""

from typing import Protocol, runtime_checkable

import numpy as np

from candlewick.inference.diagnostics import Verdict
from candlewick.inference.posterior import Posterior
from candlewick.inference.samplers.progress import OnProgress
from candlewick.inference.samplers.record import Chain


class Sampling(Protocol):
    """Draws that can be added to: Markov chains of either kernel, Laplace draws or Gibbs draws."""

    def posterior(self, extensions: int) -> Posterior:
        """The draws so far."""

    def extend(self, verdict: Verdict) -> None:
        """Draw more, in the way that best answers what the verdict found."""


class Kernel(Protocol):
    """One chain's way of moving, NUTS or trajectories of one length, with its place and tuning."""

    @property
    def factor(self) -> np.ndarray:
        """The square root of the metric, in the coordinates that `explore` returns."""

    def set_factor(self, factor: np.ndarray) -> None: ...

    def explore(self, size: int) -> np.ndarray:
        """Adapt the step for `size` iterations. Returns the positions and gradients it passed."""

    def draw(self, adapt: int, on_progress: OnProgress) -> Chain:
        """Adapt the step for `adapt` iterations, and then draw."""


@runtime_checkable
class Charted(Protocol):
    """A model in several maps, between which a chain jumps: see atlas.py."""

    def local(self, point: np.ndarray) -> tuple[int, np.ndarray]: ...

    def propose(self, point: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, float]: ...
