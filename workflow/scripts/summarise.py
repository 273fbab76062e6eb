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
    settings = job.params.settings
    options = registry.get(settings["model"]).options(**settings["options"])
    table, problem = Table.read(job.input.table), Problem.read(job.input.problem)
    fitted = Fitted(table, options, problem, Posterior.read(job.input.posterior))
    comparison, left_out = (
        csv_text.read(paths[0], text=["name"]) if paths else None
        for paths in (job.input.comparison, job.input.left_out)
    )
    finished = summary.finish(fitted, settings, comparison, left_out)
    outputs.write_finished(finished, Path(job.output.summary).parent)
    announce(headline(job.wildcards.analysis, finished.summary))


run(main)
