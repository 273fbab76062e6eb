"""The settings of one analysis. Each model's form of it is made from the registry."""

from functools import cache
from typing import Annotated, Any, ClassVar, Literal, Self, cast

from pydantic import BeforeValidator, Discriminator, Field, Tag, create_model, model_validator

from candlewick.core.options import Options
from candlewick.cosmology import FREE_PARAMETERS
from candlewick.data import blinding
from candlewick.data.columns import Kind
from candlewick.data.cuts import HUBBLE_FLOW, in_hubble_flow, lowest_redshift, record
from candlewick.data.options import Range
from candlewick.data.registry import BaoFiles, Probe
from candlewick.errors import InputError
from candlewick.inference.options import Sampler
from candlewick.models import registry
from candlewick.models.common.options import switched
from candlewick.models.method import Method, OwnEnsemble, TableMethod, Validated
from candlewick.studies.options import Case, LeaveOneOut, Surveys, Validation
from candlewick.survey.options import Reweighting

# Names become folders, and those that start with an underscore are the workflow's own.
NAME = r"[A-Za-z0-9][A-Za-z0-9_-]*"
Name = Annotated[str, Field(pattern=f"^{NAME}$")]


Validate = Annotated[
    Validation | None, BeforeValidator(switched, json_schema_input_type=Validation | bool | None)
]
LeftOut = Annotated[
    LeaveOneOut | None, BeforeValidator(switched, json_schema_input_type=LeaveOneOut | bool | None)
]


class Analysis(Options):
    method: ClassVar[Method[Any]]
    table: ClassVar[Kind | None] = None  # None takes either kind

    dataset: str
    """A name from `datasets`, or from the registry."""
    cuts: dict[str, Range] = {}
    """Column -> the range to keep."""
    sampler: Sampler = Sampler()
    """Overrides the top-level `sampler`, key by key."""
    note: str = ""
    """A remark of your own, which the summary and the report show before the others."""
    model: str
    options: Options

    def all_cuts(self) -> dict[str, Any]:
        """Its `cuts` as plain data, with any that are made by default."""
        return record(self.cuts)

    def datasets(self) -> list[str]:
        """Its own, and then any others that it reads."""
        return [self.dataset]

    def files(self) -> list[tuple[str, str]]:
        """Keys that name local files other than the datasets', each with its file."""
        return [(f"options ({path})", path) for path in self.method.files(self.options)]

    def cases(self) -> dict[str, Case]:
        """The main fit of a table, and then each variant."""
        return {}

    def validated(self) -> Validation | None:
        return None

    def models(self) -> list[str]:
        """Those that its fits use."""
        return sorted({self.model, *(case.model for case in self.cases().values())})

    def own_members(self) -> int:
        """The size of the model's own kind of ensemble, or 0 if none is asked for."""
        if not isinstance(self.method, OwnEnsemble):
            return 0
        return self.method.members(self.options, getattr(self, "ensemble", None))


