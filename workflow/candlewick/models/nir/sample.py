"""Supernovae in the rest frame, which every stage works on, and the file of a training set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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


def observations_of(used: pd.DataFrame, names: list[str]) -> Observations:
    """From a table like `photometry.csv`."""
    used = used[used["name"].isin(names)]
    owned = used.assign(owner=pd.Index(names).get_indexer(used["name"]))
    keys = ("owner", "phase", "mag", "mag_err")
    photometry = {
        str(band): Points(**{key: own[key].to_numpy() for key in keys}, n_supernovae=len(names))
        for band, own in owned.sort_values(["owner", "phase"]).groupby("band")
    }
    return Observations(tuple(names), photometry)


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


def sample_of(observations: Observations, z: np.ndarray, z_err: np.ndarray, options: Nir) -> Sample:
    """With the distances that the redshifts imply (Eqs. 8 and 9)."""
    spread = np.hypot(z_err, options.peculiar_velocity / cosmology.SPEED_OF_LIGHT)
    return Sample(observations, z, z_err, hubble_flow(z, options), 5 / np.log(10) * spread / z)


def hubble_flow(z: np.ndarray, options: Nir) -> np.ndarray:
    rescale = 5 * np.log10(cosmology.HUBBLE_CONSTANT / options.hubble_constant)
    return cosmology.distance_modulus(z, {"omega_m": options.omega_m}) + rescale


def redshift_at(mu: np.ndarray, options: Nir) -> np.ndarray:
    """The inverse of `hubble_flow`."""
    z = np.geomspace(1e-4, 2, 400)
    return np.interp(mu, hubble_flow(z, options), z)


@dataclass(frozen=True)
class Calibrators:
    observations: Observations
    mu: np.ndarray  # from Cepheids or the like
    covariance: np.ndarray  # of those moduli


@dataclass(frozen=True)
class Prepared:
    """A training set, with all that later stages need to know of how it was read."""

    sample: Sample
    labels: pd.DataFrame  # `sample`, `z_hel` and `t_bmax` of each supernova
    remarks: tuple[str, ...]
    origin: Mapping[str, Any]  # credit and input checksums; for a simulation, its truth
    calibrators: Calibrators | None = None  # which are not in `sample`
    rest_filters: Mapping[str, str] = field(default_factory=dict)  # that `common_filter` chose

    def write(self, path: PathLike) -> None:
        notes, groups = _packed(self.sample.observations)
        notes |= {"remarks": self.remarks, "origin": self.origin, "rest_filters": self.rest_filters}
        groups["distances"] = {key: getattr(self.sample, key) for key in _DISTANCES}
        groups["labels"] = {key: column.tolist() for key, column in self.labels.items()}
        if known := self.calibrators:
            more_notes, more = _packed(known.observations, "calibrator_")
            notes |= more_notes
            groups |= more | {"calibrators": {"mu": known.mu, "covariance": known.covariance}}
        archive.write(path, notes, **groups)

    @classmethod
    def read(cls, path: PathLike) -> "Prepared":
        notes, groups = content = archive.read(path)
        sample, calibrators = Sample(_unpacked(content), **groups["distances"]), None
        if "calibrators" in groups:
            calibrators = Calibrators(_unpacked(content, "calibrator_"), **groups["calibrators"])
        labels, remarks = pd.DataFrame(groups["labels"]), tuple(notes["remarks"])
        return cls(sample, labels, remarks, notes["origin"], calibrators, notes["rest_filters"])


def _packed(seen: Observations, prefix: str = "") -> tuple[dict[str, Any], dict[str, Any]]:
    """As the notes and the groups of an archive."""
    photometry = {b: [p.owner, p.phase, p.mag, p.mag_err] for b, p in seen.photometry.items()}
    fitted = {key: [one.value, one.err] for key, one in seen.fitted.items()}
    notes = {
        f"{prefix}names": seen.names,
        f"{prefix}undated": sorted(seen.undated),
        f"{prefix}milky_way_err": [seen.milky_way_err.get(name, 0.0) for name in seen.names],
    }
    return notes, {f"{prefix}photometry": photometry, f"{prefix}fitted": fitted}


def _unpacked(content: archive.Content, prefix: str = "") -> Observations:
    notes, groups = content
    names = tuple(notes[f"{prefix}names"])
    photometry = {
        band: Points(owner.astype(int), phase, mag, mag_err, len(names))
        for band, (owner, phase, mag, mag_err) in groups[f"{prefix}photometry"].items()
    }
    fitted = {key: Measured(*rows) for key, rows in groups[f"{prefix}fitted"].items()}
    dust = dict(zip(names, notes[f"{prefix}milky_way_err"], strict=True))
    return Observations(names, photometry, fitted, frozenset(notes[f"{prefix}undated"]), dust)
