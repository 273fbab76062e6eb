"""Build one band's template."""

from _job import Job, run

from candlewick.models.nir.curves import template_files
from candlewick.models.nir.curves.templates import build_template
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.options import Nir


def main(job: Job) -> None:
    name, options = job.wildcards.band, Nir(**job.params.options)
    seen, template = Prepared.read(job.input.sample).sample.observations, None
    if options.template_table and seen.seen_in(name).any():
        template = template_files.from_table(options.template_table, name, options.bands[name])
    elif name in seen.photometry:
        template = build_template(name, options.bands[name], seen)
    template_files.write(job.output.template, name, template)


run(main)
