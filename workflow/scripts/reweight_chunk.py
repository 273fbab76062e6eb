"""Weigh one share of the draws."""

from _job import Job, run

from candlewick.inference.posterior import Posterior
from candlewick.pipeline import job_inputs


def main(job: Job) -> None:
    stage, tuned = job_inputs.reweighter(job), Posterior.read(job.input.tuned)
    stage.chunk(tuned, int(job.wildcards.part)).write(job.output.weights)


run(main)
