"""Fit one survey of an ensemble, or some members of a model's own."""

from _job import Job, run, say

from candlewick.analysis import ensemble
from candlewick.core import files
from candlewick.models.method import Repeats
from candlewick.pipeline import job_inputs
from candlewick.studies.options import OneSurvey


def main(job: Job) -> None:
    part, loaders = job.params.part, job_inputs.loaders(job)
    if "members" in part:
        model, repeats = part["model"], Repeats(**part["repeats"])
        found = ensemble.own_members(model, loaders[model], repeats, part["members"])
    else:
        survey, lists = OneSurvey(**part), job_inputs.event_lists(job)
        table = ensemble.survey_table(survey, job.input)
        found = {"fits": ensemble.survey_fits(survey, table, loaders, lists, say)}
    files.write_json(job.output.fits, found)


run(main)
