"""`model: selection`: the settings of the toy models, and their hooks."""

from collections.abc import Collection
from typing import Self

from pydantic import Field, PositiveFloat, model_validator

from candlewick.core.options import Options
from candlewick.models.method import Method, lazily
from candlewick.survey.options import MonteCarlo


class Toy(Options):
    """The populations and cuts of Sec. 3."""

    size: int = Field(100, ge=10)
    mu: float = 100.0
    sigma: PositiveFloat = 10.0
    mu_y: float = 30.0
    sigma_y: PositiveFloat = 5.0
    alpha: float = 85.0
    """The second example keeps x above this."""
    alpha_plane: float = 92.0
    """The third keeps x + beta y above this."""
    beta: float = 0.2

    @model_validator(mode="after")
    def _something_is_seen(self) -> Self:
        lowest = min(self.mu - self.alpha, self.mu + self.beta * self.mu_y - self.alpha_plane)
        if lowest < -2 * self.sigma:
            raise ValueError("a cut is over 2 sigma above the mean, and keeps too little; lower it")
        return self


class ToyFits(MonteCarlo):
    """The three examples, fitted to many realisations."""

    realisations: int = Field(100, ge=2)
    mu_y_approx: float = 20.0
    """The guess at mu_y in the approximate efficiency (Eq. 23)."""
    points: int = Field(2048, ge=16)
    """Simulated events for each draw: a power of two. A pool has four times as many."""
    tune: int = Field(2, ge=0)
    """How often mu_y_approx may be tuned, where the weights are unreliable or too uneven."""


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
