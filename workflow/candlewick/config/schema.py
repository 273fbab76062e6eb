"""The workflow's config, from which `schemas/config.schema.json` is generated."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from candlewick.config.config_unity import Case, Surveys
from candlewick.core.options import Options
from candlewick.cosmology import FREE_PARAMETERS
from candlewick.data import registry
from candlewick.data.columns import Kind
from candlewick.data.options import Compilation, LightCurveFiles, Range, Source
from candlewick.errors import InputError
from candlewick.inference.options import Sampler
from candlewick.models.beams import options as beams
from candlewick.models.chi2.options import Chi2
from candlewick.models.nir import options as nir
from candlewick.models.tripp.options import Tripp
from candlewick.models.unity.options import Survey, Unity
from candlewick.selection.options import Reweighting, Toy, ToyFits
from candlewick.studies.calibration.options import Calibration

# Names become folders, and those that start with an underscore are the workflow's own.
NAME = r"[A-Za-z0-9][A-Za-z0-9_-]*"
Name = Annotated[str, Field(pattern=f"^{NAME}$")]


class UnitySimulation(Options):
    simulator: Literal["unity"]
    options: Survey = Survey()


class NirSimulation(Options):
    simulator: Literal["nir"]
    options: nir.Survey = nir.Survey()


class BeamsSimulation(Options):
    simulator: Literal["beams"]
    options: beams.Survey = beams.Survey()


class ToySimulation(Options):
    simulator: Literal["beams_toy"]
    options: beams.Toy = beams.Toy()


class SelectionSimulation(Options):
    simulator: Literal["selection"]
    options: Toy = Toy()


def _dataset_form(given: Any) -> str:
    keys = given if isinstance(given, dict) else getattr(given, "__dict__", {})
    if "light_curves" in keys:
        return "light_curves"
    return "simulated" if "simulator" in keys else "files"


Simulation = Annotated[
    UnitySimulation | NirSimulation | BeamsSimulation | ToySimulation | SelectionSimulation,
    Discriminator("simulator"),
]
Dataset = Annotated[
    Annotated[Source, Tag("files")]
    | Annotated[LightCurveFiles, Tag("light_curves")]
    | Annotated[Simulation, Tag("simulated")],
    Discriminator(_dataset_form),
]


class _Analysis(Options):
    table: ClassVar[Kind | None] = None  # None takes either kind

    dataset: str
    """A name from `datasets`, or from the registry."""
    cuts: dict[str, Range] = {}
    """Column -> the range to keep."""
    sampler: Sampler = Sampler()
    """Overrides the top-level `sampler`, key by key."""

    def datasets(self) -> list[str]:
        return [self.dataset]

    def files(self) -> list[tuple[str, str]]:
        """Keys that name local files other than the datasets', each with its file."""
        return []


class _Cosmological(_Analysis):
    blinding_key: str | None = None
    """A file that holds a secret phrase. With one, the cosmology comes out wrong on purpose."""

    def files(self) -> list[tuple[str, str]]:
        return [("blinding_key", self.blinding_key)] if self.blinding_key else []

    @model_validator(mode="after")
    def _something_is_blinded(self) -> Self:
        options = self.plain()["options"]
        pinned = options.get("cosmology_prior", {}).keys()
        if self.blinding_key and pinned >= set(FREE_PARAMETERS[options["cosmology"]]):
            raise ValueError("a parameter with a cosmology_prior is not blinded; leave one free")
        return self


class UnityAnalysis(_Cosmological):
    table = "salt2"
    model: Literal["unity"]
    options: Unity = Unity()
    reweight: Reweighting | None = None
    """Correct the fit to the exact selection efficiency."""
    variants: dict[Name, dict[str, Any]] = {}
    """Name -> the options that a further fit replaces, and its `model`, `cuts` or `reweight`."""
    ensemble: Surveys | None = None
    """Repeat a `unity` simulation, for the bias and coverage of the fit and of its variants."""

    def cases(self) -> dict[str, Case]:
        """The main fit, and each variant."""
        main = Case(reweight=self.reweight, options=self.options.plain())
        others = {k: Case.of(self.options, v, f"variants.{k}") for k, v in self.variants.items()}
        return {"main": main, **others}

    def _reweightings(self) -> list[Reweighting]:
        return [case.reweight for case in self.cases().values() if case.reweight]

    def datasets(self) -> list[str]:
        return [self.dataset, *(name for one in self._reweightings() for name in one.datasets())]

    def files(self) -> list[tuple[str, str]]:
        paths = (path for one in self._reweightings() for path in one.files())
        return [*super().files(), *((f"reweight ({path})", path) for path in paths)]

    @model_validator(mode="after")
    def _further_fits_are_valid(self) -> Self:
        if "main" in self.variants:
            raise ValueError("call no variant `main`")
        try:
            replaces_selection = any(one.selection for one in self._reweightings())
        except InputError as error:
            raise ValueError(str(error)) from None
        if self.blinding_key and (self.ensemble or replaces_selection):
            raise ValueError(
                "`ensemble` and `reweight.selection` need true magnitudes; remove `blinding_key`"
            )
        return self


