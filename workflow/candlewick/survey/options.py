"""Settings of magnitude limits, selection functions, reweighting and simulated surveys."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, PositiveFloat, field_validator, model_validator

from candlewick.core.options import Interval, Options

Probability = Annotated[float, Field(ge=0, le=1)]
Named = Annotated[str, Field(pattern=r"^.+\.py:\w+$")]
EVERY_SAMPLE = "*"
WIDTHS = (0.1, 3)  # of a magnitude limit


class Limit(Options):
    """One sample's depth. Each model says which modes it has, and what its keys default to."""

    mode: Literal["auto", "fixed", "fitted", "none"]
    limit: float | None = None
    """The magnitude of 50% completeness, or the centre of its prior if it is fitted. By default
    the table's `mag_limit`, or else a magnitude near the faint end of the sample."""
    limit_sd: PositiveFloat | None
    width: float | None

    def plane(self) -> tuple[float, float]:
        """What x1 and c add, per unit, to the magnitude that is selected on."""
        return 0.0, 0.0

    def width_prior(self) -> float:
        """The sd of the prior of a fitted limit's width, or 0 if that stays fixed."""
        return 0.0


class Depth(Limit):
    """One sample's chance of detection: a normal CDF in the magnitude of its discovery band."""

    mode: Literal["fitted", "fixed", "none"] = "fitted"
    limit_sd: PositiveFloat | None = None
    """Width of that prior: by default 0.5, or 1 if the limit is guessed from the sample."""
    width: float | None = Field(None, ge=WIDTHS[0], le=WIDTHS[1])
    """The CDF's width, or the centre of its prior. By default `mag_limit_width`, or else 0.5."""
    width_sd: PositiveFloat = 0.25

    def width_prior(self) -> float:
        return self.width_sd


class WithLimits(Options):
    selection: bool = True
    limits: Mapping[str, Limit]
    default_limit: Limit


class _OnPlane(Options):
    plane: dict[str, float] = Field({"mb": 1.0}, min_length=1)
    """Column -> its coefficient in the one number that selection depends on."""


class Threshold(_OnPlane):
    form: Literal["threshold"]
    limit: float
    """Events below this are kept."""


class ErrorFunction(_OnPlane):
    form: Literal["erf"]
    limit: float
    width: PositiveFloat
    plateau: float = Field(1.0, gt=0, le=1)
    """The efficiency far below the limit."""


class Tabulated(_OnPlane):
    form: Literal["table"]
    points: list[tuple[float, Probability]] = []
    """Pairs of a value and the efficiency there, joined by straight lines."""
    file: str | None = None
    """Or a table whose first two columns are those."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.points) == bool(self.file):
            raise ValueError("give either `points` or `file`")
        return self


class Measured(_OnPlane):
    form: Literal["measured"]
    events: str
    """A dataset that lists every generated event, with its `search_mask`."""
    mask: int = Field(3, ge=1)
    """The bits that a selected event has; in SNANA, 1 is detection and 2 a spectrum."""


class Python(Options):
    form: Literal["python"]
    function: Named
    """`file.py:name`. It takes a mapping of arrays, and gives each event's efficiency."""


Function = Annotated[
    Threshold | ErrorFunction | Tabulated | Measured | Python, Discriminator("form")
]


class PoolFile(Options):
    events: str
    """A dataset of simulated events."""
    density: Named | None = None
    """`file.py:name` of their log density in (mb, x1, c), if they have no `log_density` column."""
    mask: int = Field(3, ge=1)
    """The bits of `search_mask` that a selected event has."""


class MonteCarlo(Options):
    points: int = Field(128, ge=16)
    """Simulated events for each object: a power of two. A pool has four times as many."""
    control_variate: bool = True
    """Correct the direct estimate by its error on the approximation, whose integral is known."""

    @field_validator("points")
    @classmethod
    def _power_of_two(cls, given: int) -> int:
        if given & (given - 1):
            raise ValueError("give a power of two, such as 256")
        return given


class Reweighting(MonteCarlo):
    route: Literal["direct", "pool"] = "direct"
    """Simulate events for every draw (Sec. 4.1), or reweight one pool to each (Sec. 4.2)."""
    selection: dict[str, Function] = {}
    """Sample, or "*" for all others -> its true selection. By default, the fit's own."""
    pools: dict[str, PoolFile] = {}
    """Sample -> a file of events to use as its pool, whatever the route."""
    tune: int = Field(3, ge=0)
    """How often the approximation may be tuned and the fit repeated (Sec. 4.3)."""
    chunks: int = Field(4, ge=1)
    """Jobs that share the draws."""

    def function_of(self, sample: str) -> Function | None:
        return self.selection.get(sample, self.selection.get(EVERY_SAMPLE))

    def datasets(self) -> list[str]:
        """The lists of events that these settings name."""
        named = [*self.selection.values(), *self.pools.values()]
        return sorted({one.events for one in named if isinstance(one, Measured | PoolFile)})

    def files(self) -> list[str]:
        """The local tables and programs that these settings name."""
        functions = self.selection.values()
        programs = [one.function for one in functions if isinstance(one, Python)]
        programs += [pool.density for pool in self.pools.values() if pool.density]
        tables = [one.file for one in functions if isinstance(one, Tabulated) and one.file]
        return sorted({*tables, *(name.rpartition(":")[0] for name in programs)})


class SimulatedSample(Options):
    size: int = Field(ge=1)
    z_range: Interval
    z_complete: PositiveFloat
    """The redshift at which the survey is 50% complete."""
    zero_point_err: float = Field(0.01, ge=0)

    @model_validator(mode="after")
    def _positive_redshifts(self) -> Self:
        if self.z_range[0] <= 0:
            raise ValueError("z_range must start above zero")
        return self


class Simulating(Options):
    """What the simulator's loop needs."""

    scale: PositiveFloat = 1.0
    """Multiplies every sample's size."""
    omega_m: float = Field(0.3, ge=0, le=1)
    w: float = -1.0
    lensing: float
    peculiar_velocity: float = Field(300.0, ge=0)
    selection: bool = True
    f_contaminant: float = Field(0.0, ge=0, lt=1)
    """The share of each sample that is not Ia. With any, the table has `p_ia`."""
    classifier_gap: PositiveFloat = 2.0
    """How far apart the classifier sets the types, in standard deviations of its score."""

    def universe(self) -> dict[str, float]:
        return {"omega_m": self.omega_m, "w": self.w}


class SimulatedSurvey(Simulating):
    """One that draws mB, x1 and c directly. Each model adds its population, and its defaults."""

    errors: tuple[PositiveFloat, PositiveFloat, PositiveFloat]
