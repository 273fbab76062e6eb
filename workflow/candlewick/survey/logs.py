"""Logs of visits: when a patch of sky was observed, in which band, and with what noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from candlewick.photometry.light_curves import SNANA_ZERO_POINT
from candlewick.survey.simulated import Sample

_SEASONS = 400  # that a design has
_START = 60_000.0  # the date on which they start
_WEATHER = 0.6  # the share of the variance of a night's depth that its bands have in common
_CLOUDS = 4.0  # the shape of a gamma distribution: bad nights lose more than good ones gain
_EBV_SPREAD = 0.6  # of ln E(B-V)
_APART = 1e6  # days, which keep the logs apart on one axis


@dataclass(frozen=True, eq=False)
class Logs:
    """A flux f, on SNANA's zero point, has the variance sky² + poisson f + (floor f)²."""

    visits: pd.DataFrame  # log mjd band sky poisson floor, in order of the first two
    patches: pd.DataFrame  # for each log: name, mw_ebv, and the first and last dates of a peak
    labels: tuple[str, ...]  # of the bands, which `visits` numbers

    @classmethod
    def of(cls, visits: pd.DataFrame, patches: pd.DataFrame) -> "Logs":
        """From visits in any order, whose bands are labels."""
        band, labels = pd.factorize(visits["band"], sort=True)
        ordered = visits.assign(band=band).sort_values(["log", "mjd"], kind="stable")
        return cls(ordered, patches.reset_index(drop=True), tuple(labels))

    @property
    def names(self) -> Sequence[str]:
        return list(self.patches["name"])

    @cached_property
    def _axis(self) -> np.ndarray:
        return np.asarray(self.visits["log"] * _APART + self.visits["mjd"])

    def between(
        self, log: np.ndarray, first: np.ndarray, last: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The columns of `visits`, with a row for each span of dates. Infinite noise fills them."""
        start, stop = (np.searchsorted(self._axis, log * _APART + one) for one in (first, last))
        places = start[:, None] + np.arange((stop - start).max(initial=1))
        found = {k: one.to_numpy().take(places, mode="clip") for k, one in self.visits.items()}
        found["sky"][places >= stop[:, None]] = np.inf
        return found

    def random_logs(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """In proportion to the time that each is watched."""
        days = (self.patches["last"] - self.patches["first"]).to_numpy()
        return rng.choice(len(days), size, p=days / days.sum())

    def random_dates(self, log: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(*self.patches[["first", "last"]].to_numpy()[log].T)


def flux_of(magnitude: np.ndarray | float) -> np.ndarray:
    return np.asarray(10 ** (0.4 * (SNANA_ZERO_POINT - magnitude)))


def designed(sample: Sample) -> Logs:
    """Seasons with the cadence and depths of its settings. They are the same for every seed."""
    rng, shape = np.random.default_rng(0), sample.cadence_sd**-2
    size = _SEASONS, int(1.5 * sample.season / sample.cadence) + 10
    days = rng.gamma(shape, sample.cadence / shape, size).cumsum(axis=1)
    days -= days[:, :1]
    weather = (_CLOUDS - 1 / 3 - rng.gamma(_CLOUDS, size=size)) / _CLOUDS**0.5  # of median 0
    parts = []
    for label, band in sample.bands.items():
        luck = _WEATHER**0.5 * weather + (1 - _WEATHER) ** 0.5 * rng.normal(size=size)
        taken = (days <= sample.season) & (rng.uniform(size=size) < band.share)
        sky = flux_of(band.depth + band.depth_sd * luck[taken]) / 5
        own = {"log": np.nonzero(taken)[0], "mjd": _START + days[taken], "band": label, "sky": sky}
        parts.append(pd.DataFrame(own).assign(poisson=float(flux_of(band.zero_point))))
    dust = sample.mw_ebv * rng.lognormal(0, _EBV_SPREAD, _SEASONS)
    # A peak just before the season can still pass the cuts.
    dates = {"first": _START - 5 * (1 + sample.z_range[1]), "last": _START + sample.season}
    patches = pd.DataFrame({"name": np.arange(_SEASONS).astype(str), "mw_ebv": dust, **dates})
    return Logs.of(pd.concat(parts).assign(floor=sample.error_floor), patches)
