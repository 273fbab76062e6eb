"""Fit an analysis's table again, with some settings changed."""

from _job import Job, run, say

from candlewick.data.table import Table
from candlewick.inference.options import Sampler
from candlewick.pipeline import job_inputs
from candlewick.studies.options import Case
from candlewick.studies.variants import Fitter


def main(job: Job) -> None:
    table, sampler = Table.read(job.input.table), Sampler(**job.params.sampler)
    loaders, lists = job_inputs.loaders(job), job_inputs.event_lists(job)
    fitter = Fitter(table, loaders, sampler, job.params.seed, lists, say)
    fitter(Case(**job.params.cases[job.wildcards.variant])).write(job.output.posterior)


run(main)
