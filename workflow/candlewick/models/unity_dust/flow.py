"""`velocities: correlated`: the modes of the velocity field, as a part of each distance."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from candlewick.cosmology.velocities import F_SIGMA8, REACH, Modes, Places
from candlewick.data import flows
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import PUBLISHED, Table
from candlewick.errors import InputError, count, some
from candlewick.inference.error_budget import FLOW
from candlewick.inference.posterior import Posterior
from candlewick.models.common.unity_problem import Block
from candlewick.models.unity_dust.method import UnityDust
from candlewick.reporting import marks
from candlewick.survey.population import Draw

RANDOM = (200.0, 150.0)  # km/s: the prior of what the linear field leaves out
FEWEST = 10  # nearby supernovae
SPEEDS, GROWTH = (0.0, 1000.0), (0.0, 2.0)


@dataclass(frozen=True)
class Flow:
    """The catalogue's own covariance holds `peculiar_velocity`, which `sigma_v` replaces."""

    places: Places  # of those that it moves; none, unless the velocities are correlated
    modes: Modes
    place_of: np.ndarray  # for each row of the table; one past the end if it is not moved
    per_speed: np.ndarray  # each row's variance for 1 km/s, if `sigma_v` is fitted
    left: np.ndarray  # and its variance from the field beyond the modes
    options: UnityDust
    remarks: tuple[str, ...] = ()

    @classmethod
    def of(cls, catalogue: Catalogue, options: UnityDust) -> "Flow":
        table = catalogue.table
        (per_speed, left), place_of = np.zeros((2, len(table))), np.zeros(len(table), int)
        if options.velocities != "correlated":
            none = np.zeros(0)
            nowhere, modes = Places(none, none, none), Modes(np.zeros((0, 0)), none, none, 0.0)
            return cls(nowhere, modes, place_of, per_speed, left, options)
        places = _places(table, rows := flows.nearby(table))
        place_of += len(rows)
        place_of[rows] = np.arange(len(rows))
        per_speed[rows] = (table.external_variance(1e3, 0) - table.external_variance(0, 0))[rows]
        per_speed /= 1e6
        if options.fit_growth:
            _check_growth(table, rows, per_speed)
        variance = flows.rough_errors(catalogue.covariance[rows]) ** 2
        variance += (RANDOM[0] ** 2 - options.peculiar_velocity**2) * per_speed[rows]
        known = places.distance, places.slope, np.sqrt(variance), *places.direction.T
        modes = _modes(np.array(known).tobytes())
        left[rows] = modes.left * per_speed.any()  # errors that hold velocities hold this too
        remarks = [
            f"{count(len(modes.strength), 'mode')} of the velocity field hold "
            f"{modes.information:.0%} of the information in the {len(rows)} supernovae below z = "
            f"{REACH}{flows.of_correction(table, rows)}"
        ]
        if any(name.startswith(PUBLISHED) for name in catalogue.systematics):
            remarks.append("what the published covariance holds of the flows is counted twice")
        return cls(places, modes, place_of, per_speed, left, options, tuple(remarks))

    @property
    def rows(self) -> np.ndarray:
        return np.flatnonzero(self.place_of < len(self.places))

    def as_rows(self, of: np.ndarray) -> "Flow":
        """For a table whose rows are versions `of` those of this one."""
        own = {"place_of": self.place_of, "per_speed": self.per_speed, "left": self.left}
        return replace(self, **{name: values[of] for name, values in own.items()})

    def stan_data(self) -> dict[str, Any]:
        """What `flow_data.stan` declares."""
        return {
            "n_flow_modes": len(self.modes.strength),
            "n_flow_rows": len(self.places),
            "flow_shifts": self.modes.shifts.T,
            "flow_strength": self.modes.strength,
            "flow_row": self.place_of + 1,
            "flow_left": self.left,
            "flow_per_speed": self.per_speed,
            "fixed_f_sigma8": F_SIGMA8,
            "counted_speed": self.options.peculiar_velocity,
        }

    def blocks(self) -> dict[str, Block]:
        signal = F_SIGMA8**2 * self.modes.strength
        error = min(0.15, F_SIGMA8 / np.sqrt(1 + 2 * np.sum((signal / (1 + signal)) ** 2)))
        scores = np.zeros(len(signal))
        return {
            "f_sigma8": Block.of(F_SIGMA8, error, GROWTH).when(self.options.fit_growth),
            "sigma_v": Block.of(RANDOM[0], 50.0, SPEEDS, RANDOM).when(self.per_speed.any()),
            "flow_score": Block.of(scores, 1.0, dim="flow", output=FLOW),
        }

    def shift(self, draw: Draw) -> np.ndarray:
        """What the field adds to each distance modulus."""
        sizes = draw.get("f_sigma8", F_SIGMA8) * draw[FLOW] if len(self.places) else np.zeros(0)
        return np.append(self.modes.shifts @ sizes, 0.0)[self.place_of]

    def mean_shift(self, posterior: Posterior) -> np.ndarray:
        if not len(self.places):
            return self.shift({})
        draws = posterior.pooled()
        sizes = np.mean(draws.get("f_sigma8", F_SIGMA8) * draws[FLOW].T, axis=1)
        return self.shift({"f_sigma8": 1.0, FLOW: sizes})

    def variance(self, draw: Draw) -> np.ndarray:
        """What is to be added to the catalogue's variance of mB."""
        random = draw.get("sigma_v", 0.0) ** 2 - self.options.peculiar_velocity**2
        return np.asarray(draw.get("f_sigma8", F_SIGMA8) ** 2 * self.left + random * self.per_speed)


