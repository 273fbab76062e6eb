"""What the rules need to know: each job's inputs and settings, from the checked config."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from candlewick.analysis.options import Analysis, TableAnalysis
from candlewick.analysis.setup import Setup, local_files, pinned_files, require, tables_of
from candlewick.core.paths import OF_FITS, SALT, STAN
from candlewick.data import registry as public
from candlewick.data.options import Combined, Layout, Source
from candlewick.inference.chain import seed_of
from candlewick.models import registry
from candlewick.models.method import Seeds
from candlewick.photometry.salt import releases
from candlewick.photometry.salt.options import OF_CATALOGUE, Photometry
from candlewick.pipeline import sources
from candlewick.pipeline.config import Config
from candlewick.survey.method import SIMULATOR
from candlewick.survey.simulated import ThroughLightCurves

Wildcards = Any  # Snakemake's; the library does not import it

WORK = "results/_work"
LOGS = "results/_logs"


def any_of(names: Iterable[str]) -> str:
    """A wildcard constraint; with no names, one that nothing meets."""
    return "|".join(map(re.escape, names)) or "(?!)"


class Plan:
    def __init__(
        self, given: Mapping[str, Any], use_conda: bool = False, source: str = "config"
    ) -> None:
        self.config = config = Config.parse(dict(given), source)
        self.seeds, self.engine = Seeds(config.seed), config.chosen_engine(use_conda)
        self.remarks, self.analyses = config.remarks(use_conda), config.resolved()
        self.datasets = config.all_datasets()
        self.photometry = {k: v for k, v in self.datasets.items() if isinstance(v, Photometry)}
        for name, one in self.photometry.items():  # an analysis reads the catalogue of its fits
            self.datasets[name] = Source(
                file=f"{SALT}/{name}/catalogue.csv",
                systematics=f"{SALT}/{name}/systematics.csv",
                kind="salt2",
                **one.model_dump(include=OF_CATALOGUE),
            )
        for name, analysis in self.analyses.items():
            named = [(f"analyses.{name}.{key}", path) for key, path in analysis.files()]
            for dataset in (
                k for one in analysis.datasets() for k in tables_of(one, self.datasets)
            ):
                own = local_files(self.datasets[dataset]).items()
                named += [(f"datasets.{dataset}.{role}", path) for role, path in own]
                read = self.needed_by(dataset).get("files", [])
                named += [(f"datasets.{dataset}.options", path) for path in read]
            # A rule makes the catalogues of light-curve fits.
            require(((k, path) for k, path in named if not path.startswith(OF_FITS)), source)
        self.setups = {
            name: Setup.of(name, analysis, self.datasets, config, use_conda)
            for name, analysis in self.analyses.items()
        }

    def analysis(self, wildcards: Wildcards) -> Analysis:
        return self.analyses[wildcards.analysis]

    def _of_table(self, wildcards: Wildcards) -> TableAnalysis:
        analysis = self.analysis(wildcards)
        assert isinstance(analysis, TableAnalysis)
        return analysis

    def setup(self, wildcards: Wildcards) -> Setup:
        return self.setups[wildcards.analysis]

    def served_by(self, rule: str, wanted: Callable[[Analysis], Any] = lambda _: True) -> str:
        """The constraint of a shared rule: analyses whose model has no rule in its place."""
        return any_of(
            name
            for name, analysis in self.analyses.items()
            if rule not in analysis.method.own_rules(analysis.options) and wanted(analysis)
        )

    def of_model(self, model: str) -> str:
        """The constraint of a model's own rule."""
        return any_of(name for name, one in self.analyses.items() if one.model == model)

    def setting(self, key: str) -> Callable[[Wildcards], Any]:
        """One key of a job's analysis. A rule takes just those it uses, so re-runs are exact."""
        return lambda wildcards: self.analysis(wildcards).plain()[key]

    def cuts(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.analysis(wildcards).all_cuts()

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.setup(wildcards).settings()

    def simulation_seed(self, wildcards: Wildcards) -> int:
        return self.seeds.simulation(wildcards.dataset, wildcards.simulator)

    def chain_seed(self, wildcards: Wildcards) -> int:
        """The seed that `inference.fit` would give this chain."""
        return seed_of(self.seeds.fit, int(wildcards.chain) - 1)

    def blinded(self, wildcards: Wildcards) -> dict[str, list[str]]:
        """Which parameters are blinded. The key itself is an input, and never a parameter."""
        return self._of_table(wildcards).blinded()

    def code(self, script: str, *stages: str) -> Callable[[Wildcards], list[str]]:
        """The code of `script`, with that of those hooks of the analysis's model."""
        return lambda wildcards: code_of(script, [self.analysis(wildcards).model], *stages)

    def simulator_code(self, wildcards: Wildcards) -> list[str]:
        maker = registry.simulators()[wildcards.simulator]
        return sorted({*sources.python_code("simulate"), *sources.hook_code(maker, "simulate")})

    def simulator_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        return self.needed_by(wildcards.dataset)

    def needed_by(self, name: str) -> dict[str, list[str]]:
        """What a survey's simulation reads. Gathering a collection leaves it in the cache."""
        if getattr(self.datasets[name], "simulator", None) != SIMULATOR.name:
            return {}
        settings = ThroughLightCurves(**self.datasets[name].plain()["options"])
        fetched = [f"{WORK}/collections/{one}" for one in settings.collections()]
        return {"files": settings.files(), "collections": fetched}

    def pinned(self, wildcards: Wildcards) -> dict[str, Any]:
        """The public files of a dataset or of a probe."""
        probes = {public.folder_of(name): one for name, one in public.probes().items()}
        return pinned_files({**probes, **self.datasets}[wildcards.dataset])

    def collection(self, wildcards: Wildcards) -> dict[str, Any]:
        return public.collections()[wildcards.dataset].plain()

    def notebook(self, wildcards: Wildcards) -> Path:
        return self.analysis(wildcards).method.notebook

    def simulation(self, wildcards: Wildcards) -> dict[str, Any]:
        return dict(self.datasets[wildcards.dataset].plain()["options"])

    def source(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.setup(wildcards).source()

    def dataset_files(self, wildcards: Wildcards) -> dict[str, str]:
        """The inputs of an analysis's table: local files by role, and folders made by rules."""
        analysis = self._of_table(wildcards)
        own = self.files_of(analysis.dataset)
        own |= {"key": analysis.blinding_key} if analysis.blinding_key else {}
        own |= {f"probe_{n}": path for n, path in enumerate(analysis.probe_paths())}
        named = analysis.method.files(analysis.options)
        own |= {f"option_{n}": path for n, path in enumerate(named)}
        for name in public.probes():
            if name in analysis.probes():
                own[name] = f"{WORK}/fetched/{public.folder_of(name)}"
        return own

    def probes(self, wildcards: Wildcards) -> list[Any]:
        """Those whose measurements an analysis's table carries."""
        given = self._of_table(wildcards).probes()
        return [probe if isinstance(probe, str) else probe.plain() for probe in given]

    def files_of(self, name: str) -> dict[str, str]:
        if isinstance(dataset := self.datasets[name], Combined):
            each = {one: self.files_of(one) for one in tables_of(name, self.datasets)}
            return {f"{one}/{k}": path for one, own in each.items() for k, path in own.items()}
        if simulator := getattr(dataset, "simulator", None):
            return {"simulated": f"{WORK}/simulated/{simulator}/{name}"}
        gathered = {"fetched": f"{WORK}/fetched/{name}"} if pinned_files(dataset) else {}
        # Gathering a collection leaves it in the cache, where the table's job finds it.
        needed = releases.collections(dataset) if isinstance(dataset, Source) else []
        return local_files(dataset) | gathered | {k: f"{WORK}/collections/{k}" for k in needed}

    def compiled(self, wildcards: Wildcards) -> str:
        return self.compiled_model(self.analysis(wildcards).model)

    def compiled_model(self, model: str) -> str:
        return f"{WORK}/stan/{self.engine}/{model}"

    def own_program(self, wildcards: Wildcards) -> list[str]:
        """The Stan files of a model that is the user's."""
        paths = sources.stan_code(wildcards.model)
        return [path for path in paths if STAN not in Path(path).parents]

    def takes_threads(self, wildcards: Wildcards) -> bool:
        return self.setup(wildcards).takes_threads()

    def chains(self, wildcards: Wildcards) -> list[str]:
        sampler = self.analysis(wildcards).sampler
        numbers = range(1, sampler.chains + 1) if sampler.method != "laplace" else ()
        return [f"{WORK}/fits/{wildcards.analysis}/chain_{number}.npz" for number in numbers]

    def table(self, wildcards: Wildcards) -> list[str]:
        """The analysis's table, if its model fits one."""
        has_one = isinstance(self.analysis(wildcards), TableAnalysis)
        return [f"{WORK}/fits/{wildcards.analysis}/table.npz"] * has_one

    def fitted(self, wildcards: Wildcards) -> dict[str, str]:
        """The table and the problem of an analysis's posterior, which validation may correct."""
        stem = f"{WORK}/fits/{wildcards.analysis}/"
        stem += "validated_" * bool(self.analysis(wildcards).validated())
        return {name: f"{stem}{name}.npz" for name in ("table", "problem")}

    def started(self, wildcards: Wildcards) -> str:
        """The problem that the chains sample."""
        name = "at_peak" if self.analysis(wildcards).method.starts_at_peak else "problem"
        return f"{WORK}/fits/{wildcards.analysis}/{name}.npz"

    def chain_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """The sampler settings that one chain depends on: adding chains keeps the old ones."""
        return self.analysis(wildcards).sampler.model_dump(exclude={"chains", "max_extensions"})

    def exports(self) -> list[str]:
        tabular = (k for k, v in self.analyses.items() if isinstance(v, TableAnalysis))
        return [f"results/{name}/export" for name in tabular]

    def overlaid(self) -> list[str]:
        """The summaries of the analyses that `overlays` draws."""
        panels = (panel for one in self.config.drawn().values() for panel in one.values())
        names = dict.fromkeys(name for panel in panels for name in panel.values())
        return [f"results/{name}/summary.json" for name in names]

    def stored(self) -> list[str]:
        """What `cw.open` reads. As targets, they are made again if they are deleted."""
        names = ("summary.json", "posterior.nc", "supernovae.csv")
        return [path for name in names for path in self.each(name)]

    def each(self, name: str) -> list[str]:
        """The output `name` of every analysis."""
        return [f"results/{analysis}/{name}" for analysis in self.analyses]


def code_of(script: str, models: Iterable[str], *hooks: str) -> list[str]:
    """The code of `script`, with that of those hooks of each model."""
    of_models = (sources.hook_code(registry.get(model), *hooks) for model in models)
    return sorted(set(sources.python_code(script)).union(*of_models))


_OF_READING = {"light_curves", "calibration", "subsurvey", "sample", "mw_ebv", "vpec"}
_OF_READING |= set(Layout.model_fields)
_BYTES_A_CHUNK, _CHUNKS = 25 * 10**6, (2, 200)  # and the fewest and the most


class SaltPlan:
    """For the rules that fit optical light curves."""

    def __init__(self, plan: Plan) -> None:
        self._datasets, self._usual_chunks = plan.photometry, cache(self._by_size)

    def _dataset(self, wildcards: Wildcards) -> Photometry:
        return self._datasets[wildcards.dataset]

    def pages(self) -> list[str]:
        return [f"{SALT}/{name}/light_curves.html" for name in self._datasets]

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._dataset(wildcards).plain()

    def fitting(self, wildcards: Wildcards) -> dict[str, Any]:
        later = {"chunks", "quality", "mw_scale_error", *OF_CATALOGUE}
        return self._dataset(wildcards).model_dump(mode="json", exclude=later)

    def reading(self, wildcards: Wildcards) -> dict[str, Any]:
        """Only what decides this survey's points, so that other changes do not read it again."""
        keys: dict[str, Any] = dict.fromkeys(("surface", "collection", "metadata"), True)
        keys |= {"surveys": {wildcards.survey: _OF_READING}, "reference": True}
        given = self._dataset(wildcards).model_dump(mode="json", include=keys)
        if given["reference"]:
            named = given["reference"]["surveys"].items()
            given["reference"]["surveys"] = {k: v for k, v in named if k == wildcards.survey}
        return given

    def _collections(self, settings: Photometry) -> list[str]:
        return [f"{WORK}/collections/{name}" for name in settings.collections()]

    def survey_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.photometry.salt import curves

        settings = Photometry(**self.reading(wildcards))
        local = [] if settings.collection else curves.files_of(settings, wildcards.survey)
        return {"files": local, "collections": self._collections(settings)}

    def calibration_files(self, wildcards: Wildcards) -> dict[str, list[str]]:
        from candlewick.photometry.salt import calibration

        settings = self._dataset(wildcards)
        local = [] if settings.collection else calibration.files_of(settings)
        return {"files": local, "collections": self._collections(settings)}

    def curves(self, wildcards: Wildcards) -> list[str]:
        surveys = self._dataset(wildcards).surveys
        return [f"{WORK}/salt/{wildcards.dataset}/curves/{name}.sqlite" for name in surveys]

    def chunks(self, wildcards: Wildcards) -> list[str]:
        numbers = range(self.n_chunks(wildcards))
        return [f"{WORK}/salt/{wildcards.dataset}/chunk_{number}.sqlite" for number in numbers]

    def n_chunks(self, wildcards: Wildcards) -> int:
        return self._dataset(wildcards).chunks or self._usual_chunks(wildcards.dataset)

    def _by_size(self, dataset: str) -> int:
        from candlewick.photometry.salt import curves

        settings = self._datasets[dataset]
        surveys = () if settings.collection else settings.surveys
        paths = {Path(one) for name in surveys for one in curves.files_of(settings, name)}
        size = sum(path.stat().st_size for path in paths if path.is_file())
        return min(max(size // _BYTES_A_CHUNK, _CHUNKS[0]), _CHUNKS[1])

    @staticmethod
    def of_largest(resource: Callable[..., int]) -> Callable[..., int]:
        """For a job that holds one of its input files at a time."""

        def amount(wildcards: Wildcards, input: Iterable[str], attempt: int) -> int:
            return max(resource(wildcards, [one], attempt) for one in input)

        return amount
