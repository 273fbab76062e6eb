"""The iterated Tripp fit, and from it the problem that `tripp.stan` samples.

Eq. 2 of Rubin et al. (2015) is minimised in turn with the dispersions and the clipping.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import optimize

from candlewick import cosmology
from candlewick.cosmology.probes import probe_data
from candlewick.data import salt2
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.inference.problem import Problem, Start, keep_cosmology
from candlewick.models.common import classifier, cosmology_terms, covariates, photometric
from candlewick.models.common.terms import LEAK, Term, further_terms

if TYPE_CHECKING:
    from candlewick.models.tripp.method import Tripp

ALPHA_RANGE, BETA_RANGE, DELTA_RANGE = (-0.5, 1.0), (-2.0, 10.0), (-0.5, 0.5)
MAX_ROUNDS = 50
SETTLED = 1e-5  # magnitudes of change in a dispersion
MAD_TO_SD = 1.4826
_BY_SUPERNOVA = ("mb", "x1", "c", "p_high_mass", "host_fading", "mu_linear", "z_basis")


class Chi2Terms:
    """Eqs. 1 and 2 as a function of one vector of parameters."""

    def __init__(self, table: Table, options: Tripp) -> None:
        catalogue, self.further = Catalogue.of(table, options), _further_terms(table, options)
        self.probes = cosmology_terms.likelihood(table, options)
        self.catalogue, self.grid = catalogue, catalogue.table.grid()
        self.free = cosmology.FREE_PARAMETERS[catalogue.options.cosmology]
        has_step, evolves = catalogue.host_step != "none", catalogue.host_step == "evolving"
        # In the order of tripp.stan's parameters.
        self.starts = {
            "cosmology": Start.of_cosmology(catalogue.options.cosmology),
            "M_B": Start.near(catalogue.rough_magnitude(), 0.02),
            "alpha": Start.near(salt2.TYPICAL_ALPHA, 0.01, ALPHA_RANGE),
            "beta": Start.near(salt2.TYPICAL_BETA, 0.1, BETA_RANGE),
            "delta_0": Start.near([0.05] * has_step, 0.02, DELTA_RANGE),
            "delta_ratio": Start.near([0.5] * evolves, 0.3, (0, 1)),
            "term_pull": Start.near(np.zeros(len(self.further)), 0.05),
            "systematic": Start.near(np.zeros(len(catalogue.systematics)), 0.8),
        }
        # The vector holds these scalars, and then the further terms and the systematics, which
        # are in units of their priors.
        self.names = [*self.free, "M_B", "alpha", "beta"]
        self.names += ["delta_0"] * has_step + ["delta_ratio"] * evolves
        self.guess = Start(*np.column_stack([astuple(one) for one in self.starts.values()]))

    def named(self, vector: np.ndarray) -> dict[str, Any]:
        """The parameters under their output names."""
        scalars, pulls, shifts = np.split(vector, np.cumsum([len(self.names), len(self.further)]))
        named = dict(zip(self.names, scalars, strict=True))
        for (name, term), pull in zip(self.further.items(), pulls, strict=True):
            named[name] = term.prior_mean + term.prior_sd * pull
        return named | {"systematic": shifts} if len(shifts) else named

    def standardised(self, fit: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """Eq. 1 at the parameters `fit`, and its variance without the dispersion."""
        catalogue, (mb, x1, c) = self.catalogue, self.catalogue.measurements(fit)
        z, p_high_mass = catalogue.table["z"], catalogue.table["p_high_mass"]
        step = salt2.host_step(z, fit.get("delta_0", 0.0), fit.get("delta_ratio", 1.0))
        mu = mb + fit["alpha"] * x1 - fit["beta"] * c + step * p_high_mass - fit["M_B"]
        mu -= sum(fit[name] * term.column for name, term in self.further.items())
        return mu, salt2.distance_variance(catalogue.covariance, fit["alpha"], fit["beta"])

    def grey(self, fit: Mapping[str, Any], sigma: np.ndarray) -> np.ndarray:
        """The variance from each sample's dispersion, and from what is unknown of covariates.

        It is held while chi-square is minimised, which would otherwise gain by inflating it.
        """
        unknown = sum(fit[name] ** 2 * term.variance for name, term in self.further.items())
        return np.asarray(sigma[self.catalogue.sample_of] ** 2 + unknown)

    def residuals(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Hubble residuals, and their variances without the dispersion."""
        fit = self.named(vector)
        mu, variance = self.standardised(fit)
        return mu - self.grid.moduli(fit), variance

    def pulls(self, vector: np.ndarray, grey: np.ndarray, kept: np.ndarray) -> np.ndarray:
        residual, variance = self.residuals(vector)
        pulls = residual / np.sqrt(variance + grey)
        of_probes = cosmology_terms.pulls(self.probes, self.named(vector))
        return np.concatenate([pulls[kept], vector[len(self.names) :], of_probes])

    def minimise(
        self, start: np.ndarray, grey: np.ndarray, kept: np.ndarray, held: int = 0, **how: Any
    ) -> optimize.OptimizeResult:
        """Over all but the first `held` parameters. `how` goes to `least_squares`."""
        if kept.sum() <= (size := len(self.names) + len(self.further)):
            raise InputError(
                f"{kept.sum()} supernovae cannot fix {size} parameters. Loosen `cuts` or `clip`."
            )

        def pulls(free: np.ndarray) -> np.ndarray:
            return self.pulls(np.append(start[:held], free), grey, kept)

        _, scale, *bounds = (field[held:] for field in astuple(self.guess))
        return optimize.least_squares(pulls, start[held:], bounds=bounds, x_scale=scale, **how)


