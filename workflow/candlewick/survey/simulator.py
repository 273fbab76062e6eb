"""The simulator's loop: draw, observe and select supernovae, until there are enough."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from candlewick import cosmology
from candlewick.cosmology.velocities import REACH, Field, Places, directions
from candlewick.data import salt2
from candlewick.data.load import Simulation
from candlewick.errors import InputError
from candlewick.survey.cuts import Windows
from candlewick.survey.depths import band_offsets
from candlewick.survey.options import SimulatedSample, SimulatedSurvey, Simulating
from candlewick.survey.population import Events

MOST_BATCHES = 1000
# Redshifts, and whether they are of Ia -> a row for each event, as it would be measured.
Observer = Callable[[np.ndarray, bool], pd.DataFrame]


@dataclass(frozen=True)
class Search:
    """It finds an event with the chance plateau * Phi((limit - m) / width), and then cuts.

    m is the magnitude in `band`, or else mB, plus `per_colour` times c.
    """

    width: float
    band: str | float | None = None
    per_colour: float = 0.0
    plateau: float = 1.0
    windows: Windows = field(default_factory=Windows)
    limit: float | None = None  # without one, it finds everything

    def half_complete(self, rows: pd.DataFrame) -> "Search":
        """With the limit at which it would find half of these."""
        return replace(self, limit=float(np.median(self._magnitudes(rows))))

    def __call__(self, rows: pd.DataFrame) -> np.ndarray:
        chance = np.asarray(self.windows.passes(rows), dtype=float)
        if self.limit is None:
            return chance
        return chance * self.plateau * ndtr((self.limit - self._magnitudes(rows)) / self.width)

    def described(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the columns that tell a fit its depth. They leave out `per_colour`."""
        if self.limit is None:
            return rows
        rows = rows.assign(mag_limit=self.limit, mag_limit_width=self.width)
        if self.band is None:
            return rows
        k0, k1 = band_offsets(self.band, rows["z"].to_numpy())
        return rows.assign(mag_limit_offset=-k0, mag_limit_c=k1)

    def _magnitudes(self, rows: pd.DataFrame) -> np.ndarray:
        k0, k1 = band_offsets(self.band, rows["z"].to_numpy()) if self.band else (0.0, 0.0)
        return rows["mb"].to_numpy() + k0 + (k1 + self.per_colour) * rows["c"].to_numpy()


