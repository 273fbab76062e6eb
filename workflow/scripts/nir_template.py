"""Build one band's template."""

from _job import Job, run

from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.templates import template_of, write_template


def main(job: Job) -> None:
    band, sample = job.wildcards.band, Ingested.read(job.input.sample).sample
    template = template_of(band, sample.observations, Nir(**job.params.options))
    write_template(job.output.template, band, template)


run(main)
