"""Finish the approximate fit; tune it and fit again if its weights would be poor."""

from _job import Job, run, say

from candlewick.data.download.locations import event_lists
from candlewick.inference.engines import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.inference.samplers.chain import Chain
from candlewick.studies.reweighting import Reweighter


def main(job: Job) -> None:
    load_model, sampler = (
        engine.loader(job.params.engine, job.input.model),
        Sampler(**job.params.sampler),
    )
    lists = event_lists(job.params.events, job.input.events)
    stage = Reweighter.read(job.input.table, job.input.problem, job.params, load_model, lists)

    def sample(problem: Problem, seed: int, *chains: Chain) -> Posterior:
        return fit(load_model, problem, sampler, seed, chains, job.threads, say)

    if job.input.twin:
        first = Posterior.read(job.input.twin[0])
    else:
        first = sample(stage.problem, stage.seed, *map(Chain.read, job.input.chains))
    stage, tuned = stage.tuned(first, sample, say)
    first.write(job.output.approximate)
    stage.problem.write(job.output.problem)
    tuned.write(job.output.tuned)


run(main)
