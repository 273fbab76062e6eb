"""Tabulate an analysis's variants."""

from _job import Job, run

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text
from candlewick.studies import comparison
from candlewick.studies.options import Case


def main(job: Job) -> None:
    cases = {name: Case(**given) for name, given in job.params.cases.items()}
    posteriors = dict(zip(cases, map(Posterior.read, job.input.posteriors), strict=True))
    rows = comparison.of_variants(Table.read(job.input.table), cases, posteriors)
    csv_text.write(rows, job.output.comparison)


run(main)
