"""What a fit in one process has in place of the console and the rules that fetch and compile."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from candlewick.analysis.setup import pinned_files
from candlewick.data.options import Source
from candlewick.inference import engine
from candlewick.inference.engine import Loader, map_on
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Seeds


class Progress:
    """Remarks, and a bar in terminals and notebooks."""

    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet

    def say(self, message: str) -> None:
        if not self._quiet:
            tqdm.write(message, file=sys.stderr)

    @contextmanager
    def bar(self, label: str, total: int) -> Iterator[Callable[[int], None]]:
        """Yields a function that takes the steps just done, from one thread at a time."""
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        is_watched = sys.stderr.isatty() or hasattr(shell, "kernel")
        with tqdm(
            desc=label, total=total, leave=False, disable=self._quiet or not is_watched
        ) as bar:

            def advance(steps: int) -> None:
                if not bar.disable:
                    bar.total = max(bar.total, bar.n + steps)  # a fit may be extended
                    bar.update(steps)

            yield advance


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class InProcess:
    scratch: Path
    progress: Progress
    engine: str = "stanli"
    cores: int = 1
    seeds: Seeds = Seeds(1)  # noqa: RUF009, as it is frozen

    def say(self, message: str) -> None:
        self.progress.say(message)

    def loader(self, model: str) -> Loader:
        program = registry.get(model).program
        engine.check_thread(self.engine, program)
        return engine.loader(self.engine, engine.compiled(self.engine, program, self.scratch))

    def fetched(self, name: str, source: Source) -> Path:
        """The folder of a dataset's public files, if it has any."""
        folder = self.scratch / "fetched" / name
        if (pinned := pinned_files(source)) and not folder.is_dir():
            from candlewick.data import download

            download.gather_dataset(pinned, folder, self.say)
        return folder

    def collection(self, name: str) -> Path:
        from candlewick.data import download

        if not (folder := self.scratch / "collections" / name).is_dir():
            download.gather_named(name, folder, self.say)
        return folder

    def sample(self, model: str, problem: Problem, sampler: Sampler, seed: int) -> Posterior:
        load_model, steps = self.loader(model), sampler.chains * (sampler.warmup + sampler.draws)
        with self.progress.bar(model, steps) as advance:
            return fit(load_model, problem, sampler, seed, (), self.cores, self.say, advance)

    def each(self, label: str, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        found = []
        with self.progress.bar(label, len(items)) as advance:
            for result in map_on(self.cores, work, items):
                found.append(result)
                advance(1)
        return found
