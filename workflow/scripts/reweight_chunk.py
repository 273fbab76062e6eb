"""Weigh one share of the draws."""

from _job import Job, run

from candlewick.data.download.locations import event_lists
from candlewick.inference.engines import engine
from candlewick.inference.posterior import Posterior
from candlewick.studies.reweighting import Reweighter


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model)
    lists = event_lists(job.params.events, job.input.events)
    stage = Reweighter.read(job.input.table, job.input.problem, job.params, load_model, lists)
    stage.chunk(Posterior.read(job.input.tuned), int(job.wildcards.part)).write(job.output.weights)


run(main)
