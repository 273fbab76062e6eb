"""Pool and extend the chains until they converge, or make Laplace draws."""

from _job import Job, run, say

from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.chain import Chain
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem
from candlewick.reporting import marks


def main(job: Job) -> None:
    posterior = fit(
        engine.loader(job.params.engine, job.input.model),
        Problem.read(job.input.problem),
        Sampler(**job.params.sampler),
        job.params.seed,
        [Chain.read(path) for path in job.input.chains],
        job.threads if job.params.takes_threads else 1,
        say,
    )
    for path in job.input.table:
        posterior = marks.on_draws(posterior, Table.read(path))
    posterior.write(job.output.posterior)


run(main)
