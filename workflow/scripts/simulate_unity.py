"""Simulate a survey as in Sec. 3 of the UNITY paper."""

from _job import Job, run

from candlewick.models.unity.options import Survey
from candlewick.models.unity.simulation.simulate import simulate


def main(job: Job) -> None:
    simulate(Survey(**job.params.survey), job.params.seed).write(job.output.folder)


run(main)
