"""Weigh one share of the draws."""

from _job import Job, run

from candlewick.inference.posterior import Posterior
from candlewick.pipeline import job_inputs


def main(job: Job) -> None:
    chunk = job_inputs.reweighter(job).chunk(
        Posterior.read(job.input.tuned), int(job.wildcards.part)
    )
    chunk.write(job.output.weights)


run(main)
