"""The stanli engine: Stan with no C++ toolchain."""

import threading
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import stanli

from candlewick.inference.engine import (
    STATISTICS,
    Exploration,
    Request,
    Run,
    Values,
    expand_includes,
)

FIRST_THREAD = threading.current_thread()  # see `engine.takes_threads`


class StanliModel:
    @staticmethod
    def compile(source: Path, folder: Path) -> None:
        mir = stanli.stan_to_mir(expand_includes(source))
        (folder / "model.mir").write_text(mir, encoding="utf-8")

    def __init__(self, folder: Path, data: Values) -> None:
        mir = (folder / "model.mir").read_text(encoding="utf-8")
        self._model = stanli.Model(mir=mir, data=dict(data))

    def versions(self) -> dict[str, str]:
        return {"stanli": version("stanli")}

    def _unconstrain(self, values: Values) -> np.ndarray:
        """As under CmdStan, a parameter of length zero needs no value."""
        try:
            return np.asarray(self._model.unconstrain(dict(values)))
        except ValueError as error:
            _, is_missing, name = str(error).partition("no starting value for parameter ")
            if not is_missing or name in values or name in self._columns[0]:
                raise
            return self._unconstrain({**values, name: np.empty(0)})

    def _nuts(self, request: Request, save_warmup: bool = False) -> stanli.Fit:
        return self._model.sample(
            chains=1,
            seed=request.seed,
            inits=self._unconstrain(request.initial),
            inv_metric=request.inv_metric,
            step_size=request.step_size,
            warmup=request.warmup,
            adapt_engaged=request.warmup > 0,
            samples=request.draws,
            delta=request.adapt_delta,
            max_depth=request.max_treedepth,
            refresh=request.refresh,
            save_warmup=save_warmup,
        )

    def explore(self, request: Request) -> Exploration:
        fit = self._nuts(request, save_warmup=True)
        variables = {name: fit[name] for name in request.initial}
        gradients = [
            self.log_density({name: draws[i] for name, draws in variables.items()})[1]
            for i in range(fit.n_draws)
        ]
        return Exploration(variables, np.array(gradients), float(fit.step_size[0]))

    def sample(self, request: Request, names: Collection[str]) -> Run:
        fit = self._nuts(request)
        present = fit.variables
        return Run(
            variables={name: fit[name] for name in names if name in present},
            statistics={ours: fit[stans] for stans, ours in STATISTICS.items()},
            inv_metric=fit.inv_metric[0],
        )

    def optimise(self, initial: Values) -> dict[str, np.ndarray]:
        mode = self._model.optimize(init=self._unconstrain(initial))
        return {
            name: np.asarray(mode[name] if np.size(value) else value)
            for name, value in initial.items()
        }

    def log_density(self, values: Values) -> tuple[float, np.ndarray]:
        log_density, gradient = self._model.log_prob_grad(self._unconstrain(values))
        return log_density, gradient

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        with suppress(RuntimeError):
            log_density, gradient = self._model.log_prob_grad(point)
            if not np.isnan(log_density):
                return log_density, gradient
        return -np.inf, np.zeros(len(point))

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        return np.array([self.density(point)[0] for point in points])

    @cached_property
    def _columns(self) -> tuple[dict[str, Any], int]:
        """Where each variable lies in a row of output, and the length of that row."""
        names = self._model._column_names()[0]
        places: dict[str, Any] = {}
        for index, column in enumerate(names):
            name, is_element, _ = column.partition("[")
            first = places[name].start if name in places else index
            places[name] = slice(first, index + 1) if is_element else index
        return places, len(names)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        # stanli has no public call for this, which is one reason why it is pinned exactly.
        places, size = self._columns
        point, row = np.ascontiguousarray(point, dtype=float), np.empty(size)
        if stanli._lib.stanli_wa_row(self._model._m, stanli._dptr(point), stanli._dptr(row)):
            raise RuntimeError("the model's outputs are undefined at this point")
        return {name: row[places[name]].copy() for name in names if name in places}

    def generate(self, points: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        rows = [self.variables(point, names) for point in points]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}
