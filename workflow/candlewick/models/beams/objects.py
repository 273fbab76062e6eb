"""The objects as BEAMS sees them: distances, variances, probabilities, and which are used."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.beams.options import Beams
from candlewick.models.beams.probabilities import Probabilities
from candlewick.models.beams.standardise import TYPICAL_DISPERSION, standardise

CERTAIN = 1e-6  # a probability this close to 0 or 1
WEIGHED = 5.0  # magnitudes; only a weight makes an error so large
RUNNING_WINDOW = 101  # objects in the running median of the `cut` estimator


@dataclass(frozen=True)
class Objects:
    z: np.ndarray
    mu: np.ndarray
    variance: np.ndarray  # 2012, Eq. 21, without the population's own dispersion
    reference: np.ndarray  # the fixed part of the model's distance
    level_of: np.ndarray
    bin_z: np.ndarray  # empty unless the distances are binned
    probabilities: Probabilities
    used: np.ndarray
    sigma_ia: float | None  # None where it is fitted
    standardisation: dict[str, float]
    remarks: tuple[str, ...]
    has_catch_all: bool

    @classmethod
    def of(cls, table: Table, options: Beams) -> "Objects":
        if table.covariance is not None or table.derivatives is not None:
            raise InputError(
                "BEAMS needs independent objects. Remove `covariance` or `systematics`."
            )
        if "mu" in table.rows and (is_weighed := table["mu_err"] > WEIGHED).any():
            raise InputError(
                f"mu_err is above {WEIGHED:g} mag for {some(table['name'][is_weighed])}, so it "
                "seems to hold BEAMS weights already. Give the errors without them, or use chi2."
            )
        z, probabilities = table["z"], Probabilities.of(table, options)
        remarks = list(probabilities.remarks)
        external = table.external_variance(options.peculiar_velocity, options.lensing)
        remarks += _on_scatter(table, options)
        coefficients: dict[str, float] = {}
        if "mu" in table.rows:
            mu, variance = table["mu"], table["mu_err"] ** 2 + external
        else:
            mu, variance, coefficients = standardise(table, options, probabilities.ia, external)
            variance = variance + external
            listed = ", ".join(f"{name} = {value:.3f}" for name, value in coefficients.items())
            remarks.append(f"standardised with {listed}, and no correction for selection")

        reference, level_of, bin_z = np.zeros(len(z)), np.zeros(len(z), dtype=int), np.zeros(0)
        if options.distances != "constant":
            reference = table.grid().moduli(cosmology.FIDUCIAL)
        sigma_ia = options.sigma_ia
        if sigma_ia is None and "intrinsic" in table.errors_include:
            sigma_ia = 0.0
        scatter = np.sqrt(variance + (TYPICAL_DISPERSION if sigma_ia is None else sigma_ia) ** 2)
        used = _used(options, probabilities, z, mu - reference, scatter)
        if not used.all():
            remarks.append(f"the fit uses {used.sum()} of the {count(len(used), 'object')}")
        if options.distances == "bins":
            level_of, bin_z = _bins(table, options, used)
            # The reference keeps only its shape within a bin, so a level is a whole distance.
            reference = reference - cosmology.distance_modulus(bin_z, cosmology.FIDUCIAL)[level_of]
        return cls(
            z, mu, variance, reference, level_of, bin_z, probabilities, used, sigma_ia,
            coefficients, tuple(remarks), _has_catch_all(options, probabilities),
        )  # fmt: skip


def _has_catch_all(options: Beams, p: Probabilities) -> bool:
    """The mixture itself limits the pull of any object of which the classifier is not certain."""
    if options.catch_all is not None:
        return options.catch_all
    is_certain = np.minimum(p.ia, 1 - p.ia) < CERTAIN
    return options.estimator == "beams" and bool((is_certain & ~p.pinned).any())


def _on_scatter(table: Table, options: Beams) -> list[str]:
    """A distance's error often holds these already, and only the user can know."""
    added = {
        "velocity": options.peculiar_velocity
        and f"{options.peculiar_velocity:g} km/s of velocities",
        "lensing": options.lensing and f"{options.lensing:g} z mag of lensing",
    }
    listed = [
        str(text) for name, text in added.items() if text and name not in table.errors_include
    ]
    if "mu" not in table.rows or not listed:
        return []
    return [f"mu_err gains {' and '.join(listed)}; if it holds that already, set errors_include"]


def _used(
    options: Beams, p: Probabilities, z: np.ndarray, excess: np.ndarray, scatter: np.ndarray
) -> np.ndarray:
    used = np.ones(len(z), dtype=bool)
    if options.subsample:
        used[:] = False
        used[np.linspace(0, len(z) - 1, min(options.subsample, len(z))).astype(int)] = True
    if options.estimator == "spectroscopic":
        used &= p.confirmed
    elif options.estimator == "cut":
        if options.clip:  # 2012, Sec. 3.3
            by_z = pd.Series(excess).iloc[np.argsort(z, kind="stable")]
            running = by_z.rolling(RUNNING_WINDOW, center=True, min_periods=1).median().sort_index()
            used &= p.confirmed | (np.abs(excess - running.to_numpy()) < options.clip * scatter)
        used &= p.confirmed | (p.ia >= options.cut)
    if used.sum() < 2:
        raise InputError(
            f"the {options.estimator} estimator is left with {count(used.sum(), 'object')}. "
            "Mark confirmed Ia with 1 in the column `spectroscopic`, or lower `cut`."
        )
    return used


def _bins(table: Table, options: Beams, used: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each object's bin, and each bin's median redshift."""
    z = table["z"]
    if isinstance(options.bins, int):
        edges = np.quantile(z[used], np.linspace(0, 1, options.bins + 1))
    else:
        edges = np.array(options.bins)
        if (outside := (z < edges[0]) | (z > edges[-1])).any():
            raise InputError(
                f"{some(table['name'][outside])} lie in no bin. Widen `bins`, or cut on z."
            )
    level_of = np.searchsorted(edges[1:-1], z, side="right")
    medians = pd.Series(z[used]).groupby(level_of[used]).median()
    if empty := sorted(set(range(len(edges) - 1)) - set(medians.index)):
        raise InputError(f"the bin from z = {edges[empty[0]]:g} is empty. Use fewer `bins`.")
    return level_of, medians.to_numpy()
