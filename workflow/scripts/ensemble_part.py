"""Fit one survey of an ensemble, or some members of a model's own."""

from functools import partial

from _job import Job, run, say

from candlewick.analysis import ensemble
from candlewick.core import files
from candlewick.pipeline import job_inputs


def main(job: Job) -> None:
    part = job.params.part
    if "members" in part:
        rows = ensemble.own_members(part, job_inputs.loaders(job)[part["model"]])
    else:
        rows = ensemble.survey(part, job.input, partial(job_inputs.fitter, job, say=say))
    files.write_json(job.output.fits, rows)


run(main)
