"""Run one chain."""

from _job import Job, run, say

from candlewick.inference import chain, engine
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    problem, sampler = Problem.read(job.input.problem), Sampler(**job.params.sampler)
    chain.run(load_model, problem, sampler, job.params.seed, say).write(job.output.chain)


run(main)
