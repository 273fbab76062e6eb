"""Pool and extend the chains until they converge, or make Laplace draws."""

from _job import Job, run, say

from candlewick.analysis.posterior import Sampling
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.chain import Chain
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    table = Table.read(job.input.table[0]) if job.input.table else None
    sample = Sampling(load_model, table, job.threads if job.params.takes_threads else 1, say)
    problem, chains = Problem.read(job.input.problem), list(map(Chain.read, job.input.chains))
    posterior = sample(problem, Sampler(**job.params.sampler), job.params.seed, chains)
    posterior.write(job.output.posterior)


run(main)
