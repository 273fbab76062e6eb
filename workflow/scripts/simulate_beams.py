"""Simulate the toy model or the survey of the BEAMS papers."""

from _job import Job, run

from candlewick.models.beams import simulate
from candlewick.models.beams.options import Survey, Toy


def main(job: Job) -> None:
    if job.wildcards.simulator == "beams_toy":
        made = simulate.toy(Toy(**job.params.settings), job.params.seed)
    else:
        made = simulate.survey(Survey(**job.params.settings), job.params.seed)
    made.write(job.output.folder)


run(main)
