"""Fit a UNITY analysis's table again, with some settings changed."""

from _job import Job, run, say

from candlewick.cases import Fitter
from candlewick.config_unity import Case
from candlewick.data.places import event_lists
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.options import Sampler


def main(job: Job) -> None:
    case = Case(**job.params.cases[job.wildcards.variant])
    loaders = {case.model: engine.loader(job.params.engine, job.input[case.model])}
    lists = event_lists(job.params.events, job.input.events)
    sampler = Sampler(**job.params.sampler)
    fitter = Fitter(Table.read(job.input.table), loaders, sampler, job.params.seed, lists, say)
    fitter(case).write(job.output.posterior)


run(main)
