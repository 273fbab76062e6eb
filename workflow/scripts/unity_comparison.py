"""Tabulate a UNITY analysis's variants."""

from pathlib import Path

import pandas as pd
from _job import Job, run

from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text
from candlewick.studies.cases import describe


def main(job: Job) -> None:
    names = ["main", *(Path(path).stem for path in job.input.posteriors[1:])]
    pairs = zip(names, job.input.posteriors, strict=True)
    rows = [{"name": name, **describe(Posterior.read(path))} for name, path in pairs]
    csv_text.write(pd.DataFrame(rows), job.output.comparison)


run(main)
