"""The stages of `rules/nir.smk` one after another, with the same seeds."""

from pathlib import Path

from candlewick.core import seeds
from candlewick.inference.options import Sampler
from candlewick.models.method import Services, Settings
from candlewick.models.nir.inputs.passbands import Passbands
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.prediction.trained import FILE_NAME
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.sampling.bootstrap import Replicate
from candlewick.models.nir.sampling.training import run_gibbs
from candlewick.models.nir.stages import ingest, outputs
from candlewick.models.nir.stages.replicate import replicate
from candlewick.models.nir.stages.store import trained_on
from candlewick.models.nir.stages.template import template_of


def run(settings: Settings, services: Services, folder: Path) -> None:
    options, sampler = Nir(**settings["options"]), Sampler(**settings["sampler"])

    def seed(*job: object) -> int:
        return seeds.derive(settings["seed"], *job)

    passbands = Passbands.load(services.collection("hsiao_filters"), options)
    source = settings["source"]
    inputs = ingest.inputs_of(source)
    prepared = ingest.ingest(inputs, source, settings["cuts"], options, passbands, folder)
    services.say(ingest.describe(prepared))
    sample = prepared.sample
    templates = {k: made for k in options.bands if (made := template_of(k, sample, options))}

    model = model_of(sample, templates, options)
    if options.trainer == "gibbs":
        posterior = run_gibbs(model, seed("fit"), options.gibbs)
    else:
        posterior = services.sample("nir", problem_of(model), sampler, seed("fit"))
    posterior.write(folder / "posterior.nc")
    trained, fits = trained_on(prepared, templates, posterior, options, passbands, seed("predict"))
    trained.write(folder / FILE_NAME)

    validation = options.cross_validation
    stan = (services.loader("nir"), sampler) if validation.trainer == "stan" else None

    def one(number: int) -> Replicate:
        return replicate(sample, templates, options, stan, seed("replicate", number))

    replicates = services.each("cross-validation", one, range(1, validation.replicates + 1))
    outputs.write(prepared, trained.predictor, posterior, fits, replicates, settings, folder)
