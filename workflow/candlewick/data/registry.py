"""The public datasets and probes that are known by name, and the files of a probe of one's own."""

from functools import cache
from typing import Annotated, Literal, Self, TypeVar

import yaml
from pydantic import Discriminator, PositiveFloat, Tag, model_validator

from candlewick.core.files import SAFE_YAML
from candlewick.core.options import Options
from candlewick.core.paths import RESOURCES
from candlewick.data.options import Collection, Compilation, Location, Pinned, Simulated, Source

REGISTRY = RESOURCES / "datasets.yaml"
Entry = TypeVar("Entry", bound=Options)


class BaoFiles(Options):
    """BAO measurements, with the keys and files of Cobaya's BAO likelihoods."""

    measurements_file: Location
    """Rows of redshift, value, an optional error, and a quantity such as `DM_over_rs`."""
    cov_file: Location | None = None
    """Their covariance. Without it or its inverse, the rows' errors are independent."""
    invcov_file: Location | None = None
    """The inverse of their covariance."""
    rs_fid: PositiveFloat = 1.0
    """For values in Mpc or km/s/Mpc: the fiducial sound horizon that they assume, in Mpc."""
    credit: str = ""

    @model_validator(mode="after")
    def _one_matrix(self) -> Self:
        if self.cov_file and self.invcov_file:
            raise ValueError("give `cov_file` or `invcov_file`, not both")
        return self

    def locations(self) -> dict[str, str | Pinned]:
        """Key -> location, for the files that are given."""
        keys = ("measurements_file", "cov_file", "invcov_file")
        return {key: place for key in keys if (place := getattr(self, key))}


Probe = Annotated[
    Annotated[Literal["desi_dr2", "cmb"], Tag("named")] | Annotated[BaoFiles, Tag("files")],
    Discriminator(lambda given: "named" if isinstance(given, str) else "files"),
]


def _section(key: str, form: type[Entry]) -> dict[str, Entry]:
    entries = yaml.load(REGISTRY.read_text(encoding="utf-8"), SAFE_YAML)[key]
    return {name: form.parse(entry, f"{REGISTRY}: {name}") for name, entry in entries.items()}


@cache
def datasets() -> dict[str, Source]:
    return _section("datasets", Source)


@cache
def simulations() -> dict[str, Simulated]:
    return _section("simulations", Simulated)


@cache
def collections() -> dict[str, Collection]:
    return _section("collections", Collection)


@cache
def compilations() -> dict[str, Compilation]:
    return _section("compilations", Compilation)


@cache
def probes() -> dict[str, BaoFiles]:
    return _section("probes", BaoFiles)


def folder_of(name: str) -> str:
    """Where a public probe's files are gathered, among those of the datasets."""
    return f"probe-{name}"
