"""The objects as BEAMS sees them: distances, variances, probabilities, and which are used."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize
from scipy.special import erf

from candlewick import cosmology
from candlewick.data import salt2, surveys
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.beams.options import Beams
from candlewick.models.common import photometric
from candlewick.models.common.redshift_sum import Nodes

ROUNDING = 0.02  # by which printed probabilities may miss a sum of one
CERTAIN = 1e-6  # a probability this close to 0 or 1
WEIGHED = 5.0  # magnitudes; only a weight makes an error so large
RUNNING_WINDOW = 101  # objects in the running median of the `cut` estimator
TYPICAL_MAGNITUDE = -19.3  # makes the result look like a distance; the fitted offset absorbs it
TYPICAL_DISPERSION = 0.1
FEWEST = 20  # likely Ia, to fit the standardisation


@dataclass(frozen=True)
class Probabilities:
    """Each object's prior probability of each population."""

    ia: np.ndarray
    shares: np.ndarray  # of each contaminant population in 1 - ia, by population and object
    confirmed: np.ndarray
    pinned: np.ndarray
    remarks: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, options: Beams) -> "Probabilities":
        remarks = []
        unused = options.probabilities == "global" or options.constant_probability is not None
        unused = unused or options.estimator == "spectroscopic"
        if options.probability in table.rows or not unused:
            given = _column(table, options.probability, "BEAMS", needed=False)
        else:
            given = np.full(len(table), 0.5)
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

    def take(self, rows: np.ndarray) -> "Probabilities":
        names = ("ia", "shares", "confirmed", "pinned")
        return replace(self, **{name: getattr(self, name)[..., rows] for name in names})


