"""Supernovae in the rest frame, which every stage works on, and the file of a training set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.models.nir.options import Nir

LEFT_OUT = ["name", "band", "points", "reason"]
WHOLE = "all"  # in the `band` column, for a supernova that is left out altogether
_DISTANCES = ("z", "z_err", "mu_z", "mu_z_err")
_TABLES = ("metadata", "photometry", "left_out")


@dataclass(frozen=True)
class Points:
    """One band's photometry, sorted by supernova."""

    owner: np.ndarray  # each point's position in the sample
    phase: np.ndarray  # rest-frame days from B maximum
    mag: np.ndarray
    mag_err: np.ndarray
    n_supernovae: int  # of the whole sample, with or without points in this band

    @cached_property
    def weight(self) -> np.ndarray:
        return self.mag_err**-2.0

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.owner, minlength=self.n_supernovae)

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.owner, return_index=True)

    def total(self, terms: np.ndarray) -> np.ndarray:
        """Sums the last axis of `terms` over the points of each supernova."""
        present, starts = self._groups
        sums = np.zeros((*terms.shape[:-1], self.n_supernovae))
        if len(present):
            sums[..., present] = np.add.reduceat(terms, starts, axis=-1)
        return sums

    def take(self, chosen: Sequence[int] | np.ndarray) -> "Points":
        """The points of the chosen supernovae, renumbered. One chosen twice counts as two."""
        rows = [np.flatnonzero(self.owner == index) for index in chosen]
        keep = np.concatenate(rows) if rows else np.zeros(0, int)
        owner = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        return Points(owner, self.phase[keep], self.mag[keep], self.mag_err[keep], len(rows))


@dataclass(frozen=True)
class Measured:
    """One fitted light-curve parameter of every supernova; NaN where it was not measured."""

    value: np.ndarray
    err: np.ndarray


