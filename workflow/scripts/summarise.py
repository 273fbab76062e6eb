"""Write an analysis's summary and its tables of supernovae."""

from _job import Job, run

from candlewick.core import files
from candlewick.data.catalogues.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import methods
from candlewick.reporting import csv_text
from candlewick.reporting.summary import add_comparison, summarise


def main(job: Job) -> None:
    settings = job.params.settings
    table, problem = Table.read(job.input.table), Problem.read(job.input.problem)
    posterior = Posterior.read(job.input.posterior)
    options = methods.options(settings["model"], settings["options"])
    stage = methods.stage(settings["model"], "summarise")
    rows = stage.supernovae(table, options, problem, posterior)
    summary = summarise(table, problem, posterior, settings)
    summary["metrics"] |= stage.metrics(rows) if hasattr(stage, "metrics") else {}
    if hasattr(stage, "checks_of_fit"):
        summary["metrics"] |= stage.checks_of_fit(table, problem, posterior, settings)
    for path in job.input.comparison:
        add_comparison(summary, csv_text.read(path, text=["name"]))
    csv_text.write(rows, job.output.supernovae)
    csv_text.write(table.excluded, job.output.excluded)
    files.write_json(job.output.summary, summary)


run(main)
