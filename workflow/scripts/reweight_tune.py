"""Finish the approximate fit; tune it and fit again if its weights would be poor."""

from functools import partial

from _job import Job, run, say

from candlewick.inference.chain import Chain
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.pipeline import job_inputs
from candlewick.reporting import marks


def main(job: Job) -> None:
    stage, sampler = job_inputs.reweighter(job), Sampler(**job.params.sampler)
    sample = partial(fit, stage.load_model, threads=job.threads, say=say)
    if job.input.twin:
        first = Posterior.read(job.input.twin[0])
    else:
        started, chains = Problem.read(job.input.started[0]), map(Chain.read, job.input.chains)
        first = marks.on_draws(sample(started, sampler, job.params.seed, list(chains)), stage.table)
    stage, tuned = stage.tuned(first, sampler, sample, say)
    first.write(job.output.approximate)
    stage.problem.write(job.output.problem)
    tuned.write(job.output.tuned)


run(main)
