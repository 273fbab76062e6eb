"""Fit a UNITY analysis's table again, with some settings changed."""

from _job import Job, run, say

from candlewick.config.config_unity import Case
from candlewick.data.catalogues.table import Table
from candlewick.data.download.locations import event_lists
from candlewick.inference.engines import engine
from candlewick.inference.options import Sampler
from candlewick.studies.cases import Fitter


def main(job: Job) -> None:
    case = Case(**job.params.cases[job.wildcards.variant])
    loaders = {case.model: engine.loader(job.params.engine, job.input[case.model])}
    lists = event_lists(job.params.events, job.input.events)
    sampler = Sampler(**job.params.sampler)
    fitter = Fitter(Table.read(job.input.table), loaders, sampler, job.params.seed, lists, say)
    fitter(case).write(job.output.posterior)


run(main)