class TableAnalysis(Analysis):
    blinding_key: str | None = None
    """A file that holds a secret phrase. With one, the cosmology comes out wrong on purpose."""
    reweight: Reweighting | None = None
    """Correct the fit to the exact selection efficiency."""
    variants: dict[Name, dict[str, Any]] = {}
    """Name -> the options that a further fit replaces, and its `model`, `cuts`, `reweight` or
    `sampler`."""
    leave_one_out: LeftOut = None
    """Measure the shift of the estimates without each sample in turn: `true`, or settings."""
    ensemble: Surveys | None = None
    """Fit many simulated surveys, for the bias and coverage of the fit and of its variants."""
    validation: Validate = Field(None, alias="validate")  # pydantic has a method of that name
    """Measure the bias on simulations of this very survey: `true`, or settings."""

    def validated(self) -> Validation | None:
        return self.validation

    def refitted(self) -> Case:
        """How the surveys of its validation are fitted."""
        changes = self.validation.options if self.validation else {}
        options = type(self.options).parse(self.options.plain() | changes, "validate.options")
        return Case(model=self.model, options=options.plain())

    def all_cuts(self) -> dict[str, Any]:
        needs_flow = registry.of_table(self.model).needs_hubble_flow(self.options)
        return record(in_hubble_flow(self.cuts) if needs_flow else self.cuts)

    def cases(self) -> dict[str, Case]:
        main = {"model": self.model, "reweight": self.reweight, "options": self.options.plain()}
        others = {
            name: Case.of(self.options, changes, f"variants.{name}", self.model)
            for name, changes in self.variants.items()
        }
        return {"main": Case.parse(main, "reweight"), **others}

    def reweightings(self) -> list[Reweighting]:
        return [case.reweight for case in self.cases().values() if case.reweight]

    def probes(self) -> list[Probe]:
        """Those of the main fit and of its variants, each once."""
        options = (case.parsed() for case in self.cases().values())
        return list(dict.fromkeys(probe for one in options for probe in getattr(one, "probes", ())))

    def probe_paths(self) -> list[str]:
        own = (probe for probe in self.probes() if isinstance(probe, BaoFiles))
        return [
            place for one in own for place in one.locations().values() if isinstance(place, str)
        ]

    def datasets(self) -> list[str]:
        events = (name for one in self.reweightings() for name in one.datasets())
        surveys = self.ensemble.datasets if isinstance(self.ensemble, Surveys) else []
        known = self.validation.datasets if self.validation else []
        return [self.dataset, *events, *surveys, *known]

    def files(self) -> list[tuple[str, str]]:
        key = [("blinding_key", self.blinding_key)] if self.blinding_key else []
        key += [(f"probes ({path})", path) for path in self.probe_paths()]
        if self.validation and (named := self.validation.conditions):
            key += [(f"validate.conditions ({path})", path) for path in named.files()]
        paths = (path for one in self.reweightings() for path in one.files())
        return [*super().files(), *key, *((f"reweight ({path})", path) for path in paths)]

    def has_calibrators(self) -> bool:
        return getattr(self.options, "calibrators", False)

    def blinded(self) -> dict[str, list[str]]:
        """The parameters that its key moves, as `blinding.blind` takes them."""
        if not self.blinding_key:
            return {}
        return {
            "free": self._free_parameters(),
            "spared": blinding.pinned(self.options.plain()),
            "further": blinding.further([case.options for case in self.cases().values()]),
        }

    def _free_parameters(self) -> list[str]:
        return list(FREE_PARAMETERS.get(self.options.plain().get("cosmology", ""), ()))

    @model_validator(mode="after")
    def _further_fits_are_valid(self) -> Self:
        if "main" in self.variants:
            raise ValueError("call no variant `main`")
        if self.own_members() and self.variants:
            raise ValueError("this `ensemble` has cases of its own, so give no `variants`")
        wants_peak = self.leave_one_out and self.leave_one_out.refit == "peak"
        if wants_peak and not self.method.starts_at_peak:
            raise ValueError(f"leave_one_out.refit: {self.model} has no `peak`; use `auto`")
        try:
            cases = self.cases()
        except InputError as error:
            raise ValueError(str(error)) from None
        cuts_by_default = self.all_cuts() != record(self.cuts)
        for name, case in cases.items():
            if registry.get(case.model).data not in (self.method.data, "table"):
                raise ValueError(f"variants.{name}: {case.model} fits another kind of table")
            nearest = lowest_redshift(case.cuts)
            if nearest is not None and nearest < HUBBLE_FLOW and cuts_by_default:
                raise ValueError(
                    f"variants.{name}: a variant can only tighten the cuts, and rows below "
                    "z = 0.01 are left out by default; give the analysis itself that cuts.z.min"
                )
        return self

    @model_validator(mode="after")
    def _can_be_validated(self) -> Self:
        if not self.validation:
            return self
        if not isinstance(self.method, Validated):
            able = (k for k, v in registry.methods().items() if isinstance(v, Validated))
            raise ValueError(
                f"only {' and '.join(able)} takes `validate`; to test {self.model} on simulated "
                "surveys, use `ensemble`"
            )
        if self.reweight or self.has_calibrators():
            raise ValueError(
                "the refits of `validate` have neither `reweight` nor `calibrators`, so they would "
                "not test this fit; validate an analysis without them"
            )
        if self.options.plain().get("velocities") == "correlated":
            raise ValueError(
                "the surveys of `validate` have no velocity field of their own, so they would not "
                "test this fit; validate an analysis without `velocities: correlated`"
            )
        if self.validation.correct and (self.variants or self.ensemble):
            raise ValueError(
                "`validate.correct` holds for the main fit alone, which could then not be compared "
                "with `variants` or an `ensemble`; give those to another analysis"
            )
        if fixed := self.validation.options.keys() & {"cosmology", "distance_bins"}:
            raise ValueError(f"validate.options: {min(fixed)} must be that of the analysis")
        try:
            self.refitted()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    @model_validator(mode="after")
    def _settings_go_together(self) -> Self:
        if self.blinding_key and (self.ensemble or any(r.selection for r in self.reweightings())):
            raise ValueError(
                "`ensemble` and `reweight.selection` need true magnitudes; remove `blinding_key`"
            )
        if (further := self.blinded().get("further")) and self.options.plain().get("probes"):
            raise ValueError(
                f"a variant frees {further[0]}, so blinding moves it, and the main fit could not "
                "then describe its `probes`; give the main fit the widest cosmology"
            )
        if self.ensemble and self.probes():
            raise ValueError(
                "`probes` would be the same in every survey of an `ensemble`, which makes its "
                "bias and coverage meaningless; remove one of the two"
            )
        if len({case.options.get("calibrators", False) for case in self.cases().values()}) > 1:
            raise ValueError(
                "`calibrators` decide which rows are read, so every variant must take the same "
                "setting as the main fit; make the other one an analysis of its own"
            )
        if self.has_calibrators() and self.ensemble:
            raise ValueError("an `ensemble` has no Cepheid distances; use `calibrators` without it")
        with_prior = self.options.plain().get("cosmology_prior", ())
        is_free = self.has_calibrators() or set(self._free_parameters()) - set(with_prior)
        if self.blinding_key and not is_free:
            raise ValueError("a cosmology_prior would undo a parameter's blinding; leave one free")
        return self


@cache
def analysis_of(method: Method[Any]) -> type[Analysis]:
    fields: dict[str, Any] = {
        "model": (Literal[method.name], ...),
        "options": (method.options, Field({}, validate_default=True)),
    }
    if isinstance(method, OwnEnsemble) and method.ensemble:
        described = "The paper's own ensemble, or one of simulated surveys."
        fields["ensemble"] = (_either(method.ensemble) | None, Field(None, description=described))
    base: Any = TableAnalysis if isinstance(method, TableMethod) else Analysis
    name = f"{camel(method.name)}Analysis"
    made = cast(type[Analysis], create_model(name, __base__=base, **fields))
    made.method = method
    made.table = method.data if method.data in ("salt2", "distances") else None
    return made


def camel(name: str) -> str:
    return name.title().replace("_", "")


def _either(own: Any) -> Any:
    def form(given: Any) -> str:
        has_keys = isinstance(given, dict) and given.keys() & Surveys.model_fields.keys()
        return "shared" if has_keys or isinstance(given, Surveys) else "own"

    forms = Annotated[own, Tag("own")] | Annotated[Surveys, Tag("shared")]
    return Annotated[forms, Discriminator(form)]
