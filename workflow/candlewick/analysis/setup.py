"""A checked analysis with its datasets, seed and engine: from a config, or from keywords."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

from candlewick.analysis.options import Analysis, TableAnalysis, analysis_of
from candlewick.core.options import Options, merge
from candlewick.data import registry as public
from candlewick.data.options import (
    Combined,
    Compilation,
    LightCurveFiles,
    Pinned,
    Simulated,
    Source,
)
from candlewick.data.registry import BaoFiles
from candlewick.errors import InputError
from candlewick.inference.engine import takes_threads
from candlewick.inference.options import Sampler
from candlewick.models import registry
from candlewick.models.method import Seeds
from candlewick.studies.options import Case, Check, KnownSurvey, Observed, OneSurvey, Surveys

FIT = "fit"  # the name of an analysis that keywords describe, and of its dataset
COMPILES = (
    "engine auto chose CmdStan, which takes minutes and up to 5 GB to compile each model once. "
    "`engine: stanli` samples the same posterior sooner."
)

_OF_THE_ANALYSIS = {"cuts", "options", "variants", "ensemble", "reweight", "blinding_key", "note"}
_OF_THE_ANALYSIS |= {"validate", "leave_one_out"}
# Keys whose values are paths, at any depth, and those under which users choose the keys.
_PATHS = {"file", "files", "light_curves", "covariance", "systematics", "metadata", "blinding_key"}
_PATHS |= {"function", "density", "measurements_file", "cov_file", "invcov_file"}
_PATHS |= {"calibrator_distances", "statistical_covariance", "simlib"}
_PATHS_OR_NAMES = {"template_table", "curve", "surface", "calibration", "filter", "phot"}
_PATHS_OR_NAMES |= {"filters", "standard"}
_USERS_KEYS = {"columns", "systematic_groups", "samples", "covariates", "sample_offsets"}

Datasets = Mapping[str, Options]
Listed = tuple[str | None, Source | Simulated]


class Shared(Options):
    """The settings that hold for every analysis."""

    format: Literal[1] = 1
    """The version of this file's format."""
    seed: int = 1
    """Every job's seed derives from this and the job's name."""
    engine: Literal["auto", "stanli", "cmdstan"] = "auto"
    """`auto` is cmdstan under --sdm conda or with CMDSTAN set, and otherwise stanli."""
    sampler: Sampler = Sampler()

    def chosen_engine(self, use_conda: bool = False) -> str:
        if self.engine != "auto":
            return self.engine
        return "cmdstan" if use_conda or os.environ.get("CMDSTAN") else "stanli"

    def remarks(self, use_conda: bool = False) -> tuple[str, ...]:
        return (COMPILES,) * (self.engine == "auto" and self.chosen_engine(use_conda) == "cmdstan")

    def whole(self, analysis: Analysis) -> Analysis:
        """`analysis`, with these sampler settings wherever it has none of its own."""
        own = analysis.sampler.model_dump(exclude_unset=True)
        if not (own.keys() | self.sampler.model_fields_set) & analysis.method.lengths.keys():
            own |= analysis.method.lengths
        return analysis.model_copy(update={"sampler": self.sampler.model_copy(update=own)})


