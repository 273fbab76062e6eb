"""Fit an analysis's table again, with some settings changed."""

from _job import Job, run, say

from candlewick.analysis import studies
from candlewick.data.catalogues.table import Table
from candlewick.studies.options import Case


def main(job: Job) -> None:
    fitter = studies.fitter(
        job, Table.read(job.input.table), job.params.sampler, job.params.seed, say
    )
    fitter(Case(**job.params.cases[job.wildcards.variant])).write(job.output.posterior)


run(main)
