"""Linear terms of the magnitude that users ask for: offsets of samples, covariates and a drift."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from candlewick.cosmology import FIDUCIAL
from candlewick.data import surveys
from candlewick.data.table import Table
from candlewick.errors import InputError, some
from candlewick.models.common import covariates
from candlewick.models.common.covariates import Expected
from candlewick.models.common.options import Drift, WithTerms

WIDE = 0.5  # magnitudes: the prior of an offset, a step, or one standard deviation of a column
LEAK_SD = 0.3  # the leak is worked out with typical slopes, which may be so far off
DRIFT, LEAK = "magnitude_drift", "noise_leak"
TAKEN = ("offset_dustiness",)


@dataclass(frozen=True)
class Term:
    """A fitted coefficient times `column`, which is added to each supernova's magnitude."""

    column: np.ndarray
    prior_sd: float  # of a Gaussian about `prior_mean`
    guess: float = 0.0
    is_measured: bool = True  # otherwise its posterior is about as wide as its prior
    fades: bool = False  # with redshift, to `delta_ratio` of itself
    prior_mean: float = 0.0
    variance: np.ndarray | float = 0.0  # of the true column about `column`
    remarks: tuple[str, ...] = ()

    def take(self, rows: np.ndarray) -> "Term":
        variance = np.broadcast_to(self.variance, len(self.column))
        return replace(self, column=self.column[rows], variance=variance[rows])


def further_terms(table: Table, options: WithTerms) -> dict[str, Term]:
    """The name of each coefficient -> its term. The model must fit a magnitude common to all.

    Limits in magnitude stay on the catalogue's own scale, as its cuts are. So an error of
    calibration moves a sample's offset and its fitted limit together, and nothing else.
    """
    terms: dict[str, Term] = {}
    expected = covariates.expected(table, options.covariates)
    for key, name, term in (*_offsets(table, options), *_covariates(expected)):
        if name in (*terms, *TAKEN):
            raise InputError(f"options.{key}: {name} names another parameter too. Rename one.")
        terms[name] = term
        if not _are_distinct([one.column for one in terms.values()]):
            raise InputError(
                f"options.{key}: {name} cannot be told from the magnitude of all supernovae and "
                "the other terms. Remove one, and leave some sample without an offset."
            )
    if np.any(leak := np.sum([one.leak for one in expected.values()], axis=0)):
        terms[LEAK] = Term(leak, LEAK_SD, guess=1.0, is_measured=False, prior_mean=1.0)
    return terms | drift_terms(table["z"], options)


def drift_terms(z: np.ndarray, options: WithTerms) -> dict[str, Term]:
    if not (drift := options.magnitude_drift):
        return {}
    return {DRIFT: Term(_drifted(z, drift), drift.sd, guess=drift.mean, prior_mean=drift.mean)}


def is_further(parameter: str) -> bool:
    return parameter.startswith(("offset_", "gamma_", DRIFT)) and parameter not in TAKEN


def _are_distinct(columns: list[np.ndarray]) -> bool:
    """Whether no mixture of these is a constant."""
    centred = [(one - one.mean()) / (np.abs(one).max() or 1) for one in columns]
    return bool(np.linalg.matrix_rank(np.array(centred), 1e-8) == len(columns))


def _parameter(family: str, name: str) -> str:
    """Files of draws, and GetDist, take no spaces or signs in a name."""
    return "_".join([family, *re.findall(r"\w+", name)])


def _offsets(table: Table, options: WithTerms) -> Iterator[tuple[str, str, Term]]:
    for name, group in options.sample_offsets.items():
        if "sample" not in table.rows:
            raise InputError("options.sample_offsets: the table has no column `sample`. Add one.")
        samples = list(table.rows["sample"].unique())
        members = surveys.by_name(dict.fromkeys(group), samples, "options.sample_offsets")
        if stray := [one for one in members if one not in samples]:
            raise InputError(
                f"options.sample_offsets: no supernova is in the sample {stray[0]}. "
                f"Use {some(samples, 30)}."
            )
        column = table.rows["sample"].isin(list(members)).to_numpy(float)
        yield "sample_offsets", _parameter("offset", name), Term(column, WIDE)


def _covariates(expected: Mapping[str, Expected]) -> Iterator[tuple[str, str, Term]]:
    for name, one in expected.items():
        term = Term(one.mean, WIDE / one.unit, variance=one.variance, remarks=one.remarks)
        yield f"covariates.{name}", _parameter("gamma", name), term


def _drifted(z: np.ndarray, drift: Drift) -> np.ndarray:
    """The share of the drift that each redshift has: 0 nearby, and 1 at z = 1."""
    if drift.linear_in == "redshift":
        return z
    # The age of the fiducial universe, but for a factor.
    now, at_one, *then = np.arcsinh(
        np.sqrt((1 / FIDUCIAL["omega_m"] - 1) / (1 + np.append([0, 1], z)) ** 3)
    )
    return np.asarray((now - np.array(then)) / (now - at_one))
