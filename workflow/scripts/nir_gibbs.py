"""Train by the Gibbs sampler."""

from _job import Job, run

from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sampling.training import run_gibbs


def main(job: Job) -> None:
    sample, templates = (
        Prepared.read(job.input.sample).sample,
        template_files.read(job.input.templates),
    )
    options = Nir(**job.params.options)
    posterior = run_gibbs(model_of(sample, templates, options), job.params.seed, options.gibbs)
    posterior.write(job.output.posterior)


run(main)
