"""From a problem to its posterior, whether jobs of their own have run the chains or not."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from candlewick.data.table import Table
from candlewick.inference.chain import Chain
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.reporting import marks


@dataclass(frozen=True)
class Sampling:
    """Samples the problems that one model makes of `table`, which is None for light curves."""

    load_model: Loader
    table: Table | None
    threads: int
    say: Callable[[str], None]
    advance: Callable[[int], None] | None = None

    def __call__(
        self, problem: Problem, sampler: Sampler, seed: int, chains: Sequence[Chain] = ()
    ) -> Posterior:
        found = fit(
            self.load_model, problem, sampler, seed, chains, self.threads, self.say, self.advance
        )
        return found if self.table is None else marks.on_draws(found, self.table)
