"""The stanli engine: Stan with no C++ toolchain."""

import threading
from collections.abc import Collection
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import stanli
from pydantic_core import to_json

from candlewick.inference.stan import (
    STATISTICS,
    Exploration,
    Model,
    Request,
    Run,
    Values,
    expand_includes,
    places_of,
    where_defined,
)

FIRST_THREAD = threading.current_thread()  # see `engine.takes_threads`


class StanliModel(Model):
    @staticmethod
    def toolchain() -> str:
        return version("stanli")

    @staticmethod
    def compile(source: Path, folder: Path) -> None:
        mir = stanli.stan_to_mir(expand_includes(source))
        (folder / "model.mir").write_text(mir, encoding="utf-8")

    def __init__(self, folder: Path, data: Values) -> None:
        self._source = {
            "mir": (folder / "model.mir").read_text(encoding="utf-8"),
            # stanli takes text, and Python's own encoder is three times as slow.
            "data": to_json(dict(data), fallback=lambda array: array.tolist()).decode(),
        }

    # stanli has two interfaces: its own has NUTS and the optimiser, and BridgeStan's gives the
    # outputs at a point. Each holds a copy of the data, so each is built only when it is needed.
    @cached_property
    def _model(self) -> stanli.Model:
        return stanli.Model(**self._source)

    @cached_property
    def _bridge(self) -> Any:
        return stanli.bridgestan_model(**self._source, capture_stan_prints=False)

    def versions(self) -> dict[str, str]:
        return {"stanli": version("stanli")}

    def _unconstrain(self, values: Values) -> np.ndarray:
        """As under CmdStan, a parameter of length zero needs no value."""
        try:
            return np.asarray(self._model.unconstrain(dict(values)))
        except ValueError as error:
            _, is_missing, name = str(error).partition("no starting value for parameter ")
            if not is_missing or name in values or name in places_of(self._model.constrained_names):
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
        is_built = "_bridge" in vars(self)  # otherwise the other, which is quicker to build
        evaluate = self._bridge.log_density_gradient if is_built else self._model.log_prob_grad
        return where_defined(evaluate, point)

    @cached_property
    def _outputs(self) -> tuple[dict[str, int | slice], Any]:
        """Where each variable lies in a row of output, and the generator that the row may use."""
        names = self._bridge.param_names(include_tp=True, include_gq=True)
        return places_of(names), self._bridge.new_rng(1)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        (places, rng), point = self._outputs, np.ascontiguousarray(point, dtype=float)
        row = self._bridge.param_constrain(point, include_tp=True, include_gq=True, rng=rng)
        return {name: row[places[name]].copy() for name in names if name in places}
