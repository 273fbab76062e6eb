"""The stages of `rules/nir.smk` one after another, with the same seeds."""

from pathlib import Path

from candlewick.core import seeds
from candlewick.inference.options import Sampler
from candlewick.models.method import Services, Settings
from candlewick.models.nir.cross_validation import Replicate, replicate
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.stages import ingest
from candlewick.models.nir.summarise import write_outputs
from candlewick.models.nir.templates import templates_of
from candlewick.models.nir.trained import FILE_NAME, trained_on
from candlewick.photometry.spectral_template import SpectralTemplate


def run(settings: Settings, services: Services, folder: Path) -> None:
    options, sampler = Nir(**settings["options"]), Sampler(**settings["sampler"])

    def seed(*job: object) -> int:
        return seeds.derive(settings["seed"], *job)

    passbands = SpectralTemplate.load(services.collection("hsiao_filters"), options.own_curves())
    source = settings["source"]
    inputs = ingest.inputs_of(source)
    prepared = ingest.ingest(inputs, source, settings["cuts"], options, passbands, folder)
    services.say(ingest.describe(prepared))
    sample = prepared.sample
    templates = templates_of(sample.observations, options)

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
    write_outputs(prepared, trained.predictor, posterior, fits, replicates, settings, folder)