@dataclass(frozen=True)
class Solution:
    vector: np.ndarray
    sigma: np.ndarray  # of each sample
    grey: np.ndarray
    kept: np.ndarray
    chi2: float
    dof: int
    settled: bool


def solve(terms: Chi2Terms, options: Tripp) -> Solution:
    catalogue, vector = terms.catalogue, terms.guess.value
    n_free = len(terms.names) + len(terms.further)
    kept = np.ones(len(catalogue.table), dtype=bool)
    sigma = np.full(len(catalogue.samples), 0.1 * (options.dispersion != "none"))
    grey = terms.grey(terms.named(vector), sigma)

    if options.clip:
        # Outliers would inflate a plain first fit's dispersion and so hide from the clipping.
        vector = terms.minimise(vector, grey, kept, loss="cauchy").x
        pulls = np.abs(terms.pulls(vector, grey, kept)[: len(kept)])
        kept = pulls < options.clip * max(1.0, MAD_TO_SD * float(np.median(pulls)))

    groups = np.arange(len(sigma)) * (options.dispersion == "per_sample")
    for round_ in range(MAX_ROUNDS):
        best = terms.minimise(vector, grey, kept)
        vector, (residual, variance) = best.x, terms.residuals(best.x)
        new_sigma, new_kept = sigma.copy(), kept
        unknown = terms.grey(terms.named(vector), 0 * sigma)
        for group in set(groups) if options.dispersion != "none" else ():
            rows = kept & (groups[catalogue.sample_of] == group)
            dof = rows.sum() * (1 - n_free / kept.sum())
            new_sigma[groups == group] = _dispersion(
                residual[rows], (variance + unknown)[rows], dof
            )
        new_grey = terms.grey(terms.named(vector), new_sigma)
        if options.clip:
            error = np.sqrt(variance + new_grey)
            # A borderline supernova could go in and out for ever; late on, none comes back.
            new_kept = (np.abs(residual) < options.clip * error) & (kept | (round_ < 20))
        change = np.abs(np.sqrt(new_grey) - np.sqrt(grey)).max()
        settled = np.array_equal(new_kept, kept) and change < SETTLED
        if settled:
            break
        sigma, grey, kept = new_sigma, new_grey, new_kept
    dof = int(kept.sum()) - n_free + (terms.probes.dof if terms.probes else 0)
    return Solution(vector, sigma, grey, kept, 2 * best.cost, dof, bool(settled))


def _further_terms(table: Table, options: Tripp) -> dict[str, Term]:
    """Chi-square takes a term to share no noise with the residual. So covariates are expected from
    the true x1 and c that a fit without them implies, and then nothing leaks."""
    if options.covariates:
        plain = options.model_copy(update={"covariates": {}})
        first = solve(terms := Chi2Terms(table, plain), plain)
        fit, (residual, variance) = terms.named(first.vector), terms.residuals(first.vector)
        pull = first.kept * residual / (variance + first.grey)
        noise = covariates.shared_noise(table, fit["alpha"], fit["beta"])
        true = {name: table[name] - one * pull for name, one in noise.items()}
        table = replace(table, rows=table.rows.assign(**true))
    return {name: term for name, term in further_terms(table, options).items() if name != LEAK}


