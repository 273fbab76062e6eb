"""The workflow's config, from which `schemas/config.schema.json` is generated."""

from functools import cache, reduce
from operator import or_
from typing import Annotated, Any, Literal, Self, cast

from pydantic import Discriminator, Field, Tag, create_model, model_validator

from candlewick.analysis.options import Analysis, Name, analysis_of, camel
from candlewick.analysis.setup import Shared, fault
from candlewick.core.options import Options
from candlewick.data import columns
from candlewick.data import registry as public
from candlewick.data.options import Combined, Compilation, LightCurveFiles, Simulated, Source
from candlewick.errors import some
from candlewick.models import registry
from candlewick.models.method import Method
from candlewick.photometry.bayesn.options import Trained
from candlewick.photometry.salt.options import Photometry
from candlewick.studies.options import Calibration

Dataset = Source | LightCurveFiles | Photometry | Simulated | Combined

_TABLES = ("salt2", "distances", "table")  # of what a simulator can make


class Config(Shared):
    """The keys that hold for any set of models. `parse` adds those of the registry's."""

    datasets: dict[Name, Dataset | Trained] = {}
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
    def _tables_can_be_joined(self) -> Self:
        makers = registry.simulators()
        tables = [
            name
            for name, one in self.all_datasets().items()
            if isinstance(one, Source | Photometry)
            or (isinstance(one, Simulated) and makers[one.simulator].data in _TABLES)
        ]
        for name, dataset in self.datasets.items():
            members, key = getattr(dataset, "combine", []), f"datasets.{name}.combine"
            if len({one.dataset for one in members}) < len(members):
                raise ValueError(f"{key}: names a dataset twice; give each once")
            for one in members:
                if one.dataset not in tables:
                    raise ValueError(
                        f"{key}: {one.dataset!r} is no single table; use one of {some(tables, 30)}"
                    )
                if any(columns.is_called(column, ("mb", "x1", "c")) for column in one.cuts):
                    raise ValueError(
                        f"{key}: a model allows for cuts on mb, x1 and c only if they hold for "
                        f"every row; move those of {one.dataset} to the analysis"
                    )
        return self

    @model_validator(mode="after")
    def _analyses_can_run(self) -> Self:
        known = self.all_datasets()
        for name, analysis in self.resolved().items():
            if analysis.dataset not in known:
                raise ValueError(
                    f"analyses.{name}.dataset is {analysis.dataset!r}; define that under "
                    f"`datasets`, or use one of {some(known, 30)}"
                )
            if found := fault(analysis, known):
                raise ValueError(f"analyses.{name}: {found}")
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
        return {
            **public.datasets(),
            **public.simulations(),
            **public.compilations(),
            **{k: v.table(k) if isinstance(v, Trained) else v for k, v in self.datasets.items()},
        }

    def resolved(self) -> dict[str, Analysis]:
        """The analyses to run, each with its whole sampler settings."""
        return {name: self.whole(one) for name, one in self.analyses.items() if one}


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
    if "trained" in keys:
        return "trained"
    if "surveys" in keys or ("surface" in keys and "file" not in keys):
        return "photometry"
    if "combine" in keys:
        return "combined"
    if "light_curves" in keys:
        return "light_curves"
    return "simulated" if "simulator" in keys else "files"


@cache
def _with_models(methods: tuple[Method[Any], ...]) -> type[Config]:
    simulators = {name: one.simulators[name] for name, one in registry.simulators().items()}
    simulated: Any = reduce(or_, (simulated_by(*pair) for pair in simulators.items()))
    datasets: Any = (
        Annotated[Source, Tag("files")]
        | Annotated[LightCurveFiles, Tag("light_curves")]
        | Annotated[Combined, Tag("combined")]
        | Annotated[Photometry, Tag("photometry")]
        | Annotated[Trained, Tag("trained")]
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
