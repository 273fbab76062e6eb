"""Finish the approximate fit; tune it and fit again if its weights would be poor."""

from _job import Job, run, say

from candlewick.inference.chain import Chain
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.pipeline import job_inputs


def main(job: Job) -> None:
    stage, sampler = job_inputs.reweighter(job), Sampler(**job.params.sampler)

    def sample(problem: Problem, seed: int, *chains: Chain) -> Posterior:
        return fit(stage.load_model, problem, sampler, seed, chains, job.threads, say)

    if job.input.twin:
        first = Posterior.read(job.input.twin[0])
    else:
        started = Problem.read(job.input.started[0])
        first = sample(started, job.params.seed, *map(Chain.read, job.input.chains))
    stage, tuned = stage.tuned(first, sample, say)
    first.write(job.output.approximate)
    stage.problem.write(job.output.problem)
    tuned.write(job.output.tuned)


run(main)
