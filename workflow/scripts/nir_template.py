"""Build one band's template."""

from _job import Job, run

from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.options import Nir
from candlewick.models.nir.stages.template import template_of


def main(job: Job) -> None:
    band, sample = job.wildcards.band, Prepared.read(job.input.sample).sample
    template = template_of(band, sample, Nir(**job.params.options))
    template_files.write(job.output.template, band, template)


run(main)
