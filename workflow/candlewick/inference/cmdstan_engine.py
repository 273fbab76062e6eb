"""The CmdStan engine: a compiled model driven by cmdstanpy."""

import logging
import subprocess
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cmdstanpy
import numpy as np

from candlewick.core import files
from candlewick.errors import InputError
from candlewick.inference.stan import STATISTICS, Exploration, Request, Run, Values, expand_includes

# With no handler, cmdstanpy adds one that prints a line for every process that it starts.
logging.getLogger("cmdstanpy").addHandler(logging.NullHandler())


class CmdStanModel:
    @staticmethod
    def compile(source: Path, folder: Path) -> None:
        try:
            cmdstanpy.cmdstan_path()
        except ValueError as error:
            raise InputError(
                f"CmdStan was not found ({error}). Point CMDSTAN at a built CmdStan, "
                "run with --sdm conda, or set `engine: stanli`."
            ) from None
        # CmdStan's makefiles cannot build in a folder whose path has a space.
        with tempfile.TemporaryDirectory() as scratch:
            program = Path(scratch, "model.stan")
            program.write_text(expand_includes(source), encoding="utf-8")
            files.copy(cmdstanpy.compile_stan_file(program), folder / "model")
        (folder / "model").chmod(0o755)

    def __init__(self, folder: Path, data: Values) -> None:
        self._folder = folder
        self._model = cmdstanpy.CmdStanModel(exe_file=folder.resolve() / "model")
        self._data = dict(data)

    def versions(self) -> dict[str, str]:
        info = self._model.exe_info()
        stan = ".".join(info[f"stan_version_{part}"] for part in ("major", "minor", "patch"))
        return {"cmdstanpy": cmdstanpy.__version__, "cmdstan": stan}

    @contextmanager
    def _arguments(self, initial: Values) -> Iterator[dict[str, Any]]:
        """What every call shares. Each has its own folder, beside the model and not in /tmp,
        which is often too small for the draws on a cluster node."""
        with tempfile.TemporaryDirectory(dir=self._folder.parent, prefix=".run") as scratch:
            yield {
                "data": self._data,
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
            mode = self._model.optimize(seed=1, **arguments)
            return {
                name: np.reshape(
                    mode.stan_variable(name) if np.size(value) else (), np.shape(value)
                )
                for name, value in initial.items()
            }

    def log_density(self, values: Values) -> tuple[float, np.ndarray]:
        # CmdStan before 2.31 has no log_prob method. One step too small to move the point
        # works in every release.
        metric = np.ones(sum(np.size(value) for value in values.values()))
        still = Request(1, values, metric, step_size=1e-100, warmup=0, draws=1, max_treedepth=1)
        with self._nuts(still, record=True) as fit:
            return float(fit.method_variables()["lp__"][0, 0]), _gradients(fit)[0]

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        found = self.generate(points, ["log_density"])["log_density"][:, 0]
        return np.where(np.isnan(found), -np.inf, found)

    def generate(self, points: np.ndarray, names: Collection[str]) -> dict[str, np.ndarray]:
        # One process for all points: generate quantities from a file that poses as a chain.
        # cmdstanpy would want that file to hold a real run's settings, so CmdStan is called.
        with self._arguments({}) as arguments:
            folder = Path(arguments["output_dir"])
            cmdstanpy.write_stan_json(str(folder / "data.json"), self._data)
            header = ",".join([*STATISTICS, *(f"packed.{i + 1}" for i in range(points.shape[1]))])
            rows = np.hstack([np.zeros((len(points), len(STATISTICS))), points])
            np.savetxt(folder / "in.csv", rows, delimiter=",", header=header, comments="")
            words = (
                "generate_quantities fitted_params=in.csv data file=data.json output file=out.csv"
            )
            command = [str(self._model.exe_file), *words.split(), "sig_figs=18"]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
            columns, found = _table(folder / "out.csv")
        if len(found) != len(points):
            raise RuntimeError(f"CmdStan evaluated {len(found)} of {len(points)} points")
        variables = np.array([column.partition(".")[0] for column in columns])
        return {name: found[:, variables == name] for name in names if name in variables}


def _table(path: files.PathLike) -> tuple[list[str], np.ndarray]:
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    header, *rows = [line for line in lines if line[:1] != "#"]
    return header.split(","), np.loadtxt(rows, delimiter=",", ndmin=2)


def _gradients(fit: cmdstanpy.CmdStanMCMC) -> np.ndarray:
    """The log density's gradient at each iteration; old releases write only six digits."""
    _, rows = _table(fit.runset.diagnostic_files[0])
    _position, _momentum, potential = np.split(rows[:, len(STATISTICS) :], 3, axis=1)
    return -potential
