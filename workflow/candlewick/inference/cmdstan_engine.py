"""The CmdStan engine: cmdstanpy runs Stan's own algorithms, and `cmdstan_server` serves ours."""

import logging
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from candlewick.inference import cmdstan_build
from candlewick.inference.cmdstan_server import Server
from candlewick.inference.stan import (
    STATISTICS,
    Exploration,
    Model,
    Request,
    Run,
    Values,
    places_of,
    where_defined,
)

# With no handler, cmdstanpy adds one that prints a line for every process that it starts.
logging.getLogger("cmdstanpy").addHandler(logging.NullHandler())


class CmdStanModel(Model):
    toolchain = staticmethod(cmdstan_build.toolchain)
    compile = staticmethod(cmdstan_build.build)

    def __init__(self, folder: Path, data: Values) -> None:
        self._folder, self._data = folder.resolve(), dict(data)
        self._model = cmdstanpy.CmdStanModel(exe_file=self._folder / cmdstan_build.CMDSTAN)

    @cached_property
    def _server(self) -> Server:
        return Server(self._folder / cmdstan_build.SERVER, self._data)

    @cached_property
    def _places(self) -> dict[str, int | slice]:
        return places_of(self._server.columns())

    def density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        return where_defined(self._server.density, point)

    def variables(self, point: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        places, row = self._places, self._server.values(point)
        return {name: row[places[name]].copy() for name in names if name in places}

    def versions(self) -> dict[str, str]:
        info = self._model.exe_info()
        stan = ".".join(info[f"stan_version_{part}"] for part in ("major", "minor", "patch"))
        return {"cmdstanpy": cmdstanpy.__version__, "cmdstan": stan}

    @contextmanager
    def _arguments(self, initial: Values) -> Iterator[dict[str, Any]]:
        """What every call shares. Each has its own folder, beside the model and not in /tmp,
        which is often too small for the draws on a cluster node."""
        with tempfile.TemporaryDirectory(dir=self._folder.parent, prefix=".run") as scratch:
            cmdstanpy.write_stan_json(data := f"{scratch}/data.json", self._data)
            yield {
                "data": data,
                "inits": dict(initial),
                "output_dir": scratch,
                "sig_figs": 18,
            }

    @contextmanager
    def _nuts(self, request: Request, record: bool = False) -> Iterator[cmdstanpy.CmdStanMCMC]:
        with self._arguments(request.initial) as arguments:
            yield self._model.sample(
                chains=1,
                seed=request.seed,
                inv_metric=request.inv_metric,
                step_size=request.step_size,
                iter_warmup=request.warmup,
                adapt_engaged=request.warmup > 0,
                adapt_delta=request.adapt_delta if request.warmup else None,
                iter_sampling=request.draws,
                max_treedepth=request.max_treedepth,
                refresh=request.refresh or None,
                show_console=request.refresh > 0,
                show_progress=False,
                save_warmup=record and request.warmup > 0,
                save_diagnostics=record,
                **arguments,
            )

    def sample(self, request: Request, names: Collection[str]) -> Run:
        with self._nuts(request) as fit:
            sampler = fit.method_variables()
            present = fit.metadata.stan_vars
            adapted = fit.inv_metric if request.warmup else None
            return Run(
                variables={name: fit.stan_variable(name) for name in names if name in present},
                statistics={ours: sampler[stans][:, 0] for stans, ours in STATISTICS.items()},
                inv_metric=request.inv_metric if adapted is None else adapted[0],
            )

    def explore(self, request: Request) -> Exploration:
        with self._nuts(request, record=True) as fit:
            variables = {name: fit.stan_variable(name, inc_warmup=True) for name in request.initial}
            step_size = float(fit.method_variables()["stepsize__"][-1, 0])
            return Exploration(variables, _gradients(fit), step_size)

    def optimise(self, initial: Values) -> dict[str, np.ndarray]:
        with self._arguments(initial) as arguments:
            mode = self._model.optimize(seed=1, jacobian=True, **arguments)
            return {
                name: np.reshape(
                    mode.stan_variable(name) if np.size(value) else (), np.shape(value)
                )
                for name, value in initial.items()
            }

    def log_density(self, values: Values) -> tuple[float, np.ndarray]:
        found = self._model.log_prob(dict(values), self._data, sig_figs=18).to_numpy(float)[0]
        return float(found[0]), found[1:]


def _gradients(fit: cmdstanpy.CmdStanMCMC) -> np.ndarray:
    """The log density's gradient at each iteration."""
    lines = Path(fit.runset.diagnostic_files[0]).read_text(encoding="utf-8").splitlines()
    _header, *rows = [line for line in lines if line[:1] != "#"]
    columns = np.loadtxt(rows, delimiter=",", ndmin=2)[:, len(STATISTICS) :]
    _position, _momentum, potential = np.split(columns, 3, axis=1)
    return -potential
