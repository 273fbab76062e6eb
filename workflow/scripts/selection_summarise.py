"""Gather the toy models' realisations."""

from pathlib import Path

from _job import Job, announce, run

from candlewick.analysis import outputs
from candlewick.inference import engine
from candlewick.models.method import Repeats
from candlewick.models.selection_toys import ensemble
from candlewick.reporting.summary import headline
from candlewick.studies import comparison


def main(job: Job) -> None:
    given, load_model = job.params, engine.loader(job.params.engine, job.input.model)
    fits, stacked = (comparison.read(job.input.parts, name) for name in ("fits", "stacked"))
    finished = ensemble.finish(load_model, Repeats(**given.repeats), given.settings, fits, stacked)
    finished.posterior.write(job.output.posterior)
    outputs.write_finished(finished, Path(job.output.summary).parent)
    announce(headline(job.wildcards.analysis, finished.summary))


run(main)