@dataclass(frozen=True)
class Setup:
    """All that decides an analysis's numbers. The rules and `cw.fit` both go by it."""

    name: str
    analysis: Analysis
    datasets: Datasets  # without the analysis's own, if a `Table` was given
    seeds: Seeds
    engine: str
    remarks: tuple[str, ...]
    # The surveys of an ensemble over files, each with its name if it is one of `datasets`.
    listed: tuple[Listed, ...]
    known: tuple[Listed, ...]  # and those of a validation

    @classmethod
    def of(
        cls,
        name: str,
        analysis: Analysis,
        datasets: Datasets,
        shared: Shared,
        use_conda: bool = False,
    ) -> Self:
        seeds, engine = Seeds(shared.seed), shared.chosen_engine(use_conda)
        remarks, repeats = shared.remarks(use_conda), getattr(analysis, "ensemble", None)
        listed, known = (
            tuple(_listed(one, analysis.dataset, datasets))
            for one in (repeats, analysis.validated())
        )
        if len(known) == 1:
            raise InputError("validate: one survey shows no bias. Give two or more.")
        return cls(name, shared.whole(analysis), datasets, seeds, engine, remarks, listed, known)

    def source(self) -> dict[str, Any]:
        dataset = self.datasets.get(self.analysis.dataset)
        found = dataset.plain() if dataset else {}
        for member in found.get("combine", ()):
            member["source"] = self.datasets[member["dataset"]].plain()
        return found

    def settings(self) -> dict[str, Any]:
        """As plain data, for the provenance."""
        shared = {"seed": self.seeds.given, "engine": self.engine, "source": self.source()}
        return self.analysis.plain() | shared

    def takes_threads(self) -> bool:
        """Whether its fits, of any model, may share a process's threads."""
        programs = (registry.get(model).program for model in self.analysis.models())
        return all(takes_threads(self.engine, program) for program in programs)

    def event_sources(self, cases: Iterable[Case]) -> dict[str, Any]:
        """The datasets of simulated events that the weights of those cases need."""
        names = {name for case in cases if case.reweight for name in case.reweight.datasets()}
        return {name: self.datasets[name].plain() for name in sorted(names)}

    def surveys(self) -> list[OneSurvey]:
        """The members of its ensemble. Asking for more changes none of the first."""
        analysis = self.analysis
        if not (isinstance(analysis, TableAnalysis) and isinstance(analysis.ensemble, Surveys)):
            return []
        sources = [source.plain() for _, source in self.listed]
        common = {
            "kind": analysis.table,
            "cuts": analysis.all_cuts(),
            "truth": analysis.ensemble.truth,
            "cases": analysis.cases(),
            "sampler": analysis.sampler,
        }
        return [
            OneSurvey(number=n, source=source, seed=self.seeds.survey(self.name, n), **common)
            for n, source in enumerate(sources or [self.source()] * analysis.ensemble.surveys, 1)
        ]

    def check(self) -> Check:
        assert isinstance(self.analysis, TableAnalysis) and self.analysis.validation
        return Check(case=self.analysis.refitted(), refit=self.analysis.validation.refit)

    def observed(self, source: Mapping[str, Any] | None = None) -> Observed:
        """`source` is that of a `Table` which was given."""
        given = self.analysis.validated()
        assert given
        return Observed(conditions=given.conditions, source=dict(source or self.source()))

    def known_surveys(self) -> list[KnownSurvey]:
        """The members of its validation. Asking for more changes none of the first."""
        if not (given := self.analysis.validated()):
            return []
        common = {
            "kind": self.analysis.table,
            "cuts": self.analysis.all_cuts(),
            "truth": given.truth,
        }
        own: list[dict[str, Any]] = [{"source": one.plain(), **common} for _, one in self.known]
        return [
            KnownSurvey(number=number, seed=self.seeds.validation(number), **one)
            for number, one in enumerate(own or [{}] * given.surveys, 1)
        ]


def _listed(ensemble: Any, dataset: str, datasets: Datasets) -> Iterable[Listed]:
    if not isinstance(ensemble, Surveys):
        return
    for name in ensemble.datasets:
        source = datasets[name]
        assert isinstance(source, Source | Simulated)
        yield name, source
    main = datasets.get(dataset)
    for path in LightCurveFiles(light_curves=ensemble.files).paths():
        like = main if isinstance(main, Source) else Source(file=path)
        yield None, like.model_copy(update={"file": path})


@dataclass(frozen=True)
class Keywords:
    """The settings of `cw.fit` or of `fit --set`, sorted by what they describe."""

    shared: dict[str, Any]
    dataset: dict[str, Any]
    analysis: dict[str, Any]

    @classmethod
    def of(cls, model: str, given: Mapping[str, Any]) -> Self:
        """A key that is known nowhere else is an option of the model."""
        takes_curves = registry.get(model).data == "light_curves"
        dataset_keys = set((LightCurveFiles if takes_curves else Source).model_fields)
        if takes_curves:
            dataset_keys.remove("filters")  # the model keeps them for its predictions
        shared: dict[str, Any] = {}
        dataset: dict[str, Any] = {}
        analysis: dict[str, Any] = {"dataset": FIT, "model": model, "options": {}}
        for key, value in given.items():
            if key in ("seed", "engine", "sampler"):
                merge(shared, {key: value})
            elif key == "method":
                merge(shared, {"sampler": {key: value}})
            elif key in _OF_THE_ANALYSIS:
                merge(analysis, {key: value})
            elif key in dataset_keys and not (isinstance(value, bool) and key in _PATHS):
                dataset[key] = value  # but `systematics: false` is an option
            else:
                merge(analysis, {"options": {key: value}})
        return cls(shared, anchored(dataset), anchored(analysis))

    def with_file(self, file: str | list[str]) -> dict[str, Any]:
        """The dataset's keys, with the path of what is fitted."""
        key = "light_curves" if self._takes_curves() else "file"
        return {key: anchored(file, key), **self.dataset}

    def checked(self, file: Any, where: str) -> Setup:
        """`file` is None for a `Table`, which has been read. `where` starts any complaint."""
        shared = Shared.parse(self.shared, where)
        analysis = analysis_of(registry.get(self.analysis["model"])).parse(self.analysis, where)
        datasets: dict[str, Options] = {**public.datasets(), **public.simulations()}
        if file is not None:
            form = LightCurveFiles if self._takes_curves() else Source
            datasets[FIT] = form.parse(self.with_file(file), where)
        if found := fault(shared.whole(analysis), datasets):
            raise InputError(f"{where}: {found}")
        require([*analysis.files(), *local_files(datasets.get(FIT)).items()], where)
        return Setup.of(FIT, analysis, datasets, shared)

    def _takes_curves(self) -> bool:
        return registry.get(self.analysis["model"]).data == "light_curves"


