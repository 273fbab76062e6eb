"""What a catalogue's errors say about the light curves behind it.

A catalogue seldom comes with its light curves. But a fit's covariance shows how much of its error
is noise from the sky, and which wavelengths carried the weight. The constants here are those of
our fits of simulated light curves, and `tests/survey/test_noise.py` compares the two.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from candlewick.cosmology import FIDUCIAL
from candlewick.data import salt2
from candlewick.data.columns import DUST_RESPONSES, SCAN_MARK, SHIFTS, key
from candlewick.data.redshifts import numbers
from candlewick.data.table import Table
from candlewick.photometry.dust import HOST_R_V

X1_FLOOR = 0.18  # the error of x1 that the SALT model's own scatter leaves
# The likelihood's mean less its peak, in mB, x1 and c, over the sky's part of the variance of x1.
# It is known only up to that variance.
SHIFT_PER_VARIANCE, MOST_VARIANCE = (0.027, 0.235, 0.006), 1.15**2
# The most that the error of x1 times the best signal to noise is where the sky sets that error.
# A few bright points give more, and then it is the SALT model's scatter that limits them.
SKY_LIMITED = 11.0
# Of d ln(x1_err) / d mB. Real catalogues have 0.4 to 0.9, and Gaussian toys have 0.
LEAST_GROWTH, GROWTH_ERRORS = 0.3, 3
# The weighted mean of the colour law over a fit's points, and its spread. B is at 0 and V at -1.
PIVOTS, SPREADS, USUAL_SPREAD = (-1.1, 1.0), (0.5, 1.1), 0.65
# Dust is as steep as SALT's colour law up to about B, and much flatter in the ultraviolet. These
# are the falls in the response of c and of mB, for each unit by which a fit reaches beyond that.
BLUE_REACH, FALL_OF_COLOUR, FALL_OF_MAGNITUDE = (0.3, 2.0), 0.33, 0.2
SAME_BANDS = 0.15  # in redshift: how far the response is followed in a straight line
FEWEST_NEIGHBOURS, NEIGHBOURHOODS = 41, 20


def from_sky(error: np.ndarray | float, floor: float = X1_FLOOR) -> np.ndarray:
    """The part of a variance that grows with faintness. It stays positive below the floor."""
    return np.asarray(error**4 / (error**2 + floor**2))


def named(rows: pd.DataFrame, *spellings: str) -> str:
    """The column of numbers that goes by the first of these names, or ""."""
    found = {key(str(name)): str(name) for name in rows.select_dtypes("number")}
    return next((found[key(one)] for one in spellings if key(one) in found), "")


@dataclass(frozen=True)
class Noise:
    table: Table

    @cached_property
    def grows_with_faintness(self) -> bool:
        """False where the table shows that, at one redshift, fainter fits have no larger errors."""
        rows, products = self.table.rows, []
        faintness = self.table["mb"] - self.table.grid().moduli(FIDUCIAL)
        for own in rows.groupby("sample").indices.values():
            trend = np.vander(np.log(self.table["z"][own]), 3)
            both = np.column_stack([faintness[own], np.log(self.table["x1_err"][own])])
            left = both - trend @ np.linalg.lstsq(trend, both)[0]
            products.append(left.T @ left * from_sky(np.median(self.table["x1_err"][own])))
        (mm, me), (_, ee) = np.sum(products, axis=0)
        scatter = np.sqrt(max(mm * ee - me**2, 0) / len(rows))
        return bool(me + GROWTH_ERRORS * scatter >= LEAST_GROWTH * mm)

    def shifts(self) -> np.ndarray:
        """The likelihood's mean less its peak, by supernova: the table's own, or else a rule's."""
        errors = self.table["x1_err"]
        variance = np.minimum(from_sky(errors), MOST_VARIANCE)
        if snr := named(self.table.rows, "peak_snr", "SNRMAX1"):
            usual = self._smooth(errors * self.table.rows[snr].where(self.table.rows[snr] > 0))
            variance = np.fmin(variance, variance * (SKY_LIMITED / usual) ** 2)
        rule = np.outer(variance * self.grows_with_faintness, SHIFT_PER_VARIANCE)
        given = self.table.rows.reindex(columns=list(SHIFTS)).to_numpy(float)
        return np.where(np.isnan(given), rule, given)

    @cached_property
    def _wavelengths(self) -> tuple[np.ndarray, np.ndarray]:
        """The pivot and spread, from the covariance at a fixed x1. NaN where none is given."""
        mm, xx, cc, mx, mc, xc = salt2.covariance(self.table.rows).T
        mc = np.where(mc == 0, np.nan, mc)
        mm, mc, cc = mm - mx**2 / xx, mc - mx * xc / xx, cc - xc**2 / xx
        spread = np.sqrt(np.maximum(mm / cc - (mc / cc) ** 2, 0))
        if self.table.errors_include:  # which swamp it
            spread = np.full(len(mc), USUAL_SPREAD)
        return self._smooth(-mc / cc).clip(*PIVOTS), self._smooth(spread).clip(*SPREADS)

    @property
    def pivot(self) -> np.ndarray:
        """The change with c of the magnitude that a fit measures best."""
        return self._wavelengths[0]

    def covariance(self) -> np.ndarray:
        """That of the light curves alone, in six columns: without any velocities or lensing."""
        six = salt2.covariance(self.table.rows)
        if self.table.errors_include:
            _, xx, cc, mx, mc, xc = six.T
            mc, cc = mc - mx * xc / xx, cc - xc**2 / xx
            six[:, 0] = np.minimum(six[:, 0], mx**2 / xx + mc**2 / cc + USUAL_SPREAD**2 * cc)
        return six

    def dust_response(self) -> tuple[np.ndarray, np.ndarray]:
        """How real dust acts on each fit, against the catalogue's average: the log of its factor
        on the reddening of c, and what it adds to the slope of mB.

        Both are the table's own, or else a rule's. They are zero where it has no covariances.
        """
        pivot, spread = self._wavelengths
        beyond = np.clip(pivot + 2 * spread, *BLUE_REACH) - BLUE_REACH[0]
        colour, magnitude = 1 - FALL_OF_COLOUR * beyond, -FALL_OF_MAGNITUDE * beyond
        mb, x1, c = self.table.rows.reindex(columns=list(DUST_RESPONSES)).to_numpy(float).T
        own = self._smooth(mb + salt2.TYPICAL_ALPHA * x1 - HOST_R_V - 1), self._smooth(c)
        is_given = own[1] > 0
        colour, magnitude = (
            np.where(is_given, own[1], colour),
            np.where(is_given, own[0], magnitude),
        )
        both = pd.DataFrame({"colour": np.log(colour), "magnitude": magnitude})
        level = both.mean()
        both = (both - level).fillna(0.0).round(9) / [1, np.exp(np.nan_to_num(level["colour"]))]
        return both["colour"].to_numpy(), both["magnitude"].to_numpy()

    def dust_response_change(self, z: np.ndarray, of: np.ndarray) -> np.ndarray:
        """What to add to both, for the rows `of` at the true redshifts `z`.

        A scan keeps the bands that its host's redshift chose, and they see bluer light farther
        away. The table shows how fast that changes the response, which is given at the best z.
        """
        mb, x1, c = numbers(self.table.rows, *DUST_RESPONSES)
        beyond = self.table["z"] - self._of_bands
        usual, is_scanned = self._smooth(beyond), beyond != 0
        if (shown := is_scanned & (c > 0)).sum() < FEWEST_NEIGHBOURS:
            return np.zeros((2, len(z)))

        def slope(own: np.ndarray) -> float:
            x, y = (beyond - usual)[shown], (own - self._smooth(own))[shown]
            scale = np.median(np.abs(y)) + 1e-9
            return float(least_squares(lambda b: y - b * x, 0.0, loss="cauchy", f_scale=scale).x[0])

        slopes = slope(np.log(np.where(c > 0, c, np.nan))), slope(mb + salt2.TYPICAL_ALPHA * x1)
        moved = np.clip(z - (self._of_bands + usual)[of], -SAME_BANDS, SAME_BANDS)
        return np.outer(slopes, moved * is_scanned[of])

    @cached_property
    def _of_bands(self) -> np.ndarray:
        """The redshift that chose each fit's bands: the host's, where its own was fitted."""
        z, z_host, scanned = numbers(self.table.rows, "z", "z_host", SCAN_MARK)
        return np.asarray(np.where(np.isnan(z_host + scanned), z, z_host))

    def _smooth(self, values: ArrayLike) -> np.ndarray:
        """The median among a sample's neighbours in redshift.

        A red supernova gives its red bands more weight. Its own value would therefore tell the
        model its colour a second time.
        """
        order = np.argsort(self._of_bands, kind="stable")

        def running(own: pd.Series) -> pd.Series:
            width = max(FEWEST_NEIGHBOURS, len(own) // NEIGHBOURHOODS)
            return own.rolling(width, center=True, min_periods=1).median()

        by_sample = pd.Series(np.asarray(values)[order], order).groupby(self.table["sample"][order])
        return by_sample.transform(running).sort_index().to_numpy()
