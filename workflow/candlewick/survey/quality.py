"""Selection on the quality of a fit, which gives each supernova a depth of its own.

A supernova whose error is just under the cut would have been lost had it been a little fainter.
One that was observed on better nights had room to spare.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr

from candlewick.data.options import Range
from candlewick.data.table import Table
from candlewick.errors import some
from candlewick.inference.problem import Problem
from candlewick.survey.cuts import EDGE
from candlewick.survey.depths import IN_BAND, Depths
from candlewick.survey.noise import X1_FLOOR, Noise, from_sky, named

# The sky's part of an error grows as exp(GROWTH m), for m = mB + PER_X1 x1 + (pivot + BLUER) c.
GROWTH, PER_X1, BLUER = 0.88, 0.08, 0.2
WIDTH = 0.05  # magnitudes, of the limit that such a cut sets
CROWDED = 1.2  # a cut is evident if the largest errors lie within this factor
ROOM = 20.0  # magnitudes to spare, where there is no cut


@dataclass(frozen=True)
class Quality:
    """A measure on which catalogues are cut: an error, or a signal to noise."""

    snana: str  # its name there
    floor: float  # the error that is left in a bright supernova
    least: float  # errors that end below this have met no cut
    power: int = 1  # -1 for a signal to noise, whose inverse is an error

    def edge(self, errors: np.ndarray) -> float:
        """The cut that these crowd against, or infinity."""
        last = np.unique(errors[errors > 0])[-EDGE:]
        is_cut = len(last) == EDGE and self.least < last[-1] < CROWDED * last[0]
        return float(last[-1]) if is_cut else np.inf

    def stated(self, cut: Range) -> float:
        end = cut.max if self.power > 0 else cut.min
        return float(end**self.power) if end and end > 0 else np.inf


QUALITIES = {
    "x1_err": Quality("x1ERR", X1_FLOOR, 0.45),
    "t0_err": Quality("PKMJDERR", 0.22, 0.55),
    "peak_snr": Quality("SNRMAX1", 0.0, 0.09, -1),
    "second_snr": Quality("SNRMAX2", 0.0, 0.09, -1),
}


def columns_of(table: Table) -> dict[str, str]:
    """Each measure of quality that the table has -> its column."""
    spelled = {name: named(table.rows, name, one.snana) for name, one in QUALITIES.items()}
    return {name: column for name, column in spelled.items() if column}


@dataclass(frozen=True)
class Threshold:
    """Each supernova is selected with the chance Phi((limit - mB - a x1 - b c) / width).

    Those three are the measured values, less the share `unseen` of their measurement errors.
    """

    limit: np.ndarray
    width: np.ndarray
    a: np.ndarray
    b: np.ndarray
    unseen: np.ndarray

    @property
    def plane(self) -> np.ndarray:
        return np.column_stack([np.ones(len(self.a)), self.a, self.b])

    def of_rows(self, rows: np.ndarray) -> "Threshold":
        return Threshold(*(values[rows] for values in vars(self).values()))

    def on_noise(self, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of the unseen noise with each measurement, and its variance."""
        lean = self.unseen[:, None] * np.vecdot(covariance, self.plane[:, None])
        return lean, self.unseen * np.vecdot(lean, self.plane)

    def given(
        self, measured: np.ndarray, shifts: np.ndarray, covariance: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What the light curves alone say of selection: the margin to the limit, its error, and
        where the likelihood of the true values lies for a supernova that was selected."""
        lean, variance = self.on_noise(covariance)
        margin = self.limit - np.vecdot(measured + self.unseen[:, None] * shifts, self.plane)
        width = np.sqrt(self.width**2 + variance)
        held = np.maximum(margin / width, -30)
        hazard = np.exp(-(held**2) / 2 - log_ndtr(held)) / np.sqrt(2 * np.pi) / width
        return margin, width, measured + shifts - hazard[:, None] * lean


@dataclass(frozen=True)
class Selection:
    """A sample's limit in magnitude, and each supernova's from the cuts on quality."""

    depths: Depths
    room: np.ndarray  # magnitudes by which each could have been fainter, and still have passed
    per_c: np.ndarray  # the slope with colour of the magnitude that sets its errors
    unseen: np.ndarray  # 1 where the sample's limit is on true magnitudes, and otherwise 0
    cuts: Mapping[str, list[str]]  # the samples in which each column is cut

    @classmethod
    def of(cls, noise: Noise, depths: Depths, on_quality: np.ndarray, on_true: bool) -> "Selection":
        """`on_quality` marks the rows whose cuts on quality are allowed for."""
        table, room = noise.table, np.full(len(noise.table), ROOM)
        cuts: dict[str, list[str]] = {}
        applies = on_quality & depths.selected & noise.grows_with_faintness
        samples = table.rows.groupby("sample").indices.items()
        for name, column in columns_of(table).items():
            quality, values = QUALITIES[name], table.rows[column].to_numpy(float)
            errors = np.where(values > 0, values, np.nan) ** quality.power
            whole = min(quality.stated(table.cuts.get(column, Range())), quality.edge(errors))
            for sample, own in samples:
                cut = min(whole, quality.edge(errors[own]))
                if cut < np.inf and applies[own].all() and np.isfinite(errors[own]).any():
                    ratio = from_sky(cut, quality.floor) / from_sky(errors[own], quality.floor)
                    room[own] = np.fmin(room[own], np.log(ratio) / (2 * GROWTH))
                    cuts.setdefault(column, []).append(str(sample))
        per_c = np.where(np.isnan(noise.pivot), depths.b, noise.pivot + BLUER)
        is_fitted = depths.limit_of < len(depths.fitted)
        return cls(depths, room, per_c, (is_fitted & on_true).astype(float), cuts)

    def stan_data(self) -> dict[str, Any]:
        return {
            "has_quality": int(bool(self.cuts)),
            "quality_room": self.room,
            "quality_c": self.per_c,
            "quality_x1": PER_X1,
            "quality_width": WIDTH,
            "has_unseen": int(self.unseen.any()),
            "unseen_given": self.unseen,
        }

    def as_rows(self, old: Table, new: Table, of: np.ndarray) -> "Selection":
        """For the rows of `new`, which are versions `of` those of `old` at other redshifts."""
        depths = self.depths.of_rows(of).moved(old.rows.filter(IN_BAND).iloc[of], new.rows)
        return Selection(depths, self.room[of], self.per_c[of], self.unseen[of], self.cuts)

    def as_in(self, problem: Problem) -> "Selection":
        """That which it was prepared with, which tuning can have changed."""
        depths, data = Depths.in_problem(problem), problem.data
        return replace(self, depths=depths, room=data["quality_room"], unseen=data["unseen_given"])

    def at(self, draw: Any, measured: np.ndarray) -> Threshold:
        """The brighter of the two limits, as the Gaussian of its mean and variance (Clark 1961)."""
        (limit, width), b = self.depths.at(draw), self.depths.b
        gap = measured[:, 0] + PER_X1 * measured[:, 1] + self.per_c * measured[:, 2]
        gap, spread = gap + self.room - limit, np.hypot(width, WIDTH)
        is_cut = self.room < ROOM
        share = is_cut * ndtr(-gap / spread)  # the chance that quality sets it
        overlap = is_cut * spread * np.exp(-((gap / spread) ** 2) / 2) / np.sqrt(2 * np.pi)
        change = gap * share - overlap
        variance = width**2 * (1 - share) + (gap**2 + WIDTH**2) * share - gap * overlap - change**2
        slopes = PER_X1 * share, b + (self.per_c - b) * share
        return Threshold(limit + change, np.sqrt(variance), *slopes, self.unseen * (1 - share))

    def remarks(self) -> list[str]:
        return [
            f"the likelihood allows for the cut on {name} in {some(samples, 30)}"
            for name, samples in self.cuts.items()
        ]
