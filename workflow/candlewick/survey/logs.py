"""Logs of visits: when a patch of sky was observed, in which band, and with what noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from candlewick.errors import InputError, some
from candlewick.photometry.light_curves import SNANA_ZERO_POINT, LightCurve
from candlewick.survey.simulated import Z_RANGE, Sample

_SEASONS = 400  # that a design has
_START = 60_000.0  # the date on which they start
_WEATHER = 0.6  # the share of the variance of a night's depth that its bands have in common
_CLOUDS = 4.0  # the shape of a gamma distribution: bad nights lose more than good ones gain
_EBV_SPREAD = 0.6  # of ln E(B-V)
_OWN_DATES = 1.0  # days, on either side of a real supernova's peak
_LEAST_SKY = 0.05  # of a real point's variance
_APART = 1e6  # days, which keep the logs apart on one axis


@dataclass(frozen=True, eq=False)
class Logs:
    """A flux f, on SNANA's zero point, has the variance sky² + poisson f + (floor f)²."""

    visits: pd.DataFrame  # log mjd band sky poisson floor, in order of the first two
    patches: pd.DataFrame  # for each log: name, mw_ebv, and the first and last dates of a peak
    # They may also have a `field`, an `ra` and `dec`, and the `z` of their own supernova.
    labels: tuple[str, ...]  # of the bands, which `visits` numbers
    by_host: np.ndarray | None = None  # rows of a host's surface brightness and its factor on noise

    @classmethod
    def of(cls, visits: pd.DataFrame, patches: pd.DataFrame) -> "Logs":
        """From visits in any order, whose bands are labels."""
        band, labels = pd.factorize(visits["band"], sort=True)
        ordered = visits.assign(band=band).sort_values(["log", "mjd"], kind="stable")
        return cls(ordered, patches.reset_index(drop=True), tuple(labels))

    @property
    def names(self) -> Sequence[str]:
        return list(self.patches["name"])

    def in_fields(self, fields: Sequence[str], where: str) -> "Logs":
        """All of them, if no field is named."""
        if not fields:
            return self
        if stray := [name for name in fields if name not in self.patches["field"].to_numpy()]:
            known = some(self.patches["field"].unique(), 30) or "none: the files name no fields"
            raise InputError(f"{where}: no log is in the field {stray[0]}. Use {known}.")
        kept = self.patches["field"].isin(fields).to_numpy()
        visits = self.visits[kept[self.visits["log"]]]
        visits = visits.assign(log=(kept.cumsum() - 1)[visits["log"]])
        return replace(self, visits=visits, patches=self.patches[kept].reset_index(drop=True))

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
        return rng.choice(len(days), size, p=(days + 1e-9) / (days + 1e-9).sum())

    def random_dates(self, log: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(*self.patches[["first", "last"]].to_numpy()[log].T)


def flux_of(magnitude: ArrayLike) -> np.ndarray:
    return np.asarray(10 ** (0.4 * (SNANA_ZERO_POINT - np.asarray(magnitude, float))))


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
    dates = {
        "first": _START - 5 * (1 + (sample.z_range or Z_RANGE)[1]),
        "last": _START + sample.season,
    }
    patches = pd.DataFrame({"name": np.arange(_SEASONS).astype(str), "mw_ebv": dust, **dates})
    return Logs.of(pd.concat(parts).assign(floor=sample.error_floor), patches)


def _own_light(points: pd.DataFrame) -> pd.DataFrame:
    """Of one band: each point's `sky`, `poisson` and `floor`, which add up to its error.

    The last two are fitted to how the errors rise with flux within each light curve.
    """
    light, variance = points["flux"].clip(lower=0), points["flux_err"] ** 2
    terms, log = np.column_stack([light, light**2]), pd.factorize(points["log"])[0]
    units = np.quantile(terms / variance.to_numpy()[:, None], 0.9, axis=0) + 1e-30

    def misfit(sizes: np.ndarray) -> np.ndarray:
        own = terms @ (sizes / units)
        sky = np.maximum(variance - own, _LEAST_SKY * variance)
        level = np.exp(np.bincount(log, np.log(sky)) / np.bincount(log))[log]
        return np.asarray(np.log(variance / (level + own)))

    sizes = least_squares(misfit, [0.1, 0.1], bounds=(0, 2), loss="soft_l1", f_scale=0.3).x / units
    excess = np.maximum(1, terms @ sizes / ((1 - _LEAST_SKY) * variance))
    sky = np.sqrt(variance - terms @ sizes / excess)
    return pd.DataFrame(
        {"sky": sky, "poisson": sizes[0] / excess, "floor": np.sqrt(sizes[1] / excess)}
    )


def of_light_curves(curves: Sequence[LightCurve], peaks: Sequence[float]) -> Logs:
    """A log for each. A supernova as bright as its own, at the same date, gets the same errors."""
    keys = ("mjd", "band", "flux", "flux_err")
    points = pd.DataFrame({k: np.concatenate([getattr(one, k) for one in curves]) for k in keys})
    points["log"] = np.repeat(np.arange(len(curves)), [len(one.mjd) for one in curves])
    noise = pd.concat([_own_light(own) for _, own in points.groupby("band")])
    patches = pd.DataFrame(
        {
            "name": [one.name for one in curves],
            "field": [one.metadata["sample"] for one in curves],
            "z": [one.metadata["z"] for one in curves],
            "mw_ebv": [one.metadata["mw_ebv"] or 0.0 for one in curves],
            "first": np.subtract(peaks, _OWN_DATES),
            "last": np.add(peaks, _OWN_DATES),
        }
    )
    return Logs.of(points[["log", "mjd", "band"]].join(noise), patches)
