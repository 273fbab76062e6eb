"""Measure the bias of the refits and, if that is asked for, fit again without it."""

from functools import partial

from _job import Job, run, say

from candlewick.core import files
from candlewick.data.table import Table
from candlewick.inference import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted
from candlewick.reporting import csv_text
from candlewick.studies import validation


def main(job: Job) -> None:
    given, load_model = job.params, engine.loader(job.params.engine, job.input.model)
    options = registry.get(given.model).options(**given.options)
    table, problem = Table.read(job.input.table), Problem.read(job.input.problem)
    first = Fitted(table, options, problem, Posterior.read(job.input.posterior))
    members = [row for path in job.input.parts for row in files.read_json(path)["fits"]]
    settings = {"sampler": Sampler(**given.sampler), "seed": given.seed, "threads": job.threads}
    sample = partial(fit, load_model, say=say, **settings)
    fitted, fits = validation.conclude(given.model, first, members, given.correct, sample)
    fitted.table.write(job.output.table)
    fitted.problem.write(job.output.problem)
    csv_text.write(fits, job.output.fits)
    fitted.posterior.write(job.output.posterior)


run(main)
