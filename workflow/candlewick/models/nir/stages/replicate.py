"""One bootstrap replicate, by the trainer that the options name."""

from collections.abc import Mapping
from functools import partial

from candlewick.inference.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.inputs.sample import Sample
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sampling.bootstrap import Replicate, run_replicate
from candlewick.models.nir.sampling.training import run_gibbs, run_stan


def replicate(
    sample: Sample,
    templates: Mapping[str, Template],
    options: Nir,
    stan: tuple[Loader, Sampler] | None,
    seed: int,
) -> Replicate:
    train = partial(run_gibbs, settings=options.gibbs)
    if stan:
        train = partial(run_stan, load_model=stan[0], sampler=stan[1])
    return run_replicate(sample, templates, options, train, seed)
