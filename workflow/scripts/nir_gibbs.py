"""Train by the Gibbs sampler."""

from _job import Job, run

from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.templates import read_templates


def main(job: Job) -> None:
    sample, templates = Ingested.read(job.input.sample).sample, read_templates(job.input.templates)
    options = Nir(**job.params.options)
    posterior = run_gibbs(model_of(sample, templates, options), job.params.seed, options.gibbs)
    posterior.write(job.output.posterior)


run(main)
