"""What the rules need to know: each job's inputs and settings, from the checked config."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from candlewick.config.schema import Analysis, Config
from candlewick.core import seeds
from candlewick.core.paths import WORKFLOW
from candlewick.cosmology import FREE_PARAMETERS
from candlewick.data import registry
from candlewick.data.options import Pinned, Source
from candlewick.errors import InputError
from candlewick.models.methods import module_of
from candlewick.pipeline import sources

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
        self.config = Config.parse(dict(given), source)
        self.analyses = self.config.resolved()
        self.datasets = self.config.all_datasets()
        self.engine: str = self.config.engine
        if self.engine == "auto":
            self.engine = "cmdstan" if use_conda or os.environ.get("CMDSTAN") else "stanli"
        for name, analysis in self.analyses.items():
            named = {f"analyses.{name}.{key}": path for key, path in analysis.files()}
            for dataset in analysis.datasets():
                named |= {
                    f"datasets.{dataset}.{k}": v
                    for k, v in self._locations(dataset).items()
                    if isinstance(v, str)
                }
            for key, place in named.items():
                if not Path(place).is_file():
                    raise InputError(
                        f"{source}: {key}: there is no file {place}. "
                        "Give its path from the folder that you run in."
                    )

    def _locations(self, name: str) -> dict[str, str | Pinned]:
        dataset = self.datasets[name]
        return dataset.locations() if isinstance(dataset, Source) else {}

    def analysis(self, wildcards: Wildcards) -> Analysis:
        return self.analyses[wildcards.analysis]

    def setting(self, key: str) -> Callable[[Wildcards], Any]:
        """One key of a job's analysis. A rule takes just those it uses, so re-runs are exact."""
        return lambda wildcards: self.analysis(wildcards).plain()[key]

    def settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """Everything that decides an analysis, for its provenance."""
        shared = {"seed": self.config.seed, "engine": self.engine}
        return self.analysis(wildcards).plain() | shared | {"source": self.source(wildcards)}

    def seed(self, job: str) -> Callable[[Wildcards], int]:
        """A seed from the config's, the word `job` and the job's wildcards."""
        return lambda wildcards: seeds.derive(self.config.seed, job, *sorted(wildcards.items()))

    def analysis_seed(self, job: str) -> Callable[[Wildcards], int]:
        """One seed for all the jobs that share an analysis's work."""
        return lambda wildcards: self.seed(job)({"analysis": wildcards.analysis})

    def blinding(self, wildcards: Wildcards) -> dict[str, list[str]] | None:
        """Which parameters are blinded. The key itself is an input, and never a parameter."""
        settings = self.analysis(wildcards).plain()
        if not settings.get("blinding_key"):
            return None
        options = settings["options"]
        free = list(FREE_PARAMETERS[options["cosmology"]])
        return {"free": free, "spared": list(options.get("cosmology_prior", ()))}

    def code(self, script: str, *stages: str) -> Callable[[Wildcards], list[str]]:
        """The code of `script`, with those `stages` of the analysis's model."""
        return lambda wildcards: sources.python_code(
            script, *(module_of(self.analysis(wildcards).model, stage) for stage in stages)
        )

    def pinned(self, wildcards: Wildcards) -> dict[str, Any]:
        """Where each public file of a dataset goes, within its folder -> how it is pinned."""
        return {
            f"{role}/{place.name}": place.plain()
            for role, place in self._locations(wildcards.dataset).items()
            if isinstance(place, Pinned)
        }

    def collection(self, wildcards: Wildcards) -> dict[str, Any]:
        return registry.collections()[wildcards.dataset].plain()

    def notebook(self, wildcards: Wildcards) -> Path:
        """The model's own notebook, if it has one."""
        own = WORKFLOW / "notebooks" / f"{self.analysis(wildcards).model}.ipynb"
        return own if own.is_file() else own.with_stem("analysis")

    def simulation(self, wildcards: Wildcards) -> dict[str, Any]:
        """The simulator's options, for a job of a dataset or of an analysis."""
        name = dict(wildcards.items()).get("dataset") or self.analysis(wildcards).dataset
        return dict(self.datasets[name].plain()["options"])

    def source(self, wildcards: Wildcards) -> dict[str, Any]:
        return self.datasets[self.analysis(wildcards).dataset].plain()

    def dataset_files(self, wildcards: Wildcards) -> dict[str, str]:
        """The inputs of an analysis's table: local files by role, and a folder made by a rule."""
        key = getattr(self.analysis(wildcards), "blinding_key", None)
        return self._dataset_files(self.analysis(wildcards).dataset) | ({"key": key} if key else {})

    def _dataset_files(self, name: str) -> dict[str, str]:
        dataset = self.datasets[name]
        if simulator := getattr(dataset, "simulator", None):
            return {"simulated": f"{WORK}/simulated/{simulator}/{name}"}
        places = self._locations(name)
        local = {role: place for role, place in places.items() if isinstance(place, str)}
        return local | ({"fetched": f"{WORK}/fetched/{name}"} if len(local) < len(places) else {})

    def compiled(self, wildcards: Wildcards) -> str:
        return f"{WORK}/stan/{self.engine}/{self.analysis(wildcards).model}"

    def chains(self, wildcards: Wildcards) -> list[str]:
        sampler = self.analysis(wildcards).sampler
        numbers = range(1, sampler.chains + 1) if sampler.method != "laplace" else ()
        return [f"{WORK}/fits/{wildcards.analysis}/chain_{number}.npz" for number in numbers]

    def chain_settings(self, wildcards: Wildcards) -> dict[str, Any]:
        """The sampler settings that one chain depends on: adding chains keeps the old ones."""
        return self.analysis(wildcards).sampler.model_dump(exclude={"chains", "max_extensions"})

    def posteriors(self, wildcards: Wildcards) -> list[str]:
        """The files of the main fit, and of each variant."""
        folder, variants = f"results/{wildcards.analysis}", self.setting("variants")(wildcards)
        return [f"{folder}/posterior.nc", *(f"{folder}/variants/{name}.nc" for name in variants)]

    def comparison(self, wildcards: Wildcards) -> list[str]:
        """The table of an analysis's further fits, if it has any."""
        settings = self.analysis(wildcards).plain()
        has_more = settings.get("variants") or settings.get("ensemble")
        return [f"results/{wildcards.analysis}/comparison.csv"] if has_more else []

    def exports(self) -> list[str]:
        """For the analyses that can fit a cosmology."""
        cosmological = (k for k, v in self.analyses.items() if hasattr(v.options, "cosmology"))
        return [f"results/{name}/export" for name in cosmological]

    def each(self, name: str) -> list[str]:
        """The output `name` of every analysis."""
        return [f"results/{analysis}/{name}" for analysis in self.analyses]
