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
    load_model = engine.loader(job.params.engine, job.input.model)
    problem, chains = Problem.read(job.input.problem), list(map(Chain.read, job.input.chains))
    sampler, threads = Sampler(**job.params.sampler), job.threads if job.params.takes_threads else 1
    posterior = fit(load_model, problem, sampler, job.params.seed, chains, threads, say)
    if job.input.table:  # a fit of light curves has none
        posterior = marks.on_draws(posterior, Table.read(job.input.table[0]))
    posterior.write(job.output.posterior)


run(main)
