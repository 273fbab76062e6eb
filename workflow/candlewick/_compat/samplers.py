"""Released names of the samplers, served by the one warm-up and the one verdict."""

import io
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from candlewick.inference import packing
from candlewick.inference.engines.engine import Loader, Request, Values
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.rhat import rhat
from candlewick.inference.samplers import hmc, kernels, progress, warmup


def warm_up(
    density: hmc.Density,
    position: np.ndarray,
    sampler: Sampler,
    rng: np.random.Generator,
    on_window: Callable[[int], None],
) -> hmc.State:
    model: Any = SimpleNamespace(density=density)
    state = hmc.State.at(density, position, np.eye(len(position)), hmc.FIRST_STEP)
    kernel = kernels.FixedLength(model, Problem({}, {}, {}), sampler, state, 0, rng)
    final = warmup.fit_metric(kernel, sampler.warmup, on_window)
    kernel.explore(final)
    on_window(final)
    return kernel.state


def fit_map(
    load_model: Loader, data: Values, request: Request, on_window: Callable[[int], None]
) -> tuple[dict[str, np.ndarray], Request]:
    kernel = kernels.Nuts(load_model, Problem(data, {}, {}), replace(request, refresh=0))
    final = warmup.fit_metric(kernel, request.warmup, on_window)
    rest = replace(kernel.request, warmup=final, refresh=request.refresh)
    return packing.map_of(kernel.problem.data), rest


class Progress(progress.Progress, io.TextIOBase):
    """Stands in for stdout, counts Stan's iteration lines, and passes all text on."""

    def __init__(self, warmup: int, draws: int, say: Callable[[str], None]) -> None:
        super().__init__(warmup, draws, say)
        self._stream, self._printed = sys.stdout, 0

    def write(self, text: str) -> int:
        for iteration in map(int, re.findall(r"Iteration:\s*(\d+)", text)):
            self.advance(iteration - self._printed)
            self._printed = iteration
        return self._stream.write(text)


def max_rhat(draws: Mapping[str, np.ndarray]) -> float:
    return float(np.max([rhat(values) for values in draws.values()]))


def converged(posterior: Posterior) -> bool:
    return posterior.verdict().converged
