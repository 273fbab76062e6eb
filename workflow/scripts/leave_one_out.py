"""Fit an analysis's table without each of its samples in turn."""

from _job import Job, run, say

from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.options import Sampler
from candlewick.reporting import csv_text
from candlewick.studies import leave_one_out
from candlewick.studies.options import Case, LeaveOneOut
from candlewick.studies.variants import Fitter


def main(job: Job) -> None:
    table, sampler = Table.read(job.input.table), Sampler(**job.params.sampler)
    case, settings = Case(**job.params.case), LeaveOneOut(**job.params.settings)
    loaders = {case.model: engine.loader(job.params.engine, job.input.model)}
    fitter = Fitter(table, loaders, sampler, job.params.seed, say=say)
    rows = leave_one_out.study(fitter, case, settings)
    csv_text.write(rows, job.output.shifts)


run(main)
