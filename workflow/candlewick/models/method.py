"""What the workflow, the command line and the Python API need to know of a model.

A model's package has a `method.py`, whose `METHOD` follows one of these protocols. Each hook is
given `lazily`, or imports its own code when it is called. A job therefore loads no more than it
runs, and `pipeline.sources` makes just that code an input of the job.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, TypeVar, runtime_checkable

from candlewick.core import seeds
from candlewick.core.options import Options
from candlewick.core.paths import STAN, WORKFLOW

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from candlewick.data.load import Simulation
    from candlewick.data.options import LightCurveFiles
    from candlewick.data.table import Table
    from candlewick.inference.coverage import Study, Trial
    from candlewick.inference.engine import Loader
    from candlewick.inference.options import Sampler
    from candlewick.inference.posterior import Posterior
    from candlewick.inference.problem import Problem
    from candlewick.models.common.dark_energy import KnownLikelihood
    from candlewick.models.common.influence import Influence
    from candlewick.reporting.result import Result
    from candlewick.reporting.theme import Captioned
    from candlewick.survey.depths import SampleCut
    from candlewick.survey.population import Draw, Events, SelectedSample

OptionsT = TypeVar("OptionsT", bound=Options)
Row = dict[str, Any]
Settings = Mapping[str, Any]  # an analysis as resolved, with its `seed`, `engine` and `source`
# `table` is a SALT2 catalogue or distances, and `toy` is the model's own simulator.
Data = Literal["salt2", "distances", "table", "light_curves", "toy"]


@dataclass(frozen=True)
class Lazy:
    place: str

    def __call__(self, *arguments: Any) -> Any:
        return resolve_name(self.place)(*arguments)


def lazily(place: str) -> Any:
    """A hook that is the function of this dotted name, which takes all its arguments but `self`."""
    return Lazy(place)


class Simulator(Protocol):
    """What a `Method` has in order to simulate."""

    def __hash__(self) -> int: ...

    @property
    def name(self) -> str: ...

    @property
    def data(self) -> Data: ...

    @property
    def simulators(self) -> Mapping[str, type[Options]]: ...

    def simulate(self, options: Any, seed: int) -> Simulation: ...


@runtime_checkable
class Method(Protocol[OptionsT]):
    """Any model. A class that names this among its bases gets the defaults below."""

    name: str  # the value of `model:`
    options: type[OptionsT]
    data: Data
    simulators: Mapping[str, type[Options]] = {}  # the value of `simulator:` -> its options
    takes_laplace: bool = False  # `sampler.method: laplace`
    starts_at_peak: bool = False  # its problems ask for that, so one job finds it for all chains
    lengths: Mapping[str, int] = {}  # its own defaults of the sampler, if none of these is given
    is_quick: bool = False  # a fit takes seconds, so `candlewick fit` need not be resumable
    uses_covariance: bool = False  # of a table's distances, whose systematics then count
    calibrated_by: Literal["stan", "own sampler"] | None = None
    # Options that between them reach every branch of the Stan program, for the engines' tests.
    examples: Sequence[Mapping[str, Any]] = ({},)

    def __hash__(self) -> int:
        return id(self)

    @property
    def program(self) -> Path:
        return STAN / f"{self.name}.stan"

    @property
    def notebook(self) -> Path:
        """The template that is executed beside each result: its own, if it has one."""
        own = WORKFLOW / "notebooks" / f"{self.name}.ipynb"
        return own if own.is_file() else own.with_stem("analysis")

    def own_rules(self, options: OptionsT) -> Collection[str]:
        """The shared rules for which the model has rules of its own."""
        return ()

    def files(self, options: OptionsT) -> Sequence[str]:
        """The user's files that the options name."""
        return ()

    def mismatch(self, options: OptionsT, simulator: str | None) -> str:
        """Why these options do not suit the dataset, if they do not."""
        return ""

    def figures(self, result: Result) -> Iterator[Captioned]: ...

    def simulate(self, options: Any, seed: int) -> Simulation:
        """`options` are those of one of `simulators`."""
        raise TypeError(f"{self.name} has no simulator")

    def studies(self) -> Mapping[str, Study]:
        """The ways in which its calibration fits each simulation."""
        return {}

    def trials(self, seed: int, load_model: Loader | None) -> Mapping[str, Trial]:
        """One replicate of the calibration, under the names of `studies`."""
        return {}


@runtime_checkable
class TableMethod(Method[OptionsT], Protocol[OptionsT]):
    """A model of one table, which the shared rules take from its rows to its report."""

    def needs_hubble_flow(self, options: OptionsT) -> bool:
        """Whether it reads redshifts as distances, so that the nearest rows are cut by default."""
        return hasattr(options, "cosmology")

    def prepare(self, table: Table, options: OptionsT) -> Problem: ...

    def supernovae(
        self, table: Table, options: OptionsT, problem: Problem, posterior: Posterior
    ) -> pd.DataFrame:
        """The rows of `supernovae.csv`, with at least `name z mu mu_err mu_model residual`."""

    def metrics(self, fitted: Fitted[OptionsT], rows: pd.DataFrame, settings: Settings) -> Row:
        """Further `metrics` of the summary. `rows` are those of `supernovae`."""
        return {}

    def known_likelihood(self, fitted: Fitted[OptionsT]) -> KnownLikelihood | None:
        """The likelihood of the cosmology, if it need not be recovered from the draws."""
        return None

    def comparison_row(self, table: Table, options: OptionsT, posterior: Posterior) -> Row:
        """The fit as a row of `comparison.csv`, beside its variants or its ensemble."""
        from candlewick.models.common import comparison

        return comparison.describe(posterior, table.origin.get("truth")) | {"n_used": len(table)}

    def influence(self, table: Table, options: OptionsT, posterior: Posterior) -> Influence | None:
        """Without it, the shift of a variant has an error only if the variant just cuts rows."""
        return None

    def export(self, fitted: Fitted[OptionsT], folder: Path) -> None:
        """Add files to `export/`, beside the chains for GetDist."""
        return

    def figures(self, result: Result) -> Iterator[Captioned]:
        from candlewick.reporting import gallery

        return gallery.of_any_table(result)