class SelectionAnalysis(_Analysis):
    model: Literal["selection"]
    options: ToyFits = ToyFits()


class TrippAnalysis(_Cosmological):
    table = "salt2"
    model: Literal["tripp"]
    options: Tripp = Tripp()


class Chi2Analysis(_Cosmological):
    table = "distances"
    model: Literal["chi2"]
    options: Chi2 = Chi2()


class NirAnalysis(_Analysis):
    model: Literal["nir"]
    options: nir.Nir = nir.Nir()


class BeamsAnalysis(_Cosmological):
    model: Literal["beams"]
    options: beams.Beams = beams.Beams()
    variants: dict[Name, dict[str, Any]] = {}
    """Name -> the options that a further fit to the same table replaces."""
    ensemble: beams.Ensemble | None = None
    """Repeat a `beams_toy` simulation through the cases of the 2007 paper."""

    def fits(self) -> dict[str, beams.Beams]:
        """The options of the main fit, and of each variant."""
        changed = {
            name: beams.Beams.parse(self.options.plain() | changes, f"variants.{name}")
            for name, changes in self.variants.items()
        }
        return {"main": self.options, **changed}

    @model_validator(mode="after")
    def _further_fits_are_valid(self) -> Self:
        if "main" in self.variants or (self.variants and self.ensemble):
            raise ValueError("call no variant `main`, and give `variants` or `ensemble`, not both")
        try:
            self.fits()
        except InputError as error:
            raise ValueError(str(error)) from None
        if self.ensemble and self.options.distances != "constant":
            raise ValueError("an `ensemble` has one bin, so set options.distances to constant")
        return self


Analysis = Annotated[
    UnityAnalysis | TrippAnalysis | Chi2Analysis | NirAnalysis | BeamsAnalysis | SelectionAnalysis,
    Discriminator("model"),
]


def _mismatch(analysis: Analysis, dataset: Dataset | Compilation) -> str:
    simulator = getattr(dataset, "simulator", None)
    repeatable = "beams_toy" if isinstance(analysis, BeamsAnalysis) else "unity"
    if getattr(analysis, "ensemble", None) and simulator != repeatable:
        return f"cannot be repeated; an `ensemble` needs one with `simulator: {repeatable}`"
    if (analysis.model == "selection") != (simulator == "selection"):
        return "does not suit the model; `model: selection` goes with `simulator: selection`"
    light_curves = isinstance(dataset, LightCurveFiles | Compilation | NirSimulation)
    if not isinstance(analysis, NirAnalysis):
        return "holds light curves, which need `model: nir`" if light_curves else ""
    corrected = analysis.options.k_correction or analysis.options.milky_way
    if isinstance(dataset, NirSimulation) and corrected:
        return "is simulated in the rest frame; set `k_correction` and `milky_way` to false"
    return "" if light_curves else "holds no light curves; name its files under `light_curves`"


class Config(Options):
    format: Literal[1] = 1
    """The version of this file's format."""
    seed: int = 1
    """Every job's seed derives from this and the job's name."""
    engine: Literal["auto", "stanli", "cmdstan"] = "auto"
    """`auto` is cmdstan under --sdm conda or with CMDSTAN set, and otherwise stanli."""
    sampler: Sampler = Sampler()
    datasets: dict[Name, Dataset] = {}
    """Your own files, and simulations."""
    analyses: dict[Name, Analysis | None]
    """Name -> analysis; null removes one that an earlier config file defined."""
    calibration: Calibration = Calibration()
    """The target of that name."""

    @model_validator(mode="after")
    def _analyses_can_run(self) -> Self:
        known = self.all_datasets()
        for name, analysis in self.analyses.items():
            if analysis and analysis.dataset not in known:
                raise ValueError(
                    f"analyses.{name}.dataset is {analysis.dataset!r}; define that under "
                    f"`datasets`, or use one of {', '.join(known)}"
                )
            for events in analysis.datasets()[1:] if analysis else ():
                if not isinstance(known.get(events), Source):
                    raise ValueError(
                        f"analyses.{name}.reweight: `events` is {events!r}; define that under "
                        "`datasets`, with its `file`"
                    )
            if analysis and (fault := _mismatch(analysis, known[analysis.dataset])):
                raise ValueError(f"analyses.{name}: the dataset {analysis.dataset} {fault}")
        for name, analysis in self.resolved().items():
            if analysis.sampler.method == "laplace" and analysis.model != "beams":
                raise ValueError(f"analyses.{name}: only beams takes `method: laplace`; use nuts")
        return self

    def all_datasets(self) -> dict[str, Dataset | Compilation]:
        return {**registry.datasets(), **registry.compilations(), **self.datasets}

    def resolved(self) -> dict[str, Analysis]:
        """The analyses to run, each with its whole sampler settings."""
        return {
            name: analysis.model_copy(update={"sampler": self._sampler(analysis.sampler)})
            for name, analysis in self.analyses.items()
            if analysis
        }

    def _sampler(self, own: Sampler) -> Sampler:
        return self.sampler.model_copy(update=own.model_dump(exclude_unset=True))
