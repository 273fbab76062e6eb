"""What a table says of redshifts that are uncertain: the hosts' likelihoods, and scans of fits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from candlewick.data.columns import QUANTILE, SCAN, SCANNED
from candlewick.errors import InputError, some

PHOTOMETRIC = 0.01  # z_err / (1 + z), above which a light curve is fitted for its redshift too
ROOT_TWO_PI = np.sqrt(2 * np.pi)
FEWEST_QUANTILES = 3


def is_photometric(z: ArrayLike, z_err: ArrayLike) -> np.ndarray:
    return np.asarray(np.asarray(z_err) > PHOTOMETRIC * (1 + np.asarray(z)))


def scan_column(name: str, node: int) -> str:
    """That of one of `SCANNED` at a node, which is counted from 1."""
    return f"scan_{name}_{node}"


def quantile_column(per_cent: int) -> str:
    return f"z_q{per_cent:03d}"


def numbers(rows: pd.DataFrame, *names: str) -> np.ndarray:
    """A row for each of these columns, with NaN for one that is absent."""
    return rows.reindex(columns=list(names)).to_numpy(float).T


@dataclass(frozen=True)
class Curves:
    """A monotone cubic through each row's own points (Fritsch and Butland 1984).

    SciPy's takes only points that all rows share. A row's points rise, and NaN pads it.
    """

    x: np.ndarray
    at: np.ndarray  # where the curves are wanted: a row for each

    @cached_property
    def _piece(self) -> np.ndarray:
        last = np.maximum(np.isfinite(self.x).sum(axis=1, keepdims=True) - 2, 0)
        passed = sum(self.at >= column[:, None] for column in self.x.T)
        return np.asarray(np.clip(passed - 1, 0, last))

    def straight(self, y: np.ndarray) -> np.ndarray:
        """Straight lines between the points instead, and level beyond the ends."""
        parts = self.x, y, np.diff(self.x), np.diff(y)
        x0, y0, step, rise = (np.take_along_axis(one, self._piece, 1) for one in parts)
        return np.asarray(y0 + rise * np.clip((self.at - x0) / step, 0, 1))

    def __call__(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the slopes. Beyond its ends a curve goes straight on."""
        step = np.diff(self.x)
        rise = np.diff(y) / step
        before, after = (np.pad(rise, ((0, 0), pad), constant_values=np.nan) for pad in _SIDES)
        left, right = (np.pad(step, ((0, 0), pad), constant_values=np.nan) for pad in _SIDES)
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = 3 * (left + right) / ((left + 2 * right) / before + (right + 2 * left) / after)
        slope = np.where(before * after > 0, mean, 0.0)
        slope = np.where(np.isnan(before), after, np.where(np.isnan(after), before, slope))

        piece = self._piece
        x0, y0, m0, h, r = (np.take_along_axis(a, piece, 1) for a in (self.x, y, slope, step, rise))
        m1, t = np.take_along_axis(slope, piece + 1, 1), np.clip((self.at - x0) / h, 0, 1)
        square, cube = 3 * r - 2 * m0 - m1, m0 + m1 - 2 * r
        here = m0 + t * (2 * square + 3 * t * cube)
        return y0 + h * t * (m0 + t * (square + t * cube)) + here * (self.at - x0 - h * t), here


_SIDES = (1, 0), (0, 1)


def _packed(x: np.ndarray, *others: np.ndarray) -> list[np.ndarray]:
    """With each row's unknown points moved to its end."""
    order = np.argsort(np.isnan(x), axis=1, kind="stable")
    return [np.take_along_axis(np.broadcast_to(a, x.shape), order, 1) for a in (x, *others)]


def _refuse(rows: pd.DataFrame, bad: ArrayLike, fault: str) -> None:
    if (bad := np.asarray(bad)).any():
        raise InputError(f"{some(rows['name'][bad])}: {fault}.")