@lru_cache(1)
def _modes(known: bytes) -> Modes:
    """Every stage of a fit asks for the same ones, which take seconds in a large sample."""
    distance, slope, errors, *direction = np.frombuffer(known).reshape(6, -1)
    return Modes.of(Places(distance, np.transpose(direction), slope), errors)


def _places(table: Table, rows: np.ndarray) -> Places:
    if len(rows) < FEWEST:
        raise InputError(
            f"options.velocities: correlated needs {FEWEST} supernovae with exact redshifts "
            f"below {REACH}, and the table has {len(rows)}. Remove that option."
        )
    places = flows.places(table, rows)
    if (unknown := np.isnan(places.direction[:, 0])).any():
        raise InputError(
            f"options.velocities: correlated needs the position of every supernova below z = "
            f"{REACH}, and {unknown.sum()} have none: {some(table['name'][rows[unknown]])}. Give "
            "the columns ra and dec, in degrees or as hh:mm:ss and dd:mm:ss."
        )
    return places


def _check_growth(table: Table, rows: np.ndarray, per_speed: np.ndarray) -> None:
    if flows.is_corrected(table, rows).any():
        raise InputError(
            "options.fit_growth: these redshifts are corrected for flows, which removes the "
            "signal. Set the dataset's columns.z to those in the frame of the CMB, such as zCMB. "
            "For Pantheon+, use the dataset pantheonplus_cmb."
        )
    apart = flows.from_cmb_frame(table, rows).dropna()
    if len(apart) and apart.median() > flows.SAME_FRAME:
        raise InputError(
            f"options.fit_growth: z is typically {apart.median():.0f} km/s from the redshift in "
            "the frame of the CMB, so it is corrected for flows, or rounded. Remove the column z, "
            "and it is worked out from z_hel, ra and dec."
        )
    if not per_speed.any():
        raise InputError(
            "options.fit_growth: the table's errors hold peculiar velocities, so they would count "
            "twice. Give errors without them, and a z_err such as zHELERR."
        )
    if marks.is_blinded(table):
        raise InputError(
            "options.fit_growth: blinding does not hide f_sigma8. Fit it in an analysis that is "
            "not blinded, or remove fit_growth."
        )
