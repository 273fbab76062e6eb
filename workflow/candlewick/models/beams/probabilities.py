"""Each object's prior probability of each population, from the table and the options."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erf

from candlewick.data import surveys
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.beams.options import Beams

ROUNDING = 0.02  # by which printed probabilities may miss a sum of one


@dataclass(frozen=True)
class Probabilities:
    ia: np.ndarray
    shares: np.ndarray  # of each contaminant population in 1 - ia, by population and object
    confirmed: np.ndarray
    pinned: np.ndarray
    remarks: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, options: Beams) -> "Probabilities":
        remarks = []
        given = _ia_column(table, options)
        unknown = np.isnan(given)
        confirmed = surveys.confirmed_ia(table.rows)
        if (untyped := unknown & ~confirmed).any():
            if options.unknown_probability == "refuse":
                raise InputError(
                    f"{options.probability} is unknown for {some(table['name'][untyped])}. Fill it "
                    "in, or set `unknown_probability: spectroscopic` if they are confirmed Ia."
                )
            remarks.append(
                f"{count(untyped.sum(), 'object')} with no probability count as confirmed Ia"
            )
        confirmed = confirmed | unknown
        pinned = confirmed if options.pin_spectroscopic else unknown
        ia = np.where(pinned, 1.0, given)
        shares = _shares(table, options, ia, pinned, remarks)
        if options.constant_probability is not None:
            ia = np.where(pinned, 1.0, options.constant_probability)
        if options.probabilities == "uncertain":
            error = _column(table, "p_ia_err", "`probabilities: uncertain`", ~pinned)
            ia = np.where(pinned, 1.0, truncated_mean(ia, np.nan_to_num(error)))
        return cls(ia, shares, confirmed, pinned, tuple(remarks))


def truncated_mean(centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The mean of a Gaussian cut to (0, 1). The likelihood is linear in an object's probability,
    so this marginalises over its uncertainty exactly (2007, Eqs. 18 and 19)."""
    scale = np.sqrt(2) * np.maximum(width, 1e-12)
    low, high = -centre / scale, (1 - centre) / scale
    edges = np.expm1(-(low**2)) - np.expm1(-(high**2))
    return np.where(
        width > 0, centre + scale / np.sqrt(np.pi) * edges / (erf(high) - erf(low)), centre
    )


def _ia_column(table: Table, options: Beams) -> np.ndarray:
    unused = options.probabilities == "global" or options.constant_probability is not None
    unused = unused or options.estimator == "spectroscopic"
    if unused and options.probability not in table.rows:
        return np.full(len(table), 0.5)
    return _column(table, options.probability, "BEAMS", np.zeros(len(table), dtype=bool))


def _column(table: Table, name: str, user: str, needed: np.ndarray) -> np.ndarray:
    if name not in table.rows:
        raise InputError(
            f"{user} needs the column {name}. Add it, or set columns.{name} to its name."
        )
    if (missing := needed & np.isnan(table[name])).any():
        raise InputError(f"{name} is unknown for {some(table['name'][missing])}. Fill it in.")
    return table[name]


def _shares(
    table: Table, options: Beams, ia: np.ndarray, pinned: np.ndarray, remarks: list[str]
) -> np.ndarray:
    populations = options.contaminants()
    if len(populations) < 2:
        return np.ones((len(populations), len(table)))
    given = np.zeros((len(populations), len(table)))
    for row, (name, population) in zip(given, populations.items(), strict=True):
        if population.probability:
            column = _column(table, population.probability, f"the population {name}", ~pinned)
            row[:] = np.where(pinned, 0, column)
    left = 1 - ia - given.sum(axis=0)
    takes_rest = np.array([one.probability is None for one in populations.values()])
    given[takes_rest] = np.maximum(left, 0)
    mismatch = np.abs(1 - ia - given.sum(axis=0))
    if (wrong := mismatch > ROUNDING).any():
        raise InputError(
            f"the probabilities of {some(table['name'][wrong])} do not sum to one. Correct them, "
            "or add a population with no `probability` to take what is left."
        )
    if rounded := int((mismatch > 1e-9).sum()):
        remarks.append(
            f"contaminant probabilities are rescaled to sum to 1 - p_ia in {count(rounded, 'row')}"
        )
    given[:, given.sum(axis=0) == 0] = 1  # a fitted shift or rate needs a split even there
    return given / given.sum(axis=0)
