"""Gather the toy models' realisations."""

from _job import Job, announce, run

from candlewick.core import files
from candlewick.inference import engine
from candlewick.models.method import Repeats
from candlewick.models.selection_toys import ensemble
from candlewick.models.selection_toys.fits import first
from candlewick.reporting import csv_text, summary
from candlewick.reporting.summary import headline
from candlewick.studies import comparison


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    posterior, events = first(load_model, Repeats(**job.params.repeats))
    fits = comparison.read(job.input.parts, "fits").sort_values("realisation", kind="stable")
    content = summary.of_simulation(posterior, len(events), job.params.settings)
    summary.add_comparison(content, rows := ensemble.summarise(fits))
    stacked = comparison.read(job.input.parts, "stacked")
    tables = {"fits": fits, "comparison": rows, "stacked": stacked, "supernovae": events}
    for name, one in tables.items():
        csv_text.write(one, job.output[name])
    posterior.write(job.output.posterior)
    files.write_json(job.output.summary, content)
    announce(headline(job.wildcards.analysis, content))


run(main)
