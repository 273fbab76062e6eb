"""`model: nir`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from candlewick.inference.options import Sampler
from candlewick.models.method import Finished, Method, Services, Settings, lazily
from candlewick.models.nir.options import Nir, Survey

if TYPE_CHECKING:
    from candlewick.data.options import LightCurveFiles


class NirMethod(Method[Nir]):
    name = "nir"
    options = Nir
    data = "light_curves"
    simulators = {"nir": Survey}
    calibrated_by = "own sampler"

    figures = lazily("candlewick.models.nir.plot.figures")
    simulate = lazily("candlewick.models.nir.simulate.simulate")
    studies = lazily("candlewick.models.nir.calibration.studies")
    trials = lazily("candlewick.models.nir.calibration.trials")

    def own_rules(self, options: Nir) -> Collection[str]:
        return ["table", "prepare", "summarise", *["posterior"] * (options.trainer == "gibbs")]

    def files(self, options: Nir) -> Sequence[str]:
        return options.own_files()

    def mismatch(self, options: Nir, simulator: str | None) -> str:
        if simulator and options.k_correction:
            return "is simulated in the rest frame; set `k_correction` to false"
        return ""

    def run(
        self, source: LightCurveFiles, options: Nir, settings: Settings, services: Services
    ) -> Finished:
        from candlewick.models.nir.cross_validation import replicate
        from candlewick.models.nir.gibbs import run_gibbs
        from candlewick.models.nir.model import model_of
        from candlewick.models.nir.prepare import problem_of
        from candlewick.models.nir.reading import Inputs, training_set
        from candlewick.models.nir.summarise import summarise
        from candlewick.models.nir.templates import templates_of
        from candlewick.models.nir.trained import FILE_NAME, trained_on
        from candlewick.photometry.spectral_template import SpectralTemplate

        seeds, cuts, sampler = services.seeds, settings["cuts"], Sampler(**settings["sampler"])
        spectra = SpectralTemplate.load(services.collection("hsiao_filters"), options.own_curves())
        prepared, listed = training_set(Inputs(source), cuts, options, spectra, services.say)
        templates = templates_of(prepared.sample.observations, options)
        model = model_of(prepared.sample, templates, options)
        if options.trainer == "gibbs":
            posterior = run_gibbs(model, seeds.fit, options.gibbs)
        else:
            posterior = services.sample(self.name, problem_of(model), sampler, seeds.fit)
        trained, fits = trained_on(prepared, templates, posterior, options, spectra, seeds.predict)

        validation = options.cross_validation
        stan = (services.loader(self.name), sampler) if validation.trainer == "stan" else None
        replicates = services.each(
            "cross-validation",
            lambda n: replicate(prepared.sample, templates, options, stan, seeds.replicate(n)),
            range(1, validation.replicates + 1),
        )
        done = summarise(prepared, trained.predictor, posterior, fits, replicates, settings)
        return replace(done, further={**listed, FILE_NAME: trained, **done.further})


METHOD = NirMethod()
