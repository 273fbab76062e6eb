"""Simulate near-infrared light curves."""

from _job import Job, run

from candlewick.models.nir.options import Survey
from candlewick.models.nir.simulate import simulate


def main(job: Job) -> None:
    simulate(Survey(**job.params.survey), job.params.seed).write(job.output.folder)


run(main)