def _dispersion(residual: np.ndarray, variance: np.ndarray, dof: float) -> float:
    """The scatter that brings chi-square down to `dof`, or zero if it is there already."""

    def excess(sigma: float) -> float:
        return float(np.sum(residual**2 / (variance + sigma**2)) - dof)

    if excess(0.0) <= 0:
        return 0.0
    return float(optimize.brentq(excess, 0.0, np.sqrt(np.sum(residual**2) / dof)))


def prepare(table: Table, options: Tripp) -> Problem:
    photometric.refuse(table, "tripp")
    on_types = classifier.for_pure_sample(table, options.contaminants, "tripp")
    terms = Chi2Terms(table, options)
    catalogue, further, solution = terms.catalogue, terms.further.values(), solve(terms, options)
    kept, best = solution.kept, terms.named(solution.vector)

    data = catalogue.stan_data() | probe_data(terms.probes)
    data["covariance"] = catalogue.covariance.copy()
    data["covariance"][:, 0] += solution.grey
    data |= {k: data[k][kept] for k in (*_BY_SUPERNOVA, "covariance", "d_mb", "d_x1", "d_c")}
    data |= {
        "N": int(kept.sum()),
        "n_terms": len(further),
        "term_columns": np.reshape([term.column for term in further], (-1, len(table))).T[kept],
        "term_mean": np.array([term.prior_mean for term in further]),
        "term_sd": np.array([term.prior_sd for term in further]),
        "alpha_range": np.array(ALPHA_RANGE),
        "beta_range": np.array(BETA_RANGE),
        "delta_0_range": np.array(DELTA_RANGE),
    }

    remarks = [*catalogue.remarks, *on_types, *(one for term in further for one in term.remarks)]
    if clipped := list(table["name"][~kept]):
        remarks.append(
            f"clipping rejects {count(len(clipped), 'supernova', 'supernovae')}: {some(clipped)}"
        )
    if not solution.settled:
        remarks.append(f"dispersion and clipping had not settled in {MAX_ROUNDS} rounds")
    keep = {"M_B": "M_B", "alpha": "alpha", "beta": "beta"}
    keep |= {name: f"{name}[0]" for name in ("delta_0", "delta_ratio") if name in best}
    keep |= {name: f"coefficient[{i}]" for i, name in enumerate(terms.further)}
    dims = {"systematic": "source"} if catalogue.systematics else {}
    pulls = solution.vector[len(terms.names) :][: len(further)]
    blocks = best | {"cosmology": solution.vector[: len(terms.free)], "term_pull": pulls}
    return Problem(
        data=data,
        starts={
            name: replace(start, value=np.reshape(blocks.get(name, []), start.value.shape))
            for name, start in terms.starts.items()
        },
        keep=keep_cosmology(options.cosmology) | keep | {name: name for name in dims},
        dims=dims,
        coords={"source": catalogue.systematics},
        metrics={
            "chi2": solution.chi2,
            "dof": solution.dof,
            "best_fit": best,
            "sigma_sample": dict(zip(catalogue.samples, solution.sigma, strict=True)),
            "n_clipped": len(clipped),
            "clipped_rows": np.flatnonzero(~kept).tolist(),
        },
        remarks=tuple(remarks),
    )


def profile(table: Table, options: Tripp) -> tuple[float, float, float]:
    """The frequentist interval of omega_m, where the profiled chi-square has risen by one.

    It is the lower end, the best fit and the upper end. An end stops at the prior's bound.
    """
    terms = Chi2Terms(table, options)
    best = solve(terms, options)

    def rise(omega_m: float) -> float:
        found = terms.minimise(np.append(omega_m, best.vector[1:]), best.grey, best.kept, held=1)
        return float(2 * found.cost - best.chi2 - 1)

    centre = float(best.vector[0])
    low, high = (
        optimize.brentq(rise, bound, centre, xtol=1e-5) if rise(bound) > 0 else bound
        for bound in cosmology.BOUNDS["omega_m"]
    )
    return low, centre, high