def anchored(value: Any, key: str = "") -> Any:
    """With absolute paths, which hold in whatever folder the fit runs."""
    if isinstance(value, dict) and key not in _USERS_KEYS:
        return {name: anchored(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [anchored(inner, key) for inner in value]
    if isinstance(value, str) and (
        key in _PATHS or (key in _PATHS_OR_NAMES and Path(value).exists())
    ):
        return str(Path(value).absolute())
    return value


def _locations(dataset: Options | None) -> Mapping[str, Any]:
    return dataset.locations() if isinstance(dataset, Source | BaoFiles) else {}


def tables_of(name: str, datasets: Datasets) -> list[str]:
    """The datasets that are read for this one: those that it combines, or else itself."""
    dataset = datasets[name]
    return [one.dataset for one in dataset.combine] if isinstance(dataset, Combined) else [name]


def local_files(dataset: Options | None) -> dict[str, str]:
    """Role -> path, for the user's own files of a table."""
    return {role: place for role, place in _locations(dataset).items() if isinstance(place, str)}


def pinned_files(dataset: Options) -> dict[str, Any]:
    """Where each public file goes within the dataset's folder -> how it is pinned."""
    places = _locations(dataset).items()
    return {f"{role}/{one.name}": one.plain() for role, one in places if isinstance(one, Pinned)}


def require(named: Iterable[tuple[str, str]], where: str) -> None:
    """Refuse the first key whose file is missing."""
    for key, path in named:
        if not Path(path).is_file():
            raise InputError(
                f"{where}: {key}: there is no file {path}. "
                "Give its path from the folder that you run in."
            )


def fault(analysis: Analysis, datasets: Datasets) -> str:
    """Why `analysis` cannot run on these datasets, if it cannot."""
    repeats = getattr(analysis, "ensemble", None), analysis.validated()
    surveys = [name for one in repeats for name in getattr(one, "datasets", ())]
    for other in analysis.datasets()[1:]:
        if not isinstance(datasets.get(other), Source | Simulated if other in surveys else Source):
            return f"it names the dataset {other!r}; define that under `datasets`, with its `file`"
    if found := _mismatch(analysis, datasets.get(analysis.dataset)):
        return f"its dataset {found}"
    ways = [(case.model, case.sampler.get("method")) for case in analysis.cases().values()]
    for model, way in ways or [(analysis.model, None)]:
        if (way or analysis.sampler.method) == "laplace" and not registry.get(model).takes_laplace:
            able = " and ".join(k for k, v in registry.methods().items() if v.takes_laplace)
            return f"only {able} takes `method: laplace`; use nuts"
    return ""


def _mismatch(analysis: Analysis, dataset: Options | None) -> str:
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
    repeats = getattr(analysis, "ensemble", None), analysis.validated()
    if isinstance(dataset, Combined) and any(getattr(one, "files", None) for one in repeats):
        return "is made of several, so it cannot say how to read `files`; list them as `datasets`"
    has_own = isinstance(dataset, Source) and (
        dataset.covariance or dataset.systematics or dataset.published_systematics
    )
    if has_own and (given := analysis.validated()) and given.files:
        return (
            "has a covariance or systematics, which belong to one file. In place of "
            "`validate.files`, define a dataset for each, and list those as `datasets`"
        )
    return _unrepeatable(analysis, dataset) or method.mismatch(analysis.options, simulator)


def _unrepeatable(analysis: Analysis, dataset: Options | None) -> str:
    if not (ensemble := getattr(analysis, "ensemble", None)):
        return ""
    simulator, own = getattr(dataset, "simulator", None), list(analysis.method.simulators)
    if not isinstance(ensemble, Surveys):  # the model's own, of its last simulator
        needs = f"cannot be repeated; this `ensemble` needs one with `simulator: {own[-1]}`"
        return "" if simulator == own[-1] else needs
    if ensemble.files and simulator:
        return "is simulated; `ensemble.files` needs one with a `file`, to say how to read them"
    if (
        ensemble.files
        and isinstance(dataset, Source)
        and (dataset.covariance or dataset.systematics)
    ):
        return (
            "has a covariance or systematics, which belong to one file. In place of "
            "`ensemble.files`, define a dataset for each, and list those as `datasets`"
        )
    if not (simulator or ensemble.truth):
        example = f"`simulator: {own[0]}`" if own else "a `simulator`"
        return f"cannot be repeated; an `ensemble` needs one with {example}, or a list of `files`"
    return ""
