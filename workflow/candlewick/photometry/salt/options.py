"""Settings of a dataset of optical light curves and of their SALT fits, and where its files are."""

from collections.abc import Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from candlewick.core.files import PathLike
from candlewick.core.options import Interval, Options
from candlewick.core.paths import RESOURCES
from candlewick.data import registry as public
from candlewick.data.filter_files import Filter
from candlewick.data.options import Doubtful, Layout, PathOrTable, Range
from candlewick.errors import InputError

OF_CATALOGUE = {"discovery_bands", "systematic_groups", "accept", "credit"}  # keys that no fit uses
SALT_TABLES = ("catalogue", "systematics", "failed", "unused", "reference")


class Calibrated(Layout):
    """Light curves that share a calibration, as any model of their spectra takes them."""

    light_curves: str | list[PathOrTable]
    """Files, folders, or patterns such as `photometry/*.dat`."""
    subsurvey: str | None = None
    """Read only the SNANA text files that say `SURVEY: NAME(subsurvey)`."""
    sample: str | None = None
    """The catalogue's `sample`. By default that of the metadata, or else the survey's name."""
    mw_ebv: NonNegativeFloat | None = None
    """The Milky Way's E(B-V) for light curves that state none. Without one, they are refused."""
    vpec: Literal["subtract", "add", "ignore"] | None = None
    """What to do with stated peculiar velocities: subtract, unless the distances say otherwise."""
    exclude_bands: list[str] = []
    """Labels, as the light curves have them."""
    added_error: NonNegativeFloat = 0.0
    """In magnitudes; added in quadrature to every point's error."""
    zero_point_error: NonNegativeFloat | dict[str, NonNegativeFloat] = 0.01
    """In magnitudes, for every band or by label. Each band's is one systematic."""
    wavelength_error: NonNegativeFloat | dict[str, NonNegativeFloat] = 10.0
    """In Å, for every band or by label. Each band's is one systematic."""

    def renamed(self, label: str) -> str:
        """Settings may name a band as the files do, or as `filters` renames it."""
        return self.filters.get(label, label)


class Survey(Calibrated):
    """Light curves that share a calibration."""

    calibration: str | dict[str, Filter]
    """An SNANA kcor file, a folder of AB filter curves, or each band's label -> its filter."""
    phases: Interval = (-15.0, 45.0)
    """The rest-frame days from maximum that are fitted."""
    fitopts_section: str | None = None
    """The part of the `fitopts` file that holds this survey's shifts. By default its name."""
    trained_as: str | list[str] | None = None
    """What a surface's MAGSHIFT and WAVESHIFT lines call this survey; `[]` if they lack it."""


class Change(Options):
    """What an alternative changes in one survey, besides single bands."""

    zero_point_terms: list[float] = []
    """A polynomial in a band's wavelength in microns, which is added to observed magnitudes."""
    mw_ebv_scale: NonNegativeFloat = 1.0
    mw_ebv_shift: float = 0.0
    mw_law: Literal["F99", "CCM89", "O94"] = "F99"
    mw_rv: float = Field(3.1, ge=2, le=6)
    z_shift: float = Field(0.0, gt=-0.01, lt=0.01)
    """Added to every redshift. It is written as the change of mB that does the same."""


UNCHANGED = Change()


class Alternative(Options):
    """Another surface or calibration. The change in each fit, times `scale`, is one systematic."""

    surface: str | None = None
    scale: float = 1.0
    zero_points: dict[str, dict[str, float]] = {}
    """Survey -> band -> what is added to the observed magnitudes."""
    wavelengths: dict[str, dict[str, float]] = {}
    """Survey -> band -> how far the filter moves to the red, in Å."""
    surveys: dict[str, Change] = {}
    """Survey -> changes to its dust, its redshifts, or all its zero points."""

    @property
    def moved(self) -> list[str]:
        """The surveys that it names."""
        return [*self.zero_points, *self.wavelengths, *self.surveys]


class Reference(Layout):
    """Earlier fits of the same light curves, to compare with."""

    file: str
    """A SALT2 catalogue. Only its light curves are fitted, with its redshifts, dust and hosts."""
    surveys: dict[str, str] = {}
    """Survey -> the value that stands for it in that catalogue's `sample` column."""


# The ranges of x1 and c are those of the surfaces. Narrower ones belong in an analysis's `cuts`,
# where the model can allow for them.
QUALITY = {
    "x1": Range(min=-5, max=5),
    "c": Range(min=-0.5, max=1.5),
    "x1_err": Range(max=1),
    "t0_err": Range(max=2),
    "first_phase": Range(max=5),
    "last_phase": Range(min=5),
    "chi2_dof": Range(max=3),
}
CUT_COLUMNS = (
    *QUALITY,
    *("mb_err", "c_err", "n_points", "n_bands", "peak_snr", "mw_ebv", "n_solutions"),
)
SurveyName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$")]


