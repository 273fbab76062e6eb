"""Settings that describe a dataset, the cuts made on it, and how a catalogue is modelled."""

import glob
from abc import ABC, abstractmethod
from pathlib import Path, PurePosixPath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    NonNegativeFloat,
    PlainSerializer,
    Tag,
    WrapValidator,
    field_validator,
    model_serializer,
    model_validator,
)

from candlewick.core.options import Options
from candlewick.core.paths import RESOURCES
from candlewick.cosmology import CosmologyName
from candlewick.data.filter_files import Filter, filter_files
from candlewick.data.formats import dataset_file
from candlewick.errors import InputError

Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
Scatter = Literal["lensing", "velocity", "intrinsic"]
Doubtful = Literal[
    "redshifts", "heliocentric", "photometric_redshifts", "magnitudes", "errors", "stretch",
    "covariances", "covariance_order", "copies", "namesakes", "samples", "flags", "types",
    "calibrator_errors",
]  # fmt: skip
CovarianceForm = Literal["total", "systematic", "inverse"]
RELEASED, EVERY_SAMPLE = "released", "all"  # in `calibration`
RESPONSES = RESOURCES / "calibration"


class Package(Options):
    """One archive of a Python package, which is opened and never installed."""

    project: str
    filename: str
    sha256: Sha256


class Pinned(Options):
    """A public file, pinned to a checksum, and to a GitHub commit or a package or both."""

    repo: str | None = Field(None, pattern=r"^[\w.-]+/[\w.-]+$")
    commit: str | None = Field(None, pattern=r"^[0-9a-f]{40}$")
    path: str
    sha256: Sha256
    package: Package | None = None
    """A package that carries an identical copy."""
    member: str | None = None
    """The copy's path inside that package's archive."""

    @model_validator(mode="after")
    def _carried_whole(self) -> Self:
        if (self.package is None) != (self.member is None):
            raise ValueError("give both `package` and `member`, or neither")
        if (self.repo is None) != (self.commit is None) or not (self.repo or self.package):
            raise ValueError("give both `repo` and `commit`")
        return self

    @field_validator("repo", "path")
    @classmethod
    def _stays_inside(cls, given: str | None) -> str | None:
        """Both become parts of local paths."""
        if given and (PurePosixPath(given).is_absolute() or ".." in PurePosixPath(given).parts):
            raise ValueError("give a path within the repository, with no `..` or leading `/`")
        return given

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


def surface_name(surface: str) -> str:
    """What the column `surface` calls it, however the path to its folder is written."""
    return Path(surface).absolute().name


class InMemory(ABC):
    """A table or a matrix that stands in a file's place. Its `repr` names it in messages."""

    @abstractmethod
    def sha256(self) -> str: ...


# A path, or from Python an `InMemory`, of which plain data keep only the name.
PathOrTable = Annotated[
    str,
    WrapValidator(lambda given, check: given if isinstance(given, InMemory) else check(given)),
    PlainSerializer(lambda given: str(given) if isinstance(given, InMemory) else given),
]
Location = Annotated[
    Annotated[PathOrTable, Tag("path")] | Annotated[Pinned, Tag("pinned")],
    Discriminator(lambda given: "path" if isinstance(given, str | InMemory) else "pinned"),
]


