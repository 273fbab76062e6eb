"""`model: nir`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from candlewick.models.method import Method, Services, Settings
from candlewick.models.nir.options import Nir, Survey

if TYPE_CHECKING:
    from candlewick.data.simulation import Simulation
    from candlewick.inference.engine import Loader
    from candlewick.inference.trial import Study, Trial
    from candlewick.reporting.result import Result
    from candlewick.reporting.theme import Captioned


class NirMethod(Method[Nir]):
    name = "nir"
    options = Nir
    data = "light_curves"
    simulators = {"nir": Survey}
    calibrated_by = "own sampler"

    def own_rules(self, options: Nir) -> Collection[str]:
        return ["table", "prepare", "summarise", *["posterior"] * (options.trainer == "gibbs")]

    def files(self, options: Nir) -> Sequence[str]:
        return options.own_files()

    def mismatch(self, options: Nir, simulator: str | None) -> str:
        if simulator and options.k_correction:
            return "is simulated in the rest frame; set `k_correction` to false"
        return ""

    def run(self, settings: Settings, services: Services, folder: Path) -> None:
        from candlewick.models.nir.stages.whole import run

        run(settings, services, folder)

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.nir.plot import figures

        return figures(result)

    def simulate(self, options: Survey, seed: int) -> Simulation:
        from candlewick.models.nir.simulate import simulate

        return simulate(options, seed)

    def studies(self) -> Mapping[str, Study]:
        from candlewick.models.nir.calibration import STUDIES

        return STUDIES

    def trials(self, seed: int, load_model: Loader | None) -> Mapping[str, Trial]:
        from candlewick.models.nir.calibration import trials

        return trials(seed, load_model)


METHOD = NirMethod()
