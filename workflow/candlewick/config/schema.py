"""The workflow's config, from which `schemas/config.schema.json` is generated."""

from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Discriminator, Field, Tag, create_model, model_validator

from candlewick.analysis.options import Analysis, Name, TableAnalysis, analysis_of, camel
from candlewick.core.options import Options
from candlewick.data import registry as public
from candlewick.data.options import Compilation, LightCurveFiles, Source
from candlewick.errors import some
from candlewick.inference.options import Sampler
from candlewick.models import registry
from candlewick.models.method import Method
from candlewick.photometry.salt.options import Photometry
from candlewick.studies.options import Calibration, Surveys


class Simulated(Options):
    simulator: str
    options: Options


Dataset = Source | LightCurveFiles | Photometry | Simulated


class Config(Options):
    """The keys that hold for any set of models. `parse` adds those of the registry's."""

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
    overlays: dict[Name, dict[str, dict[str, Name]] | None] = {}
    """Figures of the w0-wa plane: name -> a panel's title -> a contour's label -> analysis."""
    calibration: Calibration = Field(default_factory=Calibration)
    """The target of that name."""

    @classmethod
    def parse(cls, given: Any, source: str) -> Self:
        if cls is Config:
            return cast(Self, whole_config().parse(given, source))
        return super().parse(given, source)

    @model_validator(mode="after")
    def _analyses_can_run(self) -> Self:
        known = self.all_datasets()
        for name, analysis in self.resolved().items():
            if analysis.dataset not in known:
                raise ValueError(
                    f"analyses.{name}.dataset is {analysis.dataset!r}; define that under "
                    f"`datasets`, or use one of {some(known, 30)}"
                )
            for other in analysis.datasets()[1:]:
                if not isinstance(known.get(other), Source):
                    raise ValueError(
                        f"analyses.{name} names the dataset {other!r}; define that under "
                        "`datasets`, with its `file`"
                    )
            if fault := _mismatch(analysis, known[analysis.dataset]):
                raise ValueError(f"analyses.{name}: the dataset {analysis.dataset} {fault}")
            cases = analysis.cases().values() if isinstance(analysis, TableAnalysis) else ()
            ways = [(case.model, case.sampler.get("method")) for case in cases]
            for model, way in ways or [(analysis.model, None)]:
                way = way or analysis.sampler.method
                if way == "laplace" and not registry.get(model).takes_laplace:
                    able = " and ".join(k for k, v in registry.methods().items() if v.takes_laplace)
                    raise ValueError(
                        f"analyses.{name}: only {able} takes `method: laplace`; use nuts"
                    )
        return self

    @model_validator(mode="after")
    def _overlays_can_be_drawn(self) -> Self:
        for figure, panels in self.drawn().items():
            for name in (name for panel in panels.values() for name in panel.values()):
                if not (analysis := self.analyses.get(name)):
                    raise ValueError(f"overlays.{figure}: define {name} under `analyses`")
                options = analysis.options.plain()
                is_binned = options.get("distance_bins") or options.get("distances") == "bins"
                if is_binned or not options.get("cosmology", "").endswith("w0wa"):
                    raise ValueError(
                        f"overlays.{figure}: {name} does not fit wa; give it `cosmology: flat_w0wa`"
                    )
        return self

    def drawn(self) -> dict[str, dict[str, dict[str, str]]]:
        """`overlays`, without the analyses that null removes or anything that is then empty."""
        removed = {name for name, analysis in self.analyses.items() if not analysis}
        found: dict[str, dict[str, dict[str, str]]] = {}
        for figure, panels in self.overlays.items():
            for title, panel in (panels or {}).items():
                if kept := {label: name for label, name in panel.items() if name not in removed}:
                    found.setdefault(figure, {})[title] = kept
        return found

    def all_datasets(self) -> dict[str, Dataset | Compilation]:
        return {**public.datasets(), **public.compilations(), **self.datasets}

    def resolved(self) -> dict[str, Analysis]:
        """The analyses to run, each with its whole sampler settings."""
        return {
            name: analysis.model_copy(update={"sampler": self._sampler(analysis.sampler)})
            for name, analysis in self.analyses.items()
            if analysis
        }

    def _sampler(self, own: Sampler) -> Sampler:
        return self.sampler.model_copy(update=own.model_dump(exclude_unset=True))