def moduli(survey: SimulatedSurvey, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true distance moduli, and the variance that lensing and velocities add to them."""
    mu = cosmology.distance_modulus(z, survey.universe())
    return mu, cosmology.external_variance(z, 0.0, survey.peculiar_velocity, survey.lensing)


def carried(rows: pd.DataFrame, field: Field, rng: np.random.Generator) -> pd.DataFrame:
    """At random places on the sky, and as bright as the `field` then makes them at their `z`."""
    z, size = rows["z"].to_numpy(), len(rows)
    ra, dec = rng.uniform(0, 360, size), np.degrees(np.arcsin(rng.uniform(-1, 1, size)))
    away, fainter = np.zeros((2, size))
    if (near := z < REACH).any():
        places = Places.of(z[near], directions(ra[near], dec[near]))
        away[near] = field.away(places)
        fainter[near] = places.slope * away[near]
    return rows.assign(mb=rows["mb"] + fainter, ra=ra, dec=dec, sim_flow=away)


def fill(
    survey: SimulatedSurvey,
    sample: SimulatedSample,
    observe: Observer,
    select: Callable[[pd.DataFrame], np.ndarray],
    rng: np.random.Generator,
    least_batch: int = 1,
) -> pd.DataFrame:
    """Every event of one sample up to the one that fills it, and whether each was `found`.

    `select` gives each event's chance of that. Outliers and contaminants pass through it too.
    """
    size = max(1, round(sample.size * survey.scale))
    (low, high), batch = sample.z_range, max(size, least_batch)

    def draw(_: int, is_ia: bool) -> pd.DataFrame:
        # The density of redshifts rises linearly from zero at the lowest.
        rows = observe(low + (high - low) * np.sqrt(rng.uniform(size=batch)), is_ia)
        return rows.assign(found=rng.uniform(size=batch) < select(rows))

    fault = f"with z_range {list(sample.z_range)} detects almost nothing. Raise its z_complete"
    return until_full(survey, size, draw, rng, fault).assign(zero_point_err=sample.zero_point_err)


def until_full(
    survey: Simulating,
    size: int,
    draw: Callable[[int, bool], pd.DataFrame],
    rng: np.random.Generator,
    fault: str,
    most_batches: int = MOST_BATCHES,
) -> pd.DataFrame:
    """Events, up to the one that makes `size` of them `found`.

    `draw` gives a batch, knowing how many are still wanted and whether they are Ia.
    """

    def find(wanted: int, is_ia: bool) -> pd.DataFrame:
        batches: list[pd.DataFrame] = []
        total = 0
        while total < wanted:
            if len(batches) > most_batches:
                raise InputError(f"the simulated sample {fault}.")
            batches.append(draw(wanted - total, is_ia))
            total += batches[-1]["found"].sum()
        events = pd.concat(batches, ignore_index=True)
        return events.head(np.searchsorted(events["found"].cumsum(), wanted) + 1)

    if not (share := survey.f_contaminant):
        return find(size, True)
    others = min(size - 1, rng.binomial(size, share))
    parts = [find(size - others, True).assign(true_ia=1)]
    parts += [find(others, False).assign(true_ia=0)] if others else []
    rows = pd.concat(parts, ignore_index=True)
    # `p_ia` is calibrated, and comes from a score whose mean differs between the types by the gap.
    score = rng.normal(survey.classifier_gap * (rows["true_ia"] - 0.5))
    return rows.assign(p_ia=expit(survey.classifier_gap * score - logit(share)))


def contaminate(rows: pd.DataFrame, beta: float, rng: np.random.Generator) -> pd.DataFrame:
    """Make Ia fainter, redder and broader, with a skewed scatter that no fit here assumes."""
    size = len(rows)
    redder = rng.normal(0.05, 0.1, size)
    mb = rows["mb"] + (beta * redder + rng.gamma(2.0, 0.5, size) - 0.3)
    return rows.assign(mb=mb, c=rows["c"] + redder, x1=rows["x1"] + rng.normal(0.3, 1.0, size))


def catalogue(
    survey: SimulatedSurvey, samples: list[pd.DataFrame], truth: Mapping[str, float]
) -> Simulation:
    """The rows that were `found`, with a systematic for each sample's `zero_point_err`."""
    named = [rows[rows["found"]].assign(sample=f"S{i}") for i, rows in enumerate(samples, 1)]
    rows = pd.concat(named, ignore_index=True).drop(columns="found")
    rows.insert(0, "name", [f"sim{i + 1}" for i in rows.index])
    systematics = pd.DataFrame(
        {
            "name": rows["name"],
            "systematic": "zero_point_" + rows["sample"],
            "d_mb": rows.pop("zero_point_err"),
            "d_x1": 0.0,
            "d_c": 0.0,
        }
    )
    rows[list(salt2.ERRORS)] = survey.errors
    return Simulation(rows, {**survey.universe(), **truth}, systematics)


def first_found(
    attempt: Callable[[], tuple[Events, np.ndarray]], most: int | None = None
) -> pd.DataFrame | None:
    """One event for each row of a design: the first that is found, or None after `most` attempts.

    `attempt` gives some events for every row, and whether each was found.
    """
    kept = None
    for _ in range(most) if most else count():
        events, is_found = attempt()
        if kept is None:
            kept = np.full((len(is_found), len(events)), np.nan)
        new = np.flatnonzero(np.isnan(kept[:, 0]) & is_found.any(axis=1))
        first = is_found[new].argmax(axis=1)
        kept[new] = np.transpose([values[new, first] for values in events.values()])
        if not np.isnan(kept).any():
            return pd.DataFrame(kept, columns=list(events))
    return None
