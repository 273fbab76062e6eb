"""Run one bootstrap replicate."""

from functools import partial

from _job import Job, run

from candlewick.inference.engines import engine
from candlewick.inference.options import Sampler
from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sampling.bootstrap import run_replicate
from candlewick.models.nir.sampling.training import run_gibbs, run_stan


def main(job: Job) -> None:
    sample, templates = (
        Prepared.read(job.input.sample).sample,
        template_files.read(job.input.templates),
    )
    options = Nir(**job.params.options)
    train = partial(run_gibbs, settings=options.gibbs)
    if stan := job.params.stan:
        load_model = engine.loader(stan["engine"], job.input.model[0])
        train = partial(run_stan, load_model=load_model, sampler=Sampler(**stan["sampler"]))
    run_replicate(sample, templates, options, train, job.params.seed).write(job.output.replicate)


run(main)
