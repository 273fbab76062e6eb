"""`model: selection`."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from candlewick.core.options import Options
from candlewick.models.method import Method, lazily
from candlewick.models.selection_toys.options import Toy, ToyFits

if TYPE_CHECKING:
    pass


class ToysMethod(Method[ToyFits]):
    name = "selection"
    options = ToyFits
    data = "toy"
    simulators = {"selection": Toy}
    ensemble = None

    figures = lazily("candlewick.models.selection_toys.plot.figures")
    member = lazily("candlewick.models.selection_toys.fits.member")
    tabulate = lazily("candlewick.models.selection_toys.ensemble.summarise")

    def own_rules(self, options: ToyFits) -> Collection[str]:
        return ("table", "prepare", "posterior", "summarise", "ensemble")

    def members(self, options: ToyFits, ensemble: Options | None) -> int:
        return options.realisations


METHOD = ToysMethod()
