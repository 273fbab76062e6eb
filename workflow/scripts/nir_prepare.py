"""Turn light curves and templates into Stan data."""

from _job import Job, run

from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.templates import read_templates


def main(job: Job) -> None:
    sample, templates = Ingested.read(job.input.sample).sample, read_templates(job.input.templates)
    problem_of(model_of(sample, templates, Nir(**job.params.options))).write(job.output.problem)


run(main)