def truncated_mean(centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    """The mean of a Gaussian cut to (0, 1). The likelihood is linear in an object's probability,
    so this marginalises over its uncertainty exactly (2007, Eqs. 18 and 19)."""
    scale = np.sqrt(2) * np.maximum(width, 1e-12)
    low, high = -centre / scale, (1 - centre) / scale
    edges = np.expm1(-(low**2)) - np.expm1(-(high**2))
    return np.where(
        width > 0, centre + scale / np.sqrt(np.pi) * edges / (erf(high) - erf(low)), centre
    )


def _column(table: Table, name: str, user: str, needed: np.ndarray | bool) -> np.ndarray:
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


@dataclass(frozen=True)
class Objects:
    z: np.ndarray
    mu: np.ndarray
    variance: np.ndarray  # 2012, Eq. 21, without the population's own dispersion
    reference: np.ndarray  # the fixed part of the model's distance
    level_of: np.ndarray
    bin_z: np.ndarray  # empty unless the distances are binned
    bin_edges: np.ndarray  # between those bins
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
        if "mb" in table.rows:
            surveys.check_surfaces(table.rows, {})
        z, probabilities = table["z"], Probabilities.of(table, options)
        remarks = [*probabilities.remarks, *_on_scatter(table, options)]
        external = table.external_variance(options.peculiar_velocity, options.lensing)
        coefficients: dict[str, float] = {}
        if "mu" not in table.rows:
            coefficients = _standardisation(table, options, probabilities.ia, external)
            listed = ", ".join(f"{name} = {value:.3f}" for name, value in coefficients.items())
            remarks.append(f"standardised with {listed}, and no correction for selection")
        mu, variance = _distances(table, coefficients)
        variance = variance + external

        reference, bin_z, edges = np.zeros(len(z)), np.zeros(0), np.zeros(0)
        if options.distances != "constant":
            reference = table.grid().moduli(cosmology.FIDUCIAL)
            remarks += photometric.remarks(table)
        sigma_ia = options.sigma_ia
        if sigma_ia is None and "intrinsic" in table.errors_include:
            sigma_ia = 0.0
        scatter = np.sqrt(variance + (TYPICAL_DISPERSION if sigma_ia is None else sigma_ia) ** 2)
        used = _used(options, probabilities, z, mu - reference, scatter)
        if not used.all():
            remarks.append(f"the fit uses {used.sum()} of the {count(len(used), 'object')}")
        if options.distances == "bins":
            edges, bin_z = _bins(table, options, used)
        reference, level_of = _in_bins(z, reference, edges, bin_z)
        return cls(
            z, mu, variance, reference, level_of, bin_z, edges, probabilities, used, sigma_ia,
            coefficients, tuple(remarks), _has_catch_all(options, probabilities),
        )  # fmt: skip

    def at_nodes(self, nodes: Nodes | None, options: Beams) -> "Objects":
        """With a row for each node of an uncertain redshift."""
        if not nodes:
            return self
        table, z = nodes.table, nodes.table["z"]
        mu, variance = _distances(table, self.standardisation)
        whole = table.grid().moduli(cosmology.FIDUCIAL)
        reference, level_of = _in_bins(z, whole, self.bin_edges, self.bin_z)
        return replace(
            self,
            z=z,
            mu=mu,
            variance=variance + table.external_variance(options.peculiar_velocity, options.lensing),
            reference=reference,
            level_of=level_of,
            probabilities=self.probabilities.take(nodes.supernova),
            used=self.used[nodes.supernova],
        )


def settled(table: Table, options: Beams) -> Beams:
    """A table that is here for its uncertain redshifts, and has no probabilities, is all Ia."""
    is_typed = options.probability in table.rows or options.probabilities == "global"
    if is_typed or options.constant_probability is not None:
        return options
    all_ia = {"populations": {}, "constant_probability": 1.0, "catch_all": bool(options.catch_all)}
    return options.model_copy(update=all_ia) if photometric.integrated(table).any() else options


def nodes_of(table: Table, options: Beams) -> Nodes | None:
    return None if options.distances == "constant" else Nodes.of(table, options)


def _in_bins(
    z: np.ndarray, reference: np.ndarray, edges: np.ndarray, bin_z: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The reference keeps only its shape within a bin, so a level is a whole distance."""
    level_of = np.searchsorted(edges, z, side="right")
    if len(bin_z):
        reference = reference - cosmology.distance_modulus(bin_z, cosmology.FIDUCIAL)[level_of]
    return reference, level_of


def _has_catch_all(options: Beams, p: Probabilities) -> bool:
    """The mixture itself limits the pull of any object of which the classifier is not certain."""
    if options.catch_all is not None:
        return options.catch_all
    is_certain = np.minimum(p.ia, 1 - p.ia) < CERTAIN
    return options.estimator == "beams" and bool((is_certain & ~p.pinned).any())


def _on_scatter(table: Table, options: Beams) -> list[str]:
    """A distance's error often holds these already, and only the user can know."""
    added = {
        "velocity": (options.peculiar_velocity, "km/s of velocities"),
        "lensing": (options.lensing, "z mag of lensing"),
    }
    absent = (one for name, one in added.items() if name not in table.errors_include)
    listed = [f"{size:g} {words}" for size, words in absent if size]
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
    """The edges between the bins, and each bin's median redshift."""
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
    return edges[1:-1], medians.to_numpy()


def _distances(table: Table, used: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
    """The table's own, or Tripp's with these coefficients; and their measurement variances."""
    if "mu" in table.rows:
        return table["mu"], table["mu_err"] ** 2
    alpha, beta, host = used["alpha"], used["beta"], table["p_high_mass"] - 0.5
    mu = table["mb"] + alpha * table["x1"] - beta * table["c"] + used["delta_0"] * host
    variance = salt2.distance_variance(salt2.covariance(table.rows), alpha, beta)
    return mu - TYPICAL_MAGNITUDE, variance


def _standardisation(
    table: Table, options: Beams, p_ia: np.ndarray, external: np.ndarray
) -> dict[str, float]:
    """The coefficients of Tripp distances.

    They minimise a robust chi-square of the likeliest half of the objects, about a free trend
    in redshift. Fitted inside the mixture, whose variances they set, they are biased.
    """
    host = table["p_high_mass"]
    fixed = {"alpha": options.alpha, "beta": options.beta, "delta_0": None if np.ptp(host) else 0.0}
    guess = {"alpha": salt2.TYPICAL_ALPHA, "beta": salt2.TYPICAL_BETA, "delta_0": 0.0}
    free = [name for name, value in fixed.items() if value is None]
    likely = p_ia >= np.median(p_ia)
    if free and likely.sum() < FEWEST:
        raise InputError(
            f"{likely.sum()} likely Ia are too few to fit {', '.join(free)}. Set the options alpha "
            "and beta, and leave out the host masses."
        )
    reference = table.grid().moduli(cosmology.FIDUCIAL)
    trend = np.vander(np.log1p(table["z"]), 3)

    def coefficients(vector: np.ndarray) -> dict[str, float]:
        used = {name: value or 0.0 for name, value in fixed.items()}
        return used | dict(zip(free, vector[3:], strict=True))

    def pulls(vector: np.ndarray) -> np.ndarray:
        mu, variance = _distances(table, coefficients(vector))
        total = variance + external + TYPICAL_DISPERSION**2
        return ((mu - reference - trend @ vector[:3]) / np.sqrt(total))[likely]

    start = np.array([0, 0, 0, *(guess[name] for name in free)], dtype=float)
    start[2] = np.median((_distances(table, coefficients(start))[0] - reference)[likely])
    return coefficients(optimize.least_squares(pulls, start, loss="cauchy", f_scale=2.5).x)
