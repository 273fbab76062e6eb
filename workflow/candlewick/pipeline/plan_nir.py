"""What the near-infrared rules need to know, beyond what every rule does."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from candlewick.data import registry
from candlewick.data.options import Compilation, LightCurveFiles
from candlewick.errors import InputError
from candlewick.models.nir.options import Nir
from candlewick.photometry import curve_files
from candlewick.pipeline.plan import WORK, Plan, Wildcards, any_of

_READING = {"bands", "filters", "min_snr", "error_floor", "k_correction", "milky_way"}
_READING |= {"min_points", "latest_start", "exclude", "group_redshifts", "calibrators"}
_READING |= {"fit_t_bmax", "common_filter", "unknown_mw_ebv", "vpec"}
_DISTANCES = {"peculiar_velocity", "hubble_constant", "omega_m"}
_MODEL = {"bands", "hyperprior", "epsilon", "host_dust", "r_v", "outliers", "shared_error"}
_MODEL |= {"fit_t_bmax", "t_bmax_err"}
_TEMPLATES = {"template_table", "correlated_residuals", "host_light", "fit_t_bmax", "t_bmax_err"}
# The options that each stage depends on, so that changing one re-runs no more than it must.
STAGES = {
    "ingest": _READING | _DISTANCES | {"template_table"},  # the provenance has its checksum
    "template": _TEMPLATES | {"bands", "filters"},
    "model": _MODEL | {"filters"},
    "gibbs": _MODEL | {"filters", "gibbs"},
    "train": _READING | _DISTANCES | _MODEL | _TEMPLATES | {"preset"},
    "replicate": _MODEL | _TEMPLATES | {"filters", "gibbs", "cross_validation"},
}


class NirPlan:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._options = {
            name: analysis.options
            for name, analysis in plan.analyses.items()
            if isinstance(analysis.options, Nir)
        }
        self._files = {name: self._dataset_files(name) for name in self._options}
        # Wildcard constraints, which keep these rules from other models' analyses.
        self.analyses = any_of(self._options)
        self.gibbs_analyses = any_of(k for k, v in self._options.items() if v.trainer == "gibbs")

    def options(self, stage: str) -> Callable[[Wildcards], dict[str, Any]]:
        def of(wildcards: Wildcards) -> dict[str, Any]:
            given = self._options[wildcards.analysis].plain()
            for key in ("replicates", "min_velocity", "selection"):  # these keep the old replicates
                del given["cross_validation"][key]
            return {key: value for key, value in given.items() if key in STAGES[stage]}

        return of

    def ingredients(self, wildcards: Wildcards) -> dict[str, str]:
        """The fetched folders that a compilation is made from, by name."""
        return {
            name: f"{WORK}/{'collections' if name in registry.collections() else 'fetched'}/{name}"
            for name in registry.compilations()[wildcards.dataset].made_from
        }

    def _dataset_files(self, analysis: str) -> dict[str, Any]:
        """Found once, before any job starts, so that a wrong path is reported at once."""
        name = self._plan.analyses[analysis].dataset
        dataset, named = self._plan.datasets[name], self._options[analysis].own_files()
        if isinstance(dataset, LightCurveFiles):
            metadata = [path for path in (dataset.metadata, dataset.calibrator_distances) if path]
            curves = curve_files.listing(dataset.light_curves).every_file()
            found, named = {"curves": curves, "metadata": metadata}, named + metadata
        else:
            made = "compiled" if isinstance(dataset, Compilation) else "simulated/nir"
            found = {"folder": [f"{WORK}/{made}/{name}"]}
        for path in named:
            if not Path(path).is_file():
                raise InputError(f"analyses.{analysis}: there is no file {path}. Check the path.")
        return found

    def dataset_files(self, wildcards: Wildcards) -> dict[str, Any]:
        return self._files[wildcards.analysis]

    def own_files(self, wildcards: Wildcards) -> list[str]:
        return self._options[wildcards.analysis].own_files()

    def templates(self, wildcards: Wildcards) -> list[str]:
        bands = self._options[wildcards.analysis].bands
        return [f"{WORK}/fits/{wildcards.analysis}/template_{band}.json" for band in bands]

    def replicates(self, wildcards: Wildcards) -> list[str]:
        numbers = range(1, self._options[wildcards.analysis].cross_validation.replicates + 1)
        return [f"{WORK}/fits/{wildcards.analysis}/replicate_{number}.npz" for number in numbers]

    def _replicates_use_stan(self, wildcards: Wildcards) -> bool:
        return self._options[wildcards.analysis].cross_validation.trainer == "stan"

    def replicate_model(self, wildcards: Wildcards) -> list[str]:
        return [self._plan.compiled(wildcards)] if self._replicates_use_stan(wildcards) else []

    def replicate_stan(self, wildcards: Wildcards) -> dict[str, Any] | None:
        stan = {"engine": self._plan.engine, "sampler": self._plan.setting("sampler")(wildcards)}
        return stan if self._replicates_use_stan(wildcards) else None
