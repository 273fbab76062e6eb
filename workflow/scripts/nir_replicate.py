"""Run one bootstrap replicate."""

from _job import Job, run

from candlewick.inference import engine
from candlewick.inference.options import Sampler
from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.options import Nir
from candlewick.models.nir.stages.replicate import replicate


def main(job: Job) -> None:
    sample = Prepared.read(job.input.sample).sample
    templates, stan = template_files.read(job.input.templates), None
    if given := job.params.stan:
        stan = engine.loader(given["engine"], job.input.model[0]), Sampler(**given["sampler"])
    found = replicate(sample, templates, Nir(**job.params.options), stan, job.params.seed)
    found.write(job.output.replicate)


run(main)
