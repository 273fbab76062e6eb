"""Each sample's depth: its magnitude limit, in the filter that finds its supernovae.

A supernova's peak AB magnitude in that filter is mB + k0 + k1 c. A limit is soft by a few tenths
of a magnitude and can be fitted, so a coarse spectrum and box-shaped filters are enough.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from candlewick.data import surveys
from candlewick.data.catalogue import Catalogue
from candlewick.errors import InputError, some
from candlewick.inference.problem import Problem
from candlewick.survey.options import WithLimits

DEFAULT_WIDTH = 0.5  # Rubin et al. (2015), Sec. 4.8
PRIOR_QUANTILE = 0.9  # an unpublished limit is sought near the faint end of its sample
GIVEN_SD, GUESSED_SD = 0.5, 1.0
NO_LIMIT = 60.0  # the magnitude limit of a sample that is not selected

# Rest-frame wavelengths in Angstrom. At each, for x1 = c = 0, the smoothed AB magnitude at peak
# less mB, and its derivative with colour. tools/peak_spectrum.py makes both from a SALT3 surface.
NODES = np.geomspace(2400, 10000, 25)
# fmt: off
PEAK = np.array([
    8.08, 7.29, 3.65, 1.81, 1.37, 1.1, 0.57, 0.38, 0.08, -0.25, -0.06, -0.15, 0.08, -0.04,
    -0.03, -0.08, 0.11, 0.15, 0.49, 0.75, 0.72, 0.66, 0.63, 0.95, 1.22,
])
COLOUR_LAW = np.array([
    10.68, 9.03, 7.28, 5.47, 3.93, 2.72, 1.8, 1.12, 0.62, 0.24, -0.05, -0.31, -0.56, -0.81,
    -1.07, -1.32, -1.53, -1.69, -1.81, -1.9, -2.01, -2.13, -2.26, -2.39, -2.54,
])
# fmt: on
STEPS = 40  # across a filter
REDSHIFTS = 200  # at which the offsets are computed, to be interpolated
IN_BAND = (
    "z_hel",
    "discovery_band",
    "mag_limit_offset",
    "mag_limit_c",
)  # the columns that set them


def band_offsets(band: str | float, z_hel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """k0 and k1 of a named filter, or of a broad one at a wavelength in Angstrom."""
    z_hel = np.asarray(z_hel, dtype=float)
    if (edges := surveys.edges(band)) is None:
        return np.zeros_like(z_hel), np.zeros_like(z_hel)
    z = np.linspace(z_hel.min(), z_hel.max(), REDSHIFTS)
    # A counter of photons weighs the flux per unit frequency evenly in log wavelength.
    across = np.log(edges[0]) + np.log(edges[1] / edges[0]) * (np.arange(STEPS) + 0.5) / STEPS
    rest = across - np.log1p(z)[:, None]
    flux = np.interp(rest, np.log(NODES), 10 ** (-0.4 * PEAK))
    k0 = -2.5 * np.log10((1 + z) * flux.mean(axis=1))
    k1 = np.average(np.interp(rest, np.log(NODES), COLOUR_LAW), axis=1, weights=flux)
    return np.interp(z_hel, z, k0), np.interp(z_hel, z, k1)


def table_offsets(rows: pd.DataFrame, in_band: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """k0 and k1 of each row: what the table's own columns give, and those of its discovery band.

    Blinding works through `mag_limit_offset`, so that column counts even where a band is named.
    """
    given = rows.reindex(columns=["mag_limit_offset", "mag_limit_c"]).fillna(0.0).to_numpy(float)
    k0, k1 = -given[:, 0], given[:, 1].copy()
    if in_band and "discovery_band" in rows:
        for band in rows["discovery_band"].unique():
            own = (rows["discovery_band"] == band).to_numpy()
            offset, per_colour = band_offsets(band, rows["z_hel"].to_numpy()[own])
            k0[own] += offset
            k1[own] += per_colour
    return k0, k1


Guess = Callable[[np.ndarray, np.ndarray], tuple[float, float]]


def faint_end(magnitude: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """A `Guess` at a sample's limit and its width, from its magnitudes and redshifts."""
    return float(np.quantile(magnitude, PRIOR_QUANTILE)), DEFAULT_WIDTH


@dataclass(frozen=True)
class SampleCut:
    """A fixed depth that stands for one sample's true selection in a further fit."""

    limit: np.ndarray  # on mB + a x1 + b c: one for each supernova, or one for all
    width: float
    a: float
    b: float


