"""Run one chain."""

from _job import Job, run, say

from candlewick.inference import chain, condensing, engine
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    problem = condensing.for_chains(Problem.read(job.input.problem))
    sampler = Sampler(**job.params.sampler)
    chain.run(load_model, problem, sampler, job.params.seed, say).write(job.output.chain)


run(main)
