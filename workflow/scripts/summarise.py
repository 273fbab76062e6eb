"""Write an analysis's summary and its tables of supernovae."""

from pathlib import Path

from _job import Job, announce, run

from candlewick.analysis import outputs, summary
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted
from candlewick.reporting import csv_text
from candlewick.reporting.summary import headline


def main(job: Job) -> None:
    settings, compared = job.params.settings, job.input.comparison
    options = registry.get(settings["model"]).options(**settings["options"])
    table, problem = Table.read(job.input.table), Problem.read(job.input.problem)
    fitted = Fitted(table, options, problem, Posterior.read(job.input.posterior))
    comparison = csv_text.read(compared[0], text=["name"]) if compared else None
    finished = summary.finish(fitted, settings, comparison)
    outputs.write_finished(finished, Path(job.output.summary).parent)
    announce(headline(job.wildcards.analysis, finished.summary))


run(main)
