"""Finish the approximate fit; tune it and fit again if its weights would be poor."""

from _job import Job, run, say

from candlewick.analysis.posterior import Sampling
from candlewick.inference.chain import Chain
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.pipeline import job_inputs


def main(job: Job) -> None:
    stage, sampler = job_inputs.reweighter(job), Sampler(**job.params.sampler)
    sample = Sampling(stage.load_model, stage.table, job.threads, say)
    if job.input.twin:
        first = Posterior.read(job.input.twin[0])
    else:
        started, chains = Problem.read(job.input.started[0]), map(Chain.read, job.input.chains)
        first = sample(started, sampler, job.params.seed, list(chains))
    stage, tuned = stage.tuned(first, sampler, sample, say)
    first.write(job.output.approximate)
    stage.problem.write(job.output.problem)
    tuned.write(job.output.tuned)


run(main)