@dataclass(frozen=True)
class Hosts:
    """The likelihood of each supernova's redshift, if one of its listed hosts is the right one."""

    centre: np.ndarray  # of the first host and of the other, by supernova
    error: np.ndarray
    share: np.ndarray
    quantiles: np.ndarray  # of the first, which take the place of its Gaussian. NaN pads a row
    scores: np.ndarray  # the unit normal's quantiles at the same levels
    growth: float = 0.0  # a Gaussian's error is proportional to this power of 1 + the true z

    @classmethod
    def of(cls, rows: pd.DataFrame, growth: float = 0.0) -> "Hosts":
        """`z` and `z_err` are the host's, unless a row has `z_host` and its error."""
        host, plain = numbers(rows, "z_host", "z_host_err"), numbers(rows, "z", "z_err")
        first = np.where(np.isnan(host).any(axis=0), plain, host)
        z_other, error, p_other = numbers(rows, "z_other", "z_other_err", "p_other_host")
        p_other = np.nan_to_num(p_other)
        _refuse(rows, (p_other > 0) & np.isnan(z_other), "p_other_host needs a z_other. Add it")
        other = np.where(p_other > 0, [z_other, np.nan_to_num(error)], first)
        centre, error = np.stack([first, other], axis=1)
        quantiles, scores = _quantiles(rows)
        return cls(centre, error, np.stack([1 - p_other, p_other]), quantiles, scores, growth)

    @property
    def has_quantiles(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.quantiles).sum(axis=1) >= FEWEST_QUANTILES)

    def each(self, z: np.ndarray) -> np.ndarray:
        """The two hosts' densities, times their shares. `z` has a row for each supernova."""
        centre, error = self.centre[..., None], np.maximum(self.error[..., None], 1e-6)
        error = error * ((1 + z) / (1 + centre)) ** self.growth
        score, slope = (z - centre) / error, 1 / error
        if (own := self.has_quantiles).any():
            score[0, own], slope[0, own] = Curves(self.quantiles[own], z[own])(self.scores[own])
        return np.asarray(self.share[..., None] * slope * np.exp(-(score**2) / 2) / ROOT_TWO_PI)

    def density(self, z: np.ndarray) -> np.ndarray:
        return np.asarray(self.each(z).sum(axis=0))


def _quantiles(rows: pd.DataFrame) -> list[np.ndarray]:
    """Those at 0 and 100% are only the ends of a grid, and are left out. So is a repeated one."""
    levels = {int(found[1]): name for name in rows if (found := QUANTILE.fullmatch(str(name)))}
    inner = sorted(level for level in levels if 0 < level < 100)
    given = numbers(rows, *(levels[level] for level in inner)).T
    gaps = np.diff(np.fmax.accumulate(given, axis=1), prepend=-np.inf)
    falls = given < np.fmax.accumulate(given, axis=1)
    _refuse(rows, falls.any(axis=1), "the quantiles of z must rise. Correct them")
    return _packed(np.where(gaps == 0, np.nan, given), ndtri(np.divide(inner, 100)))


@dataclass(frozen=True)
class Scans:
    """Each light curve's fit and evidence at a few redshifts: by supernova and node."""

    columns: dict[str, np.ndarray]  # one for each of `SCANNED`

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Scans":
        nodes = sorted({int(found[2]) for name in rows if (found := SCAN.fullmatch(str(name)))})
        given = [numbers(rows, *(scan_column(k, node) for node in nodes)).T for k in SCANNED]
        z, *others = packed = _packed(*given)
        lacks = (np.isfinite(z) & np.isnan(others).any(axis=0)).any(axis=1)
        _refuse(rows, lacks, f"each scan_z needs all of scan_{', scan_'.join(SCANNED[1:])}")
        _refuse(rows, (np.diff(z) <= 0).any(axis=1), "the redshifts of a scan must rise")
        return cls(dict(zip(SCANNED, packed, strict=True)))

    @property
    def exists(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.columns["z"]).sum(axis=1) > 1)
