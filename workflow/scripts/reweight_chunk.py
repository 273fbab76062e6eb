"""Weigh one share of the draws."""

from _job import Job, run

from candlewick.analysis import studies
from candlewick.inference.posterior import Posterior


def main(job: Job) -> None:
    chunk = studies.reweighter(job).chunk(Posterior.read(job.input.tuned), int(job.wildcards.part))
    chunk.write(job.output.weights)


run(main)
