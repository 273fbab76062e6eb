"""Find the posterior's peak and curvature, from which every chain starts."""

from _job import Job, run

from candlewick.inference import engine
from candlewick.inference.options import Sampler
from candlewick.inference.peak import start_at_peak
from candlewick.inference.problem import Problem


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    problem, sampler = Problem.read(job.input.problem), Sampler(**job.params.sampler)
    start_at_peak(load_model, problem, sampler).write(job.output.problem)


run(main)