def _mismatch(analysis: Analysis, dataset: Dataset | Compilation) -> str:
    method, simulator = analysis.method, getattr(dataset, "simulator", None)
    maker = registry.simulators()[simulator] if simulator else None
    for one in (method, maker):
        if one and one.data == "toy" and maker is not method:
            pair = f"`model: {one.name}` goes with `simulator: {next(iter(one.simulators))}`"
            return f"does not suit the model; {pair}"
    holds_curves = isinstance(dataset, LightCurveFiles | Compilation)
    holds_curves |= bool(maker and maker.data == "light_curves")
    if holds_curves and method.data != "light_curves":
        return "holds light curves, which need `model: nir`"
    if method.data == "light_curves" and not holds_curves:
        return "holds no light curves; name its files under `light_curves`"
    return _unrepeatable(analysis, simulator) or method.mismatch(analysis.options, simulator)


def _unrepeatable(analysis: Analysis, simulator: str | None) -> str:
    ensemble, own = getattr(analysis, "ensemble", None), list(analysis.method.simulators)
    if not ensemble:
        return ""
    if not isinstance(ensemble, Surveys):  # the model's own, of its last simulator
        needs = f"cannot be repeated; this `ensemble` needs one with `simulator: {own[-1]}`"
        return "" if simulator == own[-1] else needs
    if ensemble.files and simulator:
        return "is simulated; `ensemble.files` needs one with a `file`, to say how to read them"
    if not (simulator or ensemble.truth):
        example = f"`simulator: {own[0]}`" if own else "a `simulator`"
        return f"cannot be repeated; an `ensemble` needs one with {example}, or a list of `files`"
    return ""


def whole_config() -> type[Config]:
    """`Config` with the forms of every registered model and simulator."""
    return _with_models(tuple(registry.methods().values()))


@cache
def simulated_by(simulator: str, options: type[Options]) -> type[Simulated]:
    fields: dict[str, Any] = {
        "simulator": (Literal[simulator], ...),
        "options": (options, Field({}, validate_default=True)),
    }
    return create_model(f"{camel(simulator)}Simulation", __base__=Simulated, **fields)


def _dataset_form(given: Any) -> str:
    keys = given if isinstance(given, dict) else getattr(given, "__dict__", {})
    if "surface" in keys or "surveys" in keys:
        return "photometry"
    if "light_curves" in keys:
        return "light_curves"
    return "simulated" if "simulator" in keys else "files"


@cache
def _with_models(methods: tuple[Method[Any], ...]) -> type[Config]:
    simulators = dict(pair for method in methods for pair in method.simulators.items())
    simulated: Any = reduce(or_, (simulated_by(*pair) for pair in simulators.items()))
    datasets: Any = (
        Annotated[Source, Tag("files")]
        | Annotated[LightCurveFiles, Tag("light_curves")]
        | Annotated[Photometry, Tag("photometry")]
        | Annotated[Annotated[simulated, Discriminator("simulator")], Tag("simulated")]
    )
    analyses: Any = reduce(or_, map(analysis_of, methods))
    forms: dict[str, Any] = {
        "datasets": Annotated[datasets, Discriminator(_dataset_form)],
        "analyses": Annotated[analyses, Discriminator("model")] | None,
    }
    fields: dict[str, Any] = {
        key: (dict[Name, form], Config.model_fields[key])  # type: ignore[valid-type]
        for key, form in forms.items()
    }
    return create_model("Config", __base__=Config, __doc__="A Candlewick config.", **fields)
