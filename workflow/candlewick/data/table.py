"""The checked table that a model is fitted to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.data.options import Range
from candlewick.errors import InputError, count, some

if TYPE_CHECKING:
    from candlewick.data.edits import Basis

PUBLISHED = "Published covariance"  # starts the name of each systematic that is a mode of one
CORRECTION = "Bias correction"  # and of each that is an error of the correction by `validate`
VELOCITIES = "Velocities"  # and of each that is an error of the redshifts
_FRAMES = ("rows", "excluded")
_ARRAYS = ("covariance", "derivatives")
# A stored table may have these fields in its `origin`.
_IN_ORIGIN = {"columns": "renamed"} | {
    name: name
    for name in (
        *("cuts", "doubts", "accept", "systematic_groups"),
        *("selection_corrected", "z_err_holds_velocity"),
    )
}


@dataclass(frozen=True, repr=False)
class Table:
    """A checked catalogue of SALT fits, or table of distances.

    It holds all that was read, so a fit needs no file. You may edit `rows`: a fit checks your
    edits, and derives other columns from them, as it would for a file.

    Attributes
    ----------
    rows
        One row for each supernova, under Candlewick's column names, and then the file's other
        columns.
    excluded
        The rows that were left out, with the reasons.
    covariance
        The covariance of the distances, if there is one.
    systematics
        The names of its systematic errors.
    remarks
        What was assumed, or done to the rows.
    origin
        The credit and the checksums of its files, or a simulation's ``truth``.
    """

    rows: pd.DataFrame  # one a supernova, with the optional columns filled in
    excluded: pd.DataFrame  # line, name and reason of each row that a cut removed
    covariance: np.ndarray | None = None  # of the distances
    derivatives: np.ndarray | None = None  # (mb, x1, c) by supernova by systematic
    systematics: tuple[str, ...] = ()
    errors_include: tuple[str, ...] = ()
    counts: Mapping[str, Any] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()
    origin: Mapping[str, Any] = field(default_factory=dict)  # credit, checksums, simulated truth
    cuts: Mapping[str, Range] = field(default_factory=dict)  # for a model that allows for them
    renamed: Mapping[str, str] = field(default_factory=dict)  # the file's name -> that in `rows`
    systematic_groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    selection_corrected: bool = False  # by the authors of its magnitudes
    z_err_holds_velocity: bool = False
    doubts: tuple[str, ...] = ()  # what looks like a mistake, and stops a fit
    accept: tuple[str, ...] = ()  # the topics of doubt that the user has waived
    basis: "Basis | None" = None  # a table that has been made ready for a fit has none

    def __repr__(self) -> str:
        return f"<Table of {count(len(self), 'row')}: {some(self.rows.columns, 12)}>"

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.rows[column].to_numpy()

    def subset(self, kept: np.ndarray) -> "Table":
        """The rows that a mask or a list of positions picks, for a further fit."""
        kept = np.arange(len(self))[np.asarray(kept)]
        return self.basis.subset(self, kept) if self.basis else self.take(kept)

    def take(self, kept: np.ndarray) -> "Table":
        """The rows at these positions, to be fitted as they stand."""
        return replace(
            self,
            rows=self.rows.iloc[kept].reset_index(drop=True),
            covariance=None if self.covariance is None else self.covariance[np.ix_(kept, kept)],
            derivatives=None if self.derivatives is None else self.derivatives[:, kept],
            basis=None,
        )

    def remarking(self, *remarks: str) -> "Table":
        return replace(self, remarks=(*self.remarks, *remarks))

    def undoubted(self) -> "Table":
        """The table, if it has no doubt that the user has not accepted."""
        if self.doubts:
            path = self.origin.get("inputs", {}).get("file", {}).get("name", "the table")
            raise InputError("\n".join(f"{path}: {text}." for text in self.doubts))
        return self

    def grid(self) -> cosmology.DistanceGrid:
        grid = cosmology.DistanceGrid.at(self["z"], self["z_hel"])
        if "calibrator" not in self.rows:
            return grid
        return grid.with_calibrators(np.where(self["calibrator"], self["calibrator_mu"], np.nan))

    def fainter(self, shift: np.ndarray) -> "Table":
        """As if each supernova were farther by that many magnitudes."""
        if "mb" not in self.rows:
            return replace(self, rows=self.rows.assign(mu=self["mu"] + shift), basis=None)
        # The limits move too, so that each supernova stays as close to its own.
        offset = self.rows.reindex(columns=["mag_limit_offset"]).fillna(0.0).to_numpy()[:, 0]
        moved = {name: self[name] + shift for name in self.rows.filter(regex=r"^(mb|scan_mb_\d+)$")}
        rows = self.rows.assign(**moved, mag_limit_offset=offset + shift)
        return replace(self, rows=rows, basis=None)

    def with_shifts(self, shifts: np.ndarray, names: Sequence[str]) -> "Table":
        """With further systematics, each a column of `shifts` in magnitude.

        The covariance of distances holds theirs, and `derivatives` only says what it is made of.
        """
        more, covariance = np.stack([shifts, 0 * shifts, 0 * shifts]), self.covariance
        if self.derivatives is not None:
            more = np.concatenate([self.derivatives, more], axis=2)
        if "mu" in self.rows:
            own = np.diag(self["mu_err"] ** 2) if covariance is None else covariance
            covariance = own + shifts @ shifts.T
        systematics = (*self.systematics, *names)
        return replace(self, covariance=covariance, derivatives=more, systematics=systematics)

    def external_variance(self, peculiar_velocity: float, lensing: float) -> np.ndarray:
        """The variance from redshifts, velocities and lensing that the errors do not yet hold."""
        moving = "velocity" not in self.errors_include
        lensed = "lensing" not in self.errors_include
        peculiar_velocity *= not self.z_err_holds_velocity
        variance = cosmology.external_variance(
            self["z"], moving * self["z_err"], moving * peculiar_velocity, lensed * lensing
        )
        return variance * ~self["calibrator"] if "calibrator" in self.rows else variance

    def write(self, path: PathLike) -> None:
        # The rows are stored as they stand. A pickle keeps the raw ones too.
        notes = {k: v for k, v in vars(self).items() if k not in (*_FRAMES, *_ARRAYS, "basis")}
        notes["cuts"] = {column: limits.plain() for column, limits in self.cuts.items()}
        frames = {
            group: {name: _array(column) for name, column in getattr(self, group).items()}
            for group in _FRAMES
        }
        arrays = {name: getattr(self, name) for name in _ARRAYS if getattr(self, name) is not None}
        archive.write(path, notes, arrays=arrays, **frames)

    @classmethod
    def read(cls, path: PathLike) -> "Table":
        notes, groups = archive.read(path)
        origin = notes["origin"]
        notes |= {name: origin.pop(key) for key, name in _IN_ORIGIN.items() if key in origin}
        notes["cuts"] = {column: Range(**one) for column, one in notes.get("cuts", {}).items()}
        stored: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in notes.items()
        }
        stored |= {group: pd.DataFrame(groups[group]) for group in _FRAMES} | groups["arrays"]
        return cls(**stored)


def _array(column: pd.Series) -> np.ndarray:
    """Numbers or text, which need no pickle."""
    if not pd.api.types.is_numeric_dtype(column):
        return np.array([str(cell) for cell in column.astype(object).fillna("")], str)
    return (
        column.to_numpy()
        if isinstance(column.dtype, np.dtype)
        else column.to_numpy(float, na_value=np.nan)
    )