@dataclass(frozen=True)
class Depths:
    """Each supernova is detected with the chance Phi((limit - mB - a x1 - b c) / width)."""

    selected: np.ndarray
    limit: np.ndarray  # without its sample's fitted one, which `at` adds; likewise the width
    width: np.ndarray
    a: np.ndarray
    b: np.ndarray
    limit_of: np.ndarray  # its sample's place in `fitted`; one past the end if it has none
    fitted: list[str]  # the samples whose limit is a parameter
    # A row for each of those: mean and sd of the limit, then of the width, whose sd is 0 if fixed.
    priors: np.ndarray

    @classmethod
    def of(
        cls,
        catalogue: Catalogue,
        options: WithLimits,
        cuts: Mapping[str, SampleCut] | None = None,
        in_band: bool = True,
        shift: float = 0.0,
        guess: Guess = faint_end,
    ) -> "Depths":
        """From the options, the table or the sample itself, with every limit fainter by `shift`.

        `cuts` take the place of all that in the samples that they name.
        """
        table, size = catalogue.table, len(catalogue.table)
        stated = surveys.by_name(options.limits, catalogue.samples, "options.limits")
        if stray := [name for name in stated if name not in catalogue.samples]:
            raise InputError(
                f"options.limits.{stray[0]}: no supernova is in that sample. "
                f"Use {some(catalogue.samples, 30)}."
            )
        k0, k1 = table_offsets(table.rows, in_band)
        selected, limit_of = np.zeros(size, bool), np.full(size, -1)
        limit, width, (a, b) = NO_LIMIT - k0, np.ones(size), np.zeros((2, size))
        priors: dict[str, list[float]] = {}
        for index, name in enumerate(catalogue.samples):
            own, depth = catalogue.sample_of == index, stated.get(name, options.default_limit)
            if cut := (cuts or {}).get(name):
                selected[own] = True
                limit[own], width[own], a[own], b[own] = cut.limit, cut.width, cut.a, cut.b
                continue
            is_wanted = options.selection and catalogue.needs_selection(name, stated)
            if not is_wanted or depth.mode == "none":
                continue
            rows, (per_x1, per_colour) = table.rows[own], depth.plane()
            selected[own], a[own], b[own] = True, per_x1, per_colour + k1[own]
            limit[own] = rows["mag_limit"] if depth.limit is None else depth.limit
            unknown = np.isnan(limit[own])
            if unknown.any() and (depth.mode == "fixed" or not unknown.all()):
                raise InputError(
                    f"sample {name}: mag_limit is unknown for {some(rows['name'][unknown])}. "
                    f"Fill it in for the whole sample, or set options.limits.{name}.limit."
                )
            usual_width = DEFAULT_WIDTH
            if is_guessed := unknown.all():
                seen = table["mb"] + k0 + a * table["x1"] + b * table["c"]
                limit[own], usual_width = guess(seen[own], table["z"][own])
            width[own] = depth.width or rows["mag_limit_width"].fillna(usual_width)
            limit[own] += shift
            if is_guessed or depth.mode == "fitted":
                limit_sd = depth.limit_sd or (GUESSED_SD if is_guessed else GIVEN_SD)
                limit_of[own] = len(priors)
                priors[name] = [limit[own].mean(), limit_sd, width[own].mean(), depth.width_prior()]
                limit[own] -= limit[own].mean()
                if depth.width_prior():
                    width[own] = 0.0
            limit[own] -= k0[own]
        limit_of[limit_of < 0] = len(priors)
        rows_of_priors = np.reshape(list(priors.values()), (-1, 4))
        return cls(selected, limit, width, a, b, limit_of, list(priors), rows_of_priors)

    @classmethod
    def in_problem(cls, problem: Problem) -> "Depths":
        """Those that it was prepared with, which tuning can have changed. It has no priors."""
        keys = ("selected", "limit_given", "width_given", "cut_x1", "cut_c", "limit_of")
        selected, limit, width, a, b, limit_of = (np.asarray(problem.data[key]) for key in keys)
        fitted = list(problem.coords["limited_sample"])
        return cls(selected > 0, limit, width, a, b, limit_of - 1, fitted, np.zeros((0, 4)))

    def stan_data(self) -> dict[str, Any]:
        return {
            "has_selection": int(self.selected.any()),
            "selected": self.selected.astype(float),
            "limit_given": self.limit,
            "width_given": self.width,
            "cut_x1": self.a,
            "cut_c": self.b,
            "n_limits": len(self.fitted),
            "limit_of": self.limit_of + 1,
        }

    def of_rows(self, rows: np.ndarray) -> "Depths":
        columns = ("selected", "limit", "width", "a", "b", "limit_of")
        return replace(self, **{name: getattr(self, name)[rows] for name in columns})

    def moved(self, old: pd.DataFrame, new: pd.DataFrame) -> "Depths":
        """For the same rows at other redshifts, where the discovery band sees another light."""
        k0, k1 = np.subtract(table_offsets(new), table_offsets(old))
        return replace(self, limit=self.limit - k0, b=self.b + self.selected * k1)

    def at(self, draw: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """Each supernova's limit and width under one posterior draw."""
        if not self.fitted:
            return self.limit, self.width
        limit = self.limit + np.append(draw["mag_limit"], 0.0)[self.limit_of]
        if "mag_limit_width" not in draw:
            return limit, self.width
        return limit, self.width + np.append(draw["mag_limit_width"], 0.0)[self.limit_of]

    def remarks(self) -> list[str]:
        shown = ", ".join(
            f"{name} ({mean:.2f} +- {sd:g})"
            for name, (mean, sd, _, _) in zip(self.fitted, self.priors, strict=True)
        )
        return [f"magnitude limits are fitted under these priors: {shown}"] if shown else []