@dataclass(frozen=True)
class Observations:
    """Light curves, as photometry or as fitted parameters, and nothing about distance.

    Prediction takes this type, so it has no redshift-distance to look at.
    """

    names: tuple[str, ...]
    photometry: dict[str, Points] = field(default_factory=dict)
    fitted: dict[str, Measured] = field(default_factory=dict)
    undated: frozenset[str] = frozenset()  # those whose phases rest on a first guess of the date
    # By name, the magnitudes by which the correction for Milky Way dust is uncertain.
    milky_way_err: Mapping[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    def take(self, chosen: Sequence[int] | np.ndarray) -> "Observations":
        rows = np.asarray(chosen, dtype=int)
        names = tuple(self.names[row] for row in rows)
        photometry = {band: points.take(rows) for band, points in self.photometry.items()}
        fitted = {key: Measured(one.value[rows], one.err[rows]) for key, one in self.fitted.items()}
        return replace(self, names=names, photometry=photometry, fitted=fitted)

    def shifted(self, days: np.ndarray) -> "Observations":
        """With each supernova's maximum later by this many rest-frame days."""
        moved = {k: replace(p, phase=p.phase - days[p.owner]) for k, p in self.photometry.items()}
        return replace(self, photometry=moved)

    def seen_in(self, band: str) -> np.ndarray:
        """Which supernovae have a measurement of this band."""
        if band in self.photometry:
            return self.photometry[band].counts > 0
        if f"{band}0" in self.fitted:
            return np.isfinite(self.fitted[f"{band}0"].value)
        return np.zeros(len(self), bool)

    def band_lists(self, bands: Sequence[str]) -> list[str]:
        """For each supernova, those of `bands` that it has, separated by spaces."""
        seen = np.transpose([self.seen_in(band) for band in bands])
        return [" ".join(compress(bands, row)) for row in seen]

    def first_phase(self) -> np.ndarray:
        """Of each supernova's earliest point; NaN if it has none."""
        first = np.full(len(self), np.nan)
        for points in self.photometry.values():
            np.fmin.at(first, points.owner, points.phase)
        return first

    def typical_error(self) -> np.ndarray:
        """The mean error of each one's points, weighted as in a fit; 0 without photometry."""
        weighted, weights = np.zeros((2, len(self)))
        for points in self.photometry.values():
            weighted += points.total(points.weight * points.mag_err)
            weights += points.total(points.weight)
        return np.divide(weighted, weights, out=weighted, where=weights > 0)

    def shared_sd(self, shared_error: float) -> np.ndarray:
        """Of the errors that move all of a supernova's points alike, and so look like distance."""
        dust = [self.milky_way_err.get(name, 0.0) for name in self.names]
        return np.hypot(shared_error * self.typical_error(), dust)

    def n_points(self) -> np.ndarray:
        return sum((one.counts for one in self.photometry.values()), np.zeros(len(self), int))


def observations_of(
    rows: pd.DataFrame, points: pd.DataFrame, fitted: Sequence[str] = ()
) -> Observations:
    """From a row for each supernova, with the columns `fitted`, and a table like photometry.csv."""
    names, keys = tuple(rows["name"]), ("owner", "phase", "mag", "mag_err")
    points = points.assign(owner=pd.Index(names).get_indexer(points["name"]))
    photometry = {
        str(band): Points(**{key: own[key].to_numpy() for key in keys}, n_supernovae=len(names))
        for band, own in points[points["owner"] >= 0]
        .sort_values(["owner", "phase"])
        .groupby("band")
    }
    measured = {key: Measured(*rows[[key, f"{key}_err"]].to_numpy().T) for key in fitted}
    undated = frozenset(compress(names, rows.get("undated", ())))
    dust = dict(zip(names, rows.get("milky_way_err", ()), strict=False))
    return Observations(names, photometry, measured, undated, dust)


@dataclass(frozen=True)
class Sample:
    """A training set: light curves, and the distance that each redshift implies (Eq. 8)."""

    observations: Observations
    z: np.ndarray
    z_err: np.ndarray
    mu_z: np.ndarray
    mu_z_err: np.ndarray

    def __len__(self) -> int:
        return len(self.observations)

    @property
    def names(self) -> tuple[str, ...]:
        return self.observations.names

    def take(self, chosen: Sequence[int] | np.ndarray) -> "Sample":
        rows = np.asarray(chosen, dtype=int)
        return Sample(self.observations.take(rows), *(getattr(self, k)[rows] for k in _DISTANCES))


def sample_of(observations: Observations, rows: pd.DataFrame) -> Sample:
    return Sample(observations, *(rows[key].to_numpy(float) for key in _DISTANCES))


def redshift_distances(rows: pd.DataFrame, options: Nir) -> pd.DataFrame:
    """`mu_z` and `mu_z_err`, from `z` and `z_err` (Eqs. 8 and 9)."""
    z, z_err = rows[["z", "z_err"]].to_numpy(float).T
    spread = np.hypot(z_err, options.peculiar_velocity / cosmology.SPEED_OF_LIGHT)
    found = {"mu_z": hubble_flow(z, options), "mu_z_err": 5 / np.log(10) * spread / z}
    return pd.DataFrame(found, rows.index)


def hubble_flow(z: np.ndarray, options: Nir) -> np.ndarray:
    rescale = 5 * np.log10(cosmology.HUBBLE_CONSTANT / options.hubble_constant)
    return cosmology.distance_modulus(z, {"omega_m": options.omega_m}) + rescale


def redshift_at(mu: np.ndarray, options: Nir) -> np.ndarray:
    """The inverse of `hubble_flow`."""
    z = np.geomspace(1e-4, 2, 400)
    return np.interp(mu, hubble_flow(z, options), z)


@dataclass(frozen=True)
class Ingested:
    """A dataset in the rest frame, with all that later stages need to know of how it was read."""

    metadata: pd.DataFrame  # a row for each supernova that passed
    photometry: pd.DataFrame  # the points that are used, with their corrections
    left_out: pd.DataFrame
    remarks: Sequence[str]
    fitted: Sequence[str] = ()  # the light-curve parameters that `metadata` has, each with `_err`
    rest_filters: Mapping[str, str] = field(default_factory=dict)  # that `common_filter` chose
    # Only a training set has these, and `mu_z` and `mu_z_err` in its metadata.
    origin: Mapping[str, Any] = field(default_factory=dict)  # credit, checksums and any truth
    covariance: Sequence[Sequence[float]] = ()  # of the calibrators' own distances

    @cached_property
    def observations(self) -> Observations:
        return observations_of(self.metadata, self.photometry, self.fitted)

    def part(self, calibrators: bool) -> tuple[Observations, pd.DataFrame]:
        """The light curves and metadata of the calibrators, or of all the others."""
        rows = np.flatnonzero(self.metadata["calibrator"] == calibrators)
        return self.observations.take(rows), self.metadata.iloc[rows].reset_index(drop=True)

    @cached_property
    def sample(self) -> Sample:
        """What the model is trained on."""
        return sample_of(*self.part(calibrators=False))

    def write(self, path: PathLike) -> None:
        notes = {one.name: getattr(self, one.name) for one in fields(self)}
        tables = {key: notes.pop(key).to_dict("list") for key in _TABLES}
        archive.write(path, notes, **tables)

    @classmethod
    def read(cls, path: PathLike) -> "Ingested":
        notes, groups = archive.read(path)
        return cls(*(pd.DataFrame(groups[key]) for key in _TABLES), **notes)
