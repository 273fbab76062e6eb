"""Turn light curves and templates into Stan data."""

from _job import Job, run

from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.prepare import problem_of


def main(job: Job) -> None:
    sample, templates = (
        Prepared.read(job.input.sample).sample,
        template_files.read(job.input.templates),
    )
    problem_of(model_of(sample, templates, Nir(**job.params.options))).write(job.output.problem)


run(main)
