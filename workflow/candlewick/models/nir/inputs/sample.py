"""Supernovae in the rest frame: what the templates, the samplers and prediction work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np
import pandas as pd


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
        return Observations(
            tuple(self.names[row] for row in rows),
            {band: points.take(rows) for band, points in self.photometry.items()},
            {key: Measured(m.value[rows], m.err[rows]) for key, m in self.fitted.items()},
            self.undated,
            self.milky_way_err,
        )

    def dated_by(self, rows: pd.DataFrame) -> "Observations":
        """Notes which have no date of their own, from `name` and `t_bmax_from`."""
        guessed = rows["name"][rows["t_bmax_from"] == "infrared"] if "t_bmax_from" in rows else ()
        return replace(self, undated=frozenset(guessed))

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

    def take(self, chosen: Sequence[int] | np.ndarray) -> Self:
        rows = np.asarray(chosen, dtype=int)
        return replace(
            self,
            observations=self.observations.take(rows),
            z=self.z[rows],
            z_err=self.z_err[rows],
            mu_z=self.mu_z[rows],
            mu_z_err=self.mu_z_err[rows],
        )
