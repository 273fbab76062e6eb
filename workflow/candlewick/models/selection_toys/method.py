"""`model: selection`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING

from candlewick.core.options import Options
from candlewick.models.method import Method, Repeats, Row
from candlewick.models.selection_toys.options import Toy, ToyFits

if TYPE_CHECKING:
    import pandas as pd

    from candlewick.inference.engine import Loader
    from candlewick.reporting.result import Result
    from candlewick.reporting.theme import Captioned


class ToysMethod(Method[ToyFits]):
    name = "selection"
    options = ToyFits
    data = "toy"
    simulators = {"selection": Toy}
    ensemble = None

    def own_rules(self, options: ToyFits) -> Collection[str]:
        return ("table", "prepare", "posterior", "summarise", "ensemble")

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.models.selection_toys.plot import figures

        return figures(result)

    def members(self, options: ToyFits, ensemble: Options | None) -> int:
        return options.realisations

    def member(self, load_model: Loader, repeats: Repeats, number: int) -> Mapping[str, list[Row]]:
        from candlewick.models.selection_toys.fits import member

        return member(load_model, repeats, number)

    def tabulate(self, fits: pd.DataFrame) -> pd.DataFrame:
        from candlewick.models.selection_toys.ensemble import summarise

        return summarise(fits)


METHOD = ToysMethod()
