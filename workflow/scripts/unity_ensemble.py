"""Tabulate the bias and coverage of an ensemble of surveys."""

import pandas as pd
from _job import Job, run

from candlewick.core import files
from candlewick.inference import coverage
from candlewick.reporting import csv_text

COVERED = ("omega_m", "w", "beta", "d_beta")


def main(job: Job) -> None:
    fits = pd.DataFrame(
        [row for path in job.input.surveys for row in files.read_json(path)["fits"]]
    )
    csv_text.write(fits, job.output.surveys)
    csv_text.write(coverage.summarise(fits, COVERED), job.output.comparison)


run(main)