class Layout(Options):
    """What a file cannot say about itself."""

    columns: dict[str, str | None] = {}
    """Our column name -> the file's name or number for it, or null to ignore a column."""
    sheet: str | None = None
    """The sheet of a workbook, or the extension of a FITS file."""
    encoding: str | None = None
    """The encoding of a text file, such as cp1251. Unicode and cp1252 need none."""
    reject_flags: int | None = Field(None, ge=-1)
    """For light curves: leave out points whose flag has any of these bits. -1 is every bit.

    By default the bad bits of DES, ZTF or ATLAS. Other flags are refused unless they are all 0.
    """
    zero_point: float | None = Field(None, allow_inf_nan=False)
    """For light curves: the magnitude of a flux of 1, where the files do not give it."""
    filters: dict[str, str] = {}
    """For light curves: a band's label in the files -> the name of the filter that it means."""

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, given: str | None) -> str | None:
        try:
            "a".encode(given or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("name a code page, such as cp1251, latin-1 or shift_jis") from None
        return given


class PublishedSystematics(Options):
    """A survey's covariance of distances, whose leading modes become shifts of the magnitudes."""

    covariance: Location
    """Statistical and systematic errors together."""
    statistical_covariance: Location | None = None
    """The same without systematics. By default it is estimated from the total."""
    covariance_form: Literal["total", "inverse"] = "total"
    """Whether those files hold the matrices or their inverses."""
    file: Location | None = None
    """A table with the names of the matrices' rows, if they are not in the dataset's order."""

    def locations(self) -> dict[str, str | Pinned]:
        keys = ("file", "covariance", "statistical_covariance")
        return {f"published_{key}": place for key in keys if (place := getattr(self, key))}


class Instrument(Options):
    """How one survey of a catalogue measured its light curves."""

    filters: str | dict[str, Filter]
    """An SNANA kcor file, a folder of AB filter curves, or each band's label -> its filter."""
    bands: list[str] = []
    """The labels of those that were fitted. By default all."""
    zero_point_error: NonNegativeFloat | dict[str, NonNegativeFloat] = 0.01
    """In magnitudes, for every band or by label. Each band's is one systematic."""
    wavelength_error: NonNegativeFloat | dict[str, NonNegativeFloat] = 10.0
    """In Å, for every band or by label. Each band's is one systematic."""
    depth: float | None = Field(None, gt=10, lt=35)
    """The magnitude that one point detects at 5 sigma. By default, from the faintest fits."""


class Source(Layout):
    """A table and how to read it. Each file is a local path or a pinned public file."""

    file: Location
    """The table, or a CosmoMC or Cobaya `.dataset` file that names it."""
    kind: Literal["salt2", "distances"] | None = None
    """For a model that takes either, and a file that could be both."""
    surface: str | None = None
    """The SALT surface that the fits were made with: its folder, or a name like `salt3_dovekie`."""
    form: Literal["table", "union3", "union3_bins"] = "table"
    """`union3` is that release's input file, which holds its systematics and limits too.
    `union3_bins` is its FITS file of binned distances with their inverse covariance."""
    keep_flags: list[str] = []
    """Values of `failed_cut` whose rows are fitted all the same, with `flagged` set to 1."""
    flagged_rows: Literal["drop", "keep", "warn"] = "drop"
    """What to do with rows that SNANA's or ZTF's quality flags mark as bad."""
    accept: list[Doubtful] = []
    """What looks like a mistake in this table, and is none. A fit refuses the table otherwise."""
    ia_types: list[int] = [1]
    """The codes in the `spectroscopic` column that mark a confirmed Ia."""
    covariance: Location | None = None
    """Covariance of the distances, in the table's row order."""
    covariance_form: CovarianceForm | None = None
    """What that matrix is; by default the total. `systematic` adds `mu_err` squared to it."""
    systematics: Location | None = None
    """Derivatives, with the columns `name systematic d_mb d_x1 d_c`, or those of BayeSN's fits."""
    calibration: str | dict[str, Instrument] | None = None
    """Works out systematics. `released` for the surveys of the release that `surface` is from; or
    a kcor file or folder of filters; or each sample of your own -> its filters and their errors."""
    published_systematics: PublishedSystematics | None = None
    """Or systematics that are taken from the survey's covariance of distances."""
    systematic_groups: dict[str, list[str]] = {}
    """A row of the error budget -> patterns such as `zeropoint_*` for its systematics' names."""
    calibrator_distances: Location | None = None
    """For `calibrators`: lines of a name, a modulus, its own error, and any shared errors."""
    samples: dict[str, list[str]] = {}
    """Sample name -> the values of the `sample` column that it groups."""
    discovery_bands: dict[str, str | float] = {}
    """Sample name -> the filter that found it, or its wavelength in Angstrom, for `unity_dust`."""
    errors_include: list[Scatter] | None = None
    """Scatter that `mb_err` or `mu_err` already holds, so that it is not added twice.

    By default none, but all three for the distances that SNANA, Pantheon+ and CosmoMC write.
    """
    redshift_error: NonNegativeFloat = Field(0.0, le=1)
    """For the rows with no `z_err`, that over 1 + z, as in a table of photometric redshifts."""
    repeats: Literal["merge", "keep"] = "merge"
    """Whether catalogue rows with the same name, redshift, date and fit become one supernova."""
    credit: str = ""

    @model_validator(mode="after")
    def _can_be_calibrated(self) -> Self:
        if self.calibration and not self.surface:
            raise ValueError("`calibration` needs the `surface` that the fits were made with")
        if self.calibration and (self.published_systematics or self.form != "table"):
            raise ValueError("the release's systematics hold its calibration; remove `calibration`")
        if self.calibration == RELEASED and not self.released_responses():
            known = " or ".join(sorted(path.stem for path in RESPONSES.glob("*.csv")))
            raise ValueError(f"`calibration: released` needs the surface {known}; give filters")
        return self

    def instruments(self) -> dict[str, Instrument]:
        """The user's own, by sample."""
        if isinstance(self.calibration, str) and self.calibration != RELEASED:
            return {EVERY_SAMPLE: Instrument(filters=self.calibration)}
        return self.calibration if isinstance(self.calibration, dict) else {}

    def released_responses(self) -> str | None:
        """The table for the surveys of the release that its surface is from, if that is needed."""
        path = RESPONSES / f"{surface_name(self.surface or '')}.csv"
        return str(path) if self.calibration and path.is_file() else None

    def locations(self) -> dict[str, str | Pinned]:
        """Role -> location, for the files that are given and those that a .dataset file names."""
        given = {"file": self.file, "covariance": self.covariance, "systematics": self.systematics}
        given["calibrator_distances"] = self.calibrator_distances
        given["responses"] = self.released_responses()
        own = (path for one in self.instruments().values() for path in filter_files(one.filters))
        given |= {f"calibration_{n}": path for n, path in enumerate(dict.fromkeys(own), 1)}
        given |= self.published_systematics.locations() if self.published_systematics else {}
        found = {role: place for role, place in given.items() if place is not None}
        path = self.file
        if isinstance(path, str) and dataset_file.is_one(path) and Path(path).is_file():
            return {**found, **dataset_file.read(path).files, **found}
        return found


class LightCurveFiles(Layout):
    """Light curves, or one table of fitted light-curve parameters."""

    light_curves: str | list[PathOrTable]
    """Files, folders, or patterns such as `photometry/*.dat`."""
    metadata: PathOrTable | None = None
    """A table of `name` and any of `z z_hel z_err t_bmax mw_ebv ra dec sample`."""
    instrument: str | None = None
    """The camera, such as WFCAM, whose filters a bare Y, J, H or K means. It overrides headers."""
    k_corrected: bool = False
    """The magnitudes are already K-corrected. Times are still those of the observer."""
    dereddened: bool = False
    """The magnitudes are already corrected for Milky Way dust."""
    calibrator_distances: str | None = None
    """For `calibrators`: lines of a name, a modulus, its own error, and any shared errors."""
    credit: str = ""

    def paths(self) -> list[str]:
        found: list[str] = []
        for given in (
            [self.light_curves] if isinstance(self.light_curves, str) else self.light_curves
        ):
            place = Path(given)
            pattern = f"{glob.escape(given)}/*" if place.is_dir() else given
            matches = [given] if place.is_file() else sorted(glob.glob(pattern))  # noqa: PTH207
            if not (matches := [match for match in matches if Path(match).is_file()]):
                raise InputError(f"{given}: matches no file. Check the path.")
            found += matches
        return list(dict.fromkeys(found))


class Simulated(Options):
    """A dataset that a simulator makes."""

    simulator: str
    options: Any = {}


class Collection(Options):
    """Many files of one commit. `resources/checksums/<name>.sha256` lists and pins them."""

    repo: str | None = None
    commit: str | None = None
    package: Package | None = None
    """An archive that carries identical copies, laid out like the repository, or the only ones."""
    credit: str


class Compilation(Options):
    """A public sample of light curves, which the workflow puts together."""

    made_from: list[str]
    """Collections and datasets."""
    credit: str


class Range(Options):
    """Keeps min < value < max, or the values that are named."""

    min: float | None = None
    max: float | None = None
    among: list[str] | None = Field(None, alias="in")
    """Keep only these values, such as the names of samples."""
    not_in: list[str] = []
    """Keep all but these values."""

    @model_serializer
    def _as_written(self) -> dict[str, Any]:
        kept = {} if self.among is None else {"in": self.among}
        dropped = {"not_in": self.not_in} if self.not_in else {}
        return {"min": self.min, "max": self.max, **kept, **dropped}


class Joining(Options):
    """The keys of a dataset that also apply to one that is made of several."""

    samples: dict[str, list[str]] = {}
    """Sample name -> the tables' samples that it groups."""
    accept: list[Doubtful] = []
    """What looks like a mistake once the tables are joined, and is none."""


class Member(Options):
    """One of the tables that a dataset is made of."""

    dataset: str
    """A name from `datasets`, or from the registry."""
    cuts: dict[str, Range] = {}
    """Made on this table alone, before it is joined."""


def _as_member(given: Any) -> Any:
    return {"dataset": given} if isinstance(given, str) else given


class Combined(Joining):
    """One table from several."""

    combine: list[
        Annotated[Member, BeforeValidator(_as_member, json_schema_input_type=Member | str)]
    ] = Field(min_length=2)
    """Each is a dataset's name, or `dataset` with `cuts`. A supernova is taken from the first."""


class CatalogueOptions(Options):
    cosmology: CosmologyName = "flat_lcdm"
    host_step: Literal["none", "constant", "evolving"] = "evolving"
    """The host-mass step; `evolving` is Eq. 5."""
    systematics: bool = True
    """Use the dataset's derivatives of systematics, if it has any."""
    lensing: float = Field(0.093, ge=0)
    """Lensing scatter in magnitudes per unit redshift; 0 turns it off."""
    peculiar_velocity: float = Field(300.0, ge=0)
    """Scatter of peculiar velocities in km/s; 0 turns it off."""
    velocities: Literal["shared", "independent"] = "shared"
    """`shared` counts among the systematics the flows that move nearby supernovae together."""
