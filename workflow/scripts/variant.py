"""Fit an analysis's table again, with some settings changed."""

from _job import Job, run, say

from candlewick.data.table import Table
from candlewick.pipeline import job_inputs
from candlewick.studies.options import Case


def main(job: Job) -> None:
    fitter = job_inputs.fitter(
        job, Table.read(job.input.table), job.params.sampler, job.params.seed, say
    )
    fitter(Case(**job.params.cases[job.wildcards.variant])).write(job.output.posterior)


run(main)
