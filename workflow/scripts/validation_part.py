"""Simulate and refit a few surveys, or refit one of the user's."""

from _job import Job, run

from candlewick.analysis import validation
from candlewick.core import files
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.posterior import Posterior
from candlewick.studies import replicas
from candlewick.studies.options import Check, KnownSurvey, Observed


def main(job: Job) -> None:
    table, load_model = (
        Table.read(job.input.table),
        engine.loader(job.params.engine, job.input.model),
    )
    members = validation.Members(table, check := Check(**job.params.check), load_model)
    surveys = [KnownSurvey(**survey) for survey in job.params.surveys]
    if job.input.get("schedule"):
        posterior, observed = Posterior.read(job.input.posterior), Observed(**job.params.observed)
        maker = validation.replicas(table, posterior, check.case, observed, job.input.collections)
        schedule = replicas.read(job.input.schedule)
        found = [members.simulated(survey, maker, schedule) for survey in surveys]
    else:
        found = [members.given(survey, job.input) for survey in surveys]
    files.write_json(job.output.fits, {"fits": found})


run(main)