class Surveyed(Options):
    """The light curves of some surveys, as any model of their spectra takes them."""

    cut_columns: ClassVar[tuple[str, ...]]

    surveys: Mapping[SurveyName, Calibrated]
    collection: str | None = None
    """A public collection of files. Every path then starts from the top of its repository."""
    metadata: PathOrTable | None = None
    """A table of `name` and any of `z z_hel z_err mw_ebv host_logmass p_ia sample`."""
    mw_ebv_scale: NonNegativeFloat = 1.0
    """Multiplies every E(B-V): 0.86 for values from the map of Schlegel et al. (1998)."""
    mw_scale_error: NonNegativeFloat = 0.05
    """The fractional error that every E(B-V) shares, which is a systematic."""
    quality: dict[str, Range] = {}
    """Changes to the cuts that a fit must pass to be `reliable`. `{}` lifts a column's cut."""
    reference: Reference | None = None
    systematic_groups: dict[str, list[str]] = {}
    """A row of the error budget -> patterns such as `cal_*` for its systematics' names."""
    accept: list[Doubtful] = []
    """What looks like a mistake in the catalogue, and is none."""
    credit: str = ""

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        if unknown := [name for name in self.quality if name not in self.cut_columns]:
            known = ", ".join(self.cut_columns)
            raise ValueError(f"quality: cannot cut on {unknown[0]}; use {known}")
        for key, surveys in self._named_surveys().items():
            if stray := [name for name in surveys if name not in self.surveys]:
                raise ValueError(f"{key}: {stray[0]} is no survey; use {', '.join(self.surveys)}")
        return self

    def _named_surveys(self) -> dict[str, Iterable[str]]:
        return {"reference.surveys": self.reference.surveys if self.reference else {}}

    def collections(self) -> list[str]:
        """The public ones that must be fetched."""
        if self.collection and self.collection not in public.collections():
            known = ", ".join(public.collections())
            raise InputError(f"collection: {self.collection} is not known. Use one of {known}.")
        return [self.collection] if self.collection else []

    def placed(self, folders: Iterable[PathLike]) -> Self:
        """With paths that can be opened, given the `folders` that are named after `collections`."""
        fetched = {Path(folder).name: folder for folder in folders}

        def place(given: Any, key: str = "") -> Any:
            if key == "surface" and is_public(given):
                return str(Path(fetched[given], within(given)))
            if isinstance(given, str) and self.collection:
                return str(Path(fetched[self.collection], given))
            if isinstance(given, list):
                return list(map(place, given))
            if isinstance(given, dict):
                return {name: place(one) for name, one in given.items()}
            if isinstance(given, Options):
                keys = given.files() if isinstance(given, Filter) else _paths_of(given)
                return given.model_copy(update={k: place(getattr(given, k), k) for k in keys})
            return given

        placed: Self = place(self)
        return placed.model_copy(update={"collection": None})


class Photometry(Surveyed):
    """Optical light curves, which are fitted to make a SALT2 catalogue."""

    cut_columns = CUT_COLUMNS

    surface: str
    """The folder of a SALT2 or SALT3 model, or a public one such as `salt3_dovekie`."""
    surveys: dict[SurveyName, Survey] = Field(min_length=1)
    rest_wavelengths: Interval | None = None
    """A band is fitted if its mean lies here, in Å. By default, the surface's own range."""
    mw_ebv_error: NonNegativeFloat | None = None
    """The fractional error of each E(B-V). By default the stated `mw_ebv_err`, or else 1/6."""
    salt3_errors: Literal["snana", "sncosmo"] = "snana"
    """Whose reading of a SALT3 surface's error maps to follow."""
    alternatives: dict[str, Alternative] = {}
    fitopts: str | None = None
    """More alternatives, in the form that Pippin takes. Their surfaces lie beside `surface`."""
    discovery_bands: dict[str, str | float] = {}
    """Sample name -> the filter that found it, or its wavelength in Angstrom, for `unity_dust`."""
    chunks: int | None = Field(None, ge=1)
    """The number of jobs that share the fits. By default one for each 25 MB, from 2 to 200."""

    def _named_surveys(self) -> dict[str, Iterable[str]]:
        moved = {f"alternatives.{label}": one.moved for label, one in self.alternatives.items()}
        return super()._named_surveys() | moved

    def collections(self) -> list[str]:
        surfaces = [self.surface, *(one.surface for one in self.alternatives.values())]
        wanted = [*super().collections(), *filter(is_public, surfaces)]
        return list(dict.fromkeys(filter(None, wanted)))


# The keys that hold paths, or settings with paths.
_PATHS: dict[type[Options], tuple[str, ...]] = {
    Surveyed: ("metadata", "surveys", "reference"),
    Photometry: ("surface", "fitopts", "alternatives"),
    Calibrated: ("light_curves", "calibration"),
    Alternative: ("surface",),
    Reference: ("file",),
}


def _paths_of(given: Options) -> list[str]:
    return [key for form, keys in _PATHS.items() if isinstance(given, form) for key in keys]


def public_surfaces() -> list[str]:
    return [name for name in public.collections() if name.startswith(("salt2_", "salt3_"))]


def is_public(surface: str | None) -> bool:
    """A folder of the same name comes first."""
    return surface in public_surfaces() and not Path(surface or "").is_dir()


def within(collection: str) -> PurePosixPath:
    """The folder that holds a public surface's files."""
    listed = (RESOURCES / "checksums" / f"{collection}.sha256").read_text("utf-8")
    return PurePosixPath(listed.splitlines()[0].split(maxsplit=1)[1]).parent
