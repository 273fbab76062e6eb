"""Run one bootstrap replicate."""

from _job import Job, run

from candlewick.inference import engine
from candlewick.inference.options import Sampler
from candlewick.models.nir.cross_validation import replicate
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.templates import read_templates


def main(job: Job) -> None:
    sample = Ingested.read(job.input.sample).sample
    templates, stan = read_templates(job.input.templates), None
    if given := job.params.stan:
        stan = engine.loader(given["engine"], job.input.model[0]), Sampler(**given["sampler"])
    found = replicate(sample, templates, Nir(**job.params.options), stan, job.params.seed)
    found.write(job.output.replicate)


run(main)
