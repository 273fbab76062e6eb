"""Find the posterior's peak and curvature, from which every chain starts."""

from _job import Job, run

from candlewick.inference import condensing, engine
from candlewick.inference.options import Sampler
from candlewick.inference.problem import Problem


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    problem, sampler = Problem.read(job.input.problem), Sampler(**job.params.sampler)
    threads = job.threads if job.params.takes_threads else 1
    condensing.started(load_model, problem, sampler, threads).write(job.output.problem)


run(main)
