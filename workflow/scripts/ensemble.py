"""Tabulate the bias and coverage of an ensemble."""

from _job import Job, run

from candlewick.reporting import csv_text
from candlewick.studies import comparison


def main(job: Job) -> None:
    fits = comparison.read(job.input.parts, "fits")
    csv_text.write(fits, job.output.surveys)
    csv_text.write(comparison.of_ensemble(fits, job.params.own_model), job.output.comparison)


run(main)