@runtime_checkable
class Reweighted(Protocol):
    """A `TableMethod` that takes `reweight`.

    Its Stan program is all `packed`, takes the data `packed_lean`, `has_selection` and
    `lists_efficiency`, and generates `p_detect` when the last is 1.
    """

    def populations(
        self, table: Table, options: Any, problem: Problem
    ) -> Mapping[str, SelectedSample]: ...

    def closest_problem(self, table: Table, options: Any, cuts: Mapping[str, SampleCut]) -> Problem:
        """The problem with its best analytic efficiency, and these cuts in the named samples."""


class Generator(Protocol):
    def __call__(self, rows: np.ndarray, size: int, rng: np.random.Generator) -> Events:
        """That many supernovae in place of each of these rows, before selection.

        Their `mb`, `x1` and `c` have no error of measurement. The fit takes their chance of
        detection to be Phi(`headroom` / `width`). `whole_headroom` and `whole_width` also hold
        whatever it knows of the cuts on quality.
        """


class Replicator(Protocol):
    """What validation needs of a model, for one catalogue and one set of options."""

    def generator(self, draw: Draw) -> Generator: ...

    def problem(self, survey: Table, bins: int = 0) -> Problem:
        """That of another catalogue. With `bins`, the distances are free at so many redshifts."""


@runtime_checkable
class Validated(Protocol):
    """A `TableMethod` that takes `validate`. It has `UnityOptions`, and starts at its peak."""

    def replicator(self, table: Table, options: Any) -> Replicator: ...


@runtime_checkable
class OwnEnsemble(Protocol):
    """A model that repeats its paper's simulation in a way that variants cannot describe."""

    @property
    def ensemble(self) -> type[Options] | None:
        """The form of `ensemble:` that asks for it, if one does."""

    def members(self, options: Any, ensemble: Any) -> int:
        """How many simulations it takes, or 0 if these settings ask for none of its own."""

    def member(self, load_model: Loader, repeats: Repeats, number: int) -> Mapping[str, list[Row]]:
        """Table -> the rows of one simulation. `fits` has a row for each fit."""

    def tabulate(self, fits: pd.DataFrame) -> pd.DataFrame:
        """The rows of `comparison.csv`, each with its `name` and `converged`."""


@runtime_checkable
class OwnStages(Protocol):
    """A model with rules of its own, whose stages can also run in one process."""

    def run(
        self, source: LightCurveFiles, options: Any, settings: Settings, services: Services
    ) -> Finished:
        """What its rules would make, up to the summary."""


@dataclass(frozen=True)
class Fitted(Generic[OptionsT]):
    table: Table
    options: OptionsT
    problem: Problem
    posterior: Posterior


@dataclass(frozen=True)
class Finished:
    """All that an analysis makes, up to its summary."""

    summary: dict[str, Any]
    posterior: Posterior
    supernovae: pd.DataFrame
    # A path in the result's folder -> a DataFrame, text, bytes, a dict, or what has `write`.
    further: Mapping[str, Any]


@dataclass(frozen=True)
class Seeds:
    """Every stage's seed, from the one that the user gives.

    Those of one table's fits leave out the analysis's name, which `cw.fit` does not have.
    """

    given: int

    @property
    def fit(self) -> int:
        return seeds.derive(self.given, "fit")

    @property
    def reweight(self) -> int:
        return seeds.derive(self.given, "reweight")

    @property
    def predict(self) -> int:
        return seeds.derive(self.given, "predict")

    @property
    def leave_one_out(self) -> int:
        return seeds.derive(self.given, "leave_one_out")

    def variant(self, name: str) -> int:
        return seeds.derive(self.given, "variant", name)

    def replicate(self, number: int | str) -> int:
        return seeds.derive(self.given, "replicate", number)

    def survey(self, analysis: str, number: int) -> int:
        return seeds.derive(self.given, "survey", ("analysis", analysis), ("survey", str(number)))

    def validation(self, part: int | str) -> int:
        return seeds.derive(self.given, "validation", part)

    def calibration(self, model: str, number: int) -> int:
        return seeds.derive(self.given, "calibration", model, number)

    def simulation(self, dataset: str, simulator: str) -> int:
        """Two simulators' seeds leave out their name, so that released configs keep their data."""
        named = [] if simulator in ("unity", "nir") else [("simulator", simulator)]
        return seeds.derive(self.given, "simulate", ("dataset", dataset), *named)


@dataclass(frozen=True)
class Repeats:
    """What decides the members of an analysis's own ensemble, as plain data."""

    analysis: str
    config_seed: int
    options: Mapping[str, Any]
    simulation: Mapping[str, Any]
    ensemble: Mapping[str, Any] | None
    sampler: Mapping[str, Any]

    def seed(self, word: str) -> int:
        return seeds.derive(self.config_seed, word, ("analysis", self.analysis))


class Services(Protocol):
    """What a run in one process has in place of the rules before it."""

    @property
    def seeds(self) -> Seeds: ...

    def say(self, message: str) -> None: ...

    def loader(self, model: str) -> Loader: ...

    def collection(self, name: str) -> Path:
        """The folder of a public collection of files."""

    def sample(self, model: str, problem: Problem, sampler: Sampler, seed: int) -> Posterior: ...

    def each(self, label: str, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """The results of `work`, with its progress shown."""
