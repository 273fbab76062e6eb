"""Quadrature over uncertain redshifts: each such supernova becomes a few rows, with weights.

Its likelihood is the sum over those nodes of n(z) h(z) q(z) L(y(z) | z), for its sample's law n,
its host's likelihood h, its light curve's evidence q, and its fit y. A model needs only L, which
is its likelihood for a known redshift.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

from candlewick import cosmology
from candlewick.data import columns, salt2, surveys
from candlewick.data.columns import COVARIANCES, PER_REDSHIFT
from candlewick.data.redshifts import Curves, Hosts, Scans, numbers
from candlewick.models.common.photometric import is_broad
from candlewick.models.common.redshift_law import Law

FIT = ("mb", "x1", "c")
# Nodes are as dense as this power of a rough posterior, and at its peak this many widths apart.
POWER, SPACING = 0.1, 1.1
FEWEST, MOST = 4, 40
NEGLIGIBLE = 1e-4  # of the rough posterior, against its peak
TRIAL_POINTS, AROUND = 112, np.linspace(-4.5, 4.5, 13)  # over a sample, and about each measurement
CHUNK = 2048  # supernovae
# That posterior only places the nodes. It has these shares of wrong hosts and of outliers, and
# these widths of the residual, x1 and c, for a normal Ia and for anything else.
WRONG, STRAY = 0.03, 0.02
NORMAL_WIDTHS, STRAY_WIDTHS = (0.1, 1.1, 0.08), (0.8, 2.5, 0.3)
HOST_SMOOTHING = 0.05  # in redshift
OFFSET_STEP, _SIDES = 0.004, np.array([-1, 0, 1])  # of finite differences, over 1 + z


@dataclass(frozen=True)
class Measured:
    """Some supernovae, as functions of their true redshifts. Each `z` has a row for each."""

    rows: pd.DataFrame
    growth: float = 0.0

    @cached_property
    def hosts(self) -> Hosts:
        return Hosts.of(self.rows, self.growth)

    @cached_property
    def scans(self) -> Scans:
        return Scans.of(self.rows)

    @cached_property
    def is_sharp(self) -> np.ndarray:
        """Of each of the two hosts, whether its redshift is as good as exact."""
        is_sharp = ~is_broad(self.hosts.centre, self.hosts.error)
        is_sharp[0] &= ~(self.hosts.has_quantiles & self.scans.exists)  # its z_err is the fit's
        return is_sharp

    def scanned(self, z: np.ndarray, names: tuple[str, ...]) -> Iterator[np.ndarray]:
        """Those of the rows that have a scan, at `z` and then at their own best redshift."""
        own, given = self.scans.exists, self.scans.columns
        curves = Curves(given["z"][own], np.hstack([z, self.rows[["z"]]])[own])
        return (curves(given[name][own])[0] for name in names)

    def fits(self, z: np.ndarray) -> np.ndarray:
        """mB, x1 and c. Only their change comes from a scan, so that edits and blinding count."""
        moved = z - self.rows[["z"]].to_numpy()
        change = np.nan_to_num(numbers(self.rows, *PER_REDSHIFT))[..., None] * moved
        if (own := self.scans.exists).any():
            change[:, own] = [one[:, :-1] - one[:, -1:] for one in self.scanned(z, FIT)]
        return np.asarray(numbers(self.rows, *FIT)[..., None] + change)

    def errors(self, z: np.ndarray) -> dict[str, np.ndarray]:
        """The errors and covariances. Between nodes a matrix is linear, and so stays positive."""
        six = np.repeat(salt2.covariance(self.rows).T[..., None], z.shape[1], axis=2)
        if (own := self.scans.exists).any():
            given, curves = self.scans.columns, Curves(self.scans.columns["z"][own], z[own])
            parts = [*(given[k] ** 2 for k in salt2.ERRORS), *(given[k] for k in COVARIANCES)]
            six[:, own] = [curves.straight(part[own]) for part in parts]
        return dict(zip((*salt2.ERRORS, *COVARIANCES), (*np.sqrt(six[:3]), *six[3:]), strict=True))

    def log_evidence(self, z: np.ndarray) -> np.ndarray:
        """Relative to the highest of its scan. A host beyond the scan is all but ruled out."""
        found = np.zeros(z.shape)
        if (own := self.scans.exists).any():
            ends, (level,) = self.ends[:, own, None], self.scanned(z, ("log_evidence",))
            level = level[:, :-1] - np.nanmax(self.scans.columns["log_evidence"][own], 1)[:, None]
            found[own] = np.where((ends[0] <= z[own]) & (z[own] <= ends[1]), level, -100.0)
        return found

    @cached_property
    def ends(self) -> np.ndarray:
        z, own = self.scans.columns["z"], self.scans.exists
        ends = np.tile([[0.0], [np.inf]], len(own))
        if own.any():
            ends[:, own] = np.nanmin(z[own], axis=1), np.nanmax(z[own], axis=1)
        return ends


@dataclass(frozen=True)
class Rough:
    """A likelihood with typical values, about the trend of one sample's own distances."""

    trend: np.ndarray  # a polynomial in log(1 + z)
    dispersion: float

    @classmethod
    def of(cls, rows: pd.DataFrame, dispersion: float) -> "Rough":
        z = rows["z"].to_numpy()
        excess = _standard(rows, numbers(rows, *FIT)) - _moduli(z)
        bands = pd.DataFrame({"x": np.log1p(z), "excess": excess})
        # Nearby, the errors of redshift would swamp the trend.
        bands = bands[z >= min(np.median(z), 5 * rows["z_err"].median())]
        bands = bands.groupby(bands["x"].rank(method="first") * 3 // (len(bands) + 1)).median()
        degree = int(len(rows) >= 100 and np.ptp(bands["x"]) > 0.05)
        return cls(np.polyfit(bands["x"], bands["excess"], degree), dispersion)

    def likelihood(self, some: Measured, z: np.ndarray) -> np.ndarray:
        rows, excess = some.rows, np.polyval(self.trend, np.log1p(z)) + _moduli(z)
        velocity = cosmology.external_variance(z, 0.0, 250.0, 0.0)
        if "mb" in rows:
            fits, six = some.fits(z), salt2.covariance(rows)
            own = salt2.distance_variance(six, salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA)
            misses = [_standard(rows, fits) - excess, *fits[1:]]
            variances = [own[:, None] + velocity, six[:, [1]], six[:, [2]]]
        else:
            misses = [rows[["mu"]].to_numpy() - excess]
            variances = [rows[["mu_err"]].to_numpy() ** 2 + velocity]

        def density(widths: tuple[float, ...]) -> np.ndarray:
            total = [v + width**2 for v, width in zip(variances, widths, strict=False)]
            terms = (
                np.exp(-(x**2) / v / 2) / np.sqrt(v) for x, v in zip(misses, total, strict=True)
            )
            return np.asarray(np.prod(list(terms), axis=0))

        p_ia = surveys.prior_ia(rows)[:, None] if "p_ia" in rows else 1.0
        normal = density((self.dispersion, *NORMAL_WIDTHS[1:]))
        # Even what a classifier rejects may be fitted as a Ia.
        return np.asarray((p_ia + STRAY) * normal + (1 - p_ia + STRAY) * density(STRAY_WIDTHS))


def _standard(rows: pd.DataFrame, fits: np.ndarray) -> np.ndarray:
    if "mb" not in rows:
        return rows["mu"].to_numpy()
    return np.asarray(fits[0] + salt2.TYPICAL_ALPHA * fits[1] - salt2.TYPICAL_BETA * fits[2])


def _moduli(z: np.ndarray) -> np.ndarray:
    grid = np.geomspace(z.min(), z.max() * 1.001, 200)
    known = cosmology.distance_modulus(grid, cosmology.FIDUCIAL)
    return np.interp(np.log(z), np.log(grid), known)


def growth_of(hosts: Hosts) -> float:
    """The power of 1 + z with which the errors grow, which skews each one's likelihood."""
    broad = is_broad(hosts.centre[0], hosts.error[0])
    x, y = np.log1p(hosts.centre[0, broad]), np.log(hosts.error[0, broad])
    return float(np.clip(np.polyfit(x, y, 1)[0], 0, 1)) if broad.sum() > 10 and np.ptp(x) else 0.0


def of_sample(rows: pd.DataFrame, law: Law, dispersion: float, fineness: float) -> pd.DataFrame:
    """A row for each node. It has its `supernova`, which is a label of `rows`; its `z`, `z_err` and
    fit; its weights if the host is `right` and `wrong`; and its `rough` share of the posterior."""
    hosts, rough = Hosts.of(rows), Rough.of(rows, dispersion)
    # A wrong host's redshift is like any other host's.
    cell, step = law.cells(hosts.centre[0])[0], law.z[1] - law.z[0]
    crowd = np.bincount(cell, minlength=len(law.z)) / len(rows) / step
    any_host = gaussian_filter1d(crowd, HOST_SMOOTHING / step)[cell]
    chunks = [slice(first, first + CHUNK) for first in range(0, len(rows), CHUNK)]
    growth = growth_of(hosts)
    return pd.concat([
        _Placing(Measured(rows[own], growth), law, rough, any_host[own, None]).nodes(fineness)
        for own in chunks
    ])  # fmt: skip


@dataclass(frozen=True)
class _Placing:
    some: Measured
    law: Law
    rough: Rough
    any_host: np.ndarray

    def nodes(self, fineness: float) -> pd.DataFrame:
        some, hosts = self.some, self.some.hosts
        z, width = self._spread(fineness)
        right, wrong = self._right(z) * width, self.any_host * width
        # A host with a spectrum is one node more.
        sharp = np.clip(hosts.centre.T, self.law.z[0], None)
        z = np.hstack([z, sharp])
        right = np.hstack([right, (hosts.share * some.is_sharp).T])
        wrong = np.hstack([wrong, 0 * sharp])
        evidence = np.exp(some.log_evidence(z))
        found = {
            "supernova": np.broadcast_to(some.rows.index.to_numpy()[:, None], z.shape),
            "z": z,
            "z_err": np.hstack([0 * width, hosts.error.T]),
            "right": right * evidence,
            "wrong": wrong * evidence,
        }
        # An offset of the hosts' redshifts adds a parabola to the log of `right`.
        below, here, above = (
            np.log(self._right(z + step * (1 + z)) + 1e-300) for step in OFFSET_STEP * _SIDES
        )
        is_broad = np.hstack([width, 0 * sharp]) > 0
        found["shift"] = is_broad * (above - below) / (2 * OFFSET_STEP)
        found["shift_bend"] = is_broad * (above + below - 2 * here) / (2 * OFFSET_STEP**2)
        rough = self._rest(z) * (right + WRONG * wrong) + 1e-300
        found["rough"] = rough / rough.sum(axis=1, keepdims=True)
        if "mb" in some.rows:
            found |= dict(zip(FIT, some.fits(z), strict=True)) | some.errors(z)
        return pd.DataFrame({name: part[right + wrong > 0] for name, part in found.items()})

    def _right(self, z: np.ndarray) -> np.ndarray:
        return np.sum(self.some.hosts.each(z) * ~self.some.is_sharp[..., None], axis=0)

    def _rest(self, z: np.ndarray) -> np.ndarray:
        prior = np.interp(z, self.law.z, self.law.density())
        prior = np.maximum(prior, 1e-3 * np.median(prior, axis=1, keepdims=True))
        return prior * np.exp(self.some.log_evidence(z)) * self.rough.likelihood(self.some, z)

    def _spread(self, fineness: float) -> tuple[np.ndarray, np.ndarray]:
        """Redshifts, and the width that each stands for, which is zero where a row is padded.

        They are the midpoints of equal steps in a coordinate that is stretched where the posterior
        may lie. For a smooth integrand, that converges as fast as an even grid does.
        """
        x = np.log(self._trials())
        z = np.exp(x)
        posterior = z * self._rest(z) * (self._right(z) + WRONG * self.any_host) + 1e-300
        posterior /= posterior.max(axis=1, keepdims=True)
        dense = np.where(posterior > NEGLIGIBLE / fineness**2, posterior**POWER, 0.0)
        passed = cumulative_trapezoid(dense, x, initial=0)
        sigma = np.trapezoid(posterior**2, x) / np.sqrt(np.pi)
        count = np.ceil(np.clip(passed[:, -1] / (SPACING * sigma), FEWEST, MOST) * fineness)
        step, order = (passed[:, -1] / count)[:, None], np.arange(count.max())
        wanted = step * (np.minimum(order, count[:, None] - 1) + 0.5)
        piece = sum(wanted >= column[:, None] for column in passed.T[1:-1])
        start, length, low, rise, before = (
            np.take_along_axis(one, np.asarray(piece), 1)
            for one in (x, np.diff(x), dense, np.diff(dense), passed)
        )
        there = np.sqrt(low**2 + 2 * rise / length * (wanted - before))
        z = np.exp(start + 2 * (wanted - before) / (low + there))
        return z, z * step / there * (order < count[:, None])

    def _trials(self) -> np.ndarray:
        some, grid = self.some, self.law.z
        best = numbers(some.rows, "z", "z_err")
        centres, errors = np.vstack([some.hosts.centre, best[0]]), [*some.hosts.error, best[1]]
        near = np.hstack(list(centres[..., None] + np.array(errors)[..., None] * AROUND))
        low, high = np.clip(some.ends, grid[0], grid[-1])
        whole = np.geomspace(low, np.maximum(high, 1.001 * low), TRIAL_POINTS, axis=1)
        return np.sort(np.hstack([whole, np.clip(near, whole[:, :1], whole[:, -1:])]))


def without_scans(rows: pd.DataFrame) -> pd.DataFrame:
    unread = [*columns.numbered(rows), *columns.HOSTS, *PER_REDSHIFT]
    return rows.drop(columns=unread, errors="ignore")
