"""Settings of BEAMS, of its simulators and of its toy ensemble."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from candlewick.core.options import Options
from candlewick.cosmology import CosmologyName
from candlewick.models.common.options import WithProbes, WithRedshifts

Probability = Annotated[float, Field(ge=0, le=1)]
Column = Annotated[str, Field(pattern=r"^p_\w+$")]


class Population(Options):
    """One kind of contaminant."""

    probability: Column | None = None
    """Its probability column. One population may have none, and takes what the others leave."""
    offset: Literal["constant", "linear", "quadratic", "cubic", "pade"] = "quadratic"
    """How its mean departs from the Ia distance with redshift (2012, Eq. 24)."""
    tied: bool = True
    """Add that offset to the fitted distance; if off, to a fixed reference one."""


class Beams(WithProbes, WithRedshifts):
    estimator: Literal["beams", "spectroscopic", "cut", "weighted"] = "beams"
    """BEAMS, or a rival that treats its objects as Ia."""
    distances: Literal["cosmology", "bins", "constant"] = "cosmology"
    cosmology: CosmologyName = "flat_lcdm"
    bins: Annotated[int, Field(ge=2)] | list[NonNegativeFloat] = 10
    """For `distances: bins`: how many equally full bins, or their edges."""

    probability: Column = "p_ia"
    """The column of Ia probabilities."""
    probabilities: Literal["given", "shift", "odds", "global", "uncertain"] = "odds"
    """As given; with a fitted shift; with fitted odds A; one fitted rate; or with `p_ia_err`."""
    constant_probability: Probability | None = None
    """Replace every probability with this."""
    pin_spectroscopic: bool = True
    """Treat spectroscopically confirmed objects as certainly Ia."""
    unknown_probability: Literal["spectroscopic", "refuse"] = "spectroscopic"
    """What a missing probability means. Survey releases write -9 for a confirmed Ia."""

    populations: dict[Annotated[str, Field(pattern=r"^[A-Za-z0-9]\w*$")], Population | None] = {
        "non_ia": Population()
    }
    catch_all: bool | None = None
    """Add a wide population with a fitted global rate, against wrong certainties. By default BEAMS
    has one if the classifier is certain of any object, and its rivals have none."""
    offset_scale: PositiveFloat = 10.0
    """Width of the Gaussian prior on each coefficient of an offset."""
    sigma_ia: NonNegativeFloat | None = None
    """Fix the Ia dispersion. By default it is fitted, or zero if the errors hold it."""
    peculiar_velocity: NonNegativeFloat = 300.0
    lensing: NonNegativeFloat = 0.0

    cut: Probability = 0.9
    """The `cut` estimator keeps probabilities of at least this."""
    clip: PositiveFloat | None = 5.0
    """It also rejects objects this many sigma from a running median."""
    power: NonNegativeFloat = 1.0
    """The `weighted` estimator weights each object by its probability to this power."""

    alpha: float | None = None
    """Standardisation of a SALT2 catalogue; by default fitted to the likely Ia, like `beta`."""
    beta: float | None = None
    subsample: int | None = Field(None, ge=2)
    """Fit only this many objects, evenly spaced through the table."""
    evidence: bool = True
    """Estimate the evidence, with its Monte Carlo error."""

    def contaminants(self) -> dict[str, Population]:
        present = {name: one for name, one in self.populations.items() if one}
        return present if self.estimator == "beams" else {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(one.probability is None for one in self.contaminants().values()) > 1:
            raise ValueError("populations: give all of them but one a `probability` column")
        if "ia" in self.populations or "catch_all" in self.populations:
            raise ValueError("populations: the names ia and catch_all are taken; choose another")
        if isinstance(self.bins, list) and (
            len(self.bins) < 3 or sorted(set(self.bins)) != self.bins
        ):
            raise ValueError("bins: give at least three edges, in rising order")
        return self


class Toy(Options):
    """One redshift bin (2007, Sec. III)."""

    n_photometric: int = Field(1000, ge=1)
    n_spectroscopic: int = Field(10, ge=0)
    law: Literal["rising", "flat", "falling"] = "rising"
    """The density of the probabilities: 2P, 1 or 2(1 - P)."""
    shift: float = Field(0.0, ge=-1, le=1)
    """Added to the reported probabilities, which are then held between 0 and 1."""
    sigma_a: PositiveFloat = 0.1
    mu_b: float = 2.0
    sigma_b: NonNegativeFloat = 2.0


class Survey(Options):
    """The Gaussian simulation (2012, Sec. 3.4)."""

    size: int = Field(37529, ge=1)
    omega_m: float = Field(0.3, ge=0, le=1)
    offset: list[float] = Field([1.5, 1.0, -3.0], min_length=1, max_length=4)
    """Coefficients of the contaminants' offset, from the constant up."""
    mu_err: PositiveFloat = 0.1
    sigma_ia: NonNegativeFloat = 0.16
    sigma_other: NonNegativeFloat = 0.16
    peculiar_velocity: NonNegativeFloat = 300.0
    spectroscopic_fraction: Probability = 0.1
    odds: PositiveFloat = 1.0
    """The true odds of a Ia over those that `p_ia` reports, which is A."""


class Ensemble(Options):
    """Repeats of the toy model, as in the 2007 paper's tables and figures."""

    draws: int = Field(200, ge=2)
    """Of the basic case (Table I)."""
    comparisons: int = Field(20, ge=2)
    """Of each case of Tables II to IV, and of Figs. 3 and 4."""
