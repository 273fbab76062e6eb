"""Fit an analysis's table again, with some options changed."""

from _job import Job, run, say

from candlewick.data.catalogues.table import Table
from candlewick.inference.engines import engine
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.beams.options import Beams
from candlewick.models.beams.prepare import prepare


def main(job: Job) -> None:
    problem = prepare(Table.read(job.input.table), Beams(**job.params.options))
    load_model = engine.loader(job.params.engine, job.input.model)
    sampler = Sampler(**job.params.sampler)
    fit(load_model, problem, sampler, job.params.seed, say=say).write(job.output.posterior)


run(main)
