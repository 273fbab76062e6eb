"""Reducing distances and their covariance to a few numbers, and finding the best fit."""

import numpy as np
from scipy import linalg, optimize

from candlewick import cosmology
from candlewick.data.catalogues.table import Table
from candlewick.inference.problem import Problem, Start, keep_cosmology
from candlewick.models.chi2.options import Chi2

POOR_FIT = 1.5  # chi-square per degree of freedom


def prepare(table: Table, options: Chi2) -> Problem:
    grid = table.grid()
    # mu = mu_linear + basis @ (g + offset), so after whitening only the basis's span matters.
    whitened = _whiten(table, options, np.column_stack([grid.basis, table["mu"] - grid.mu_linear]))
    modes, response = np.linalg.qr(whitened[:, :-1])
    projected = modes.T @ whitened[:, -1]
    remainder = np.sum((whitened[:, -1] - modes @ projected) ** 2)

    free = cosmology.FREE_PARAMETERS[options.cosmology]
    start = Start.of_cosmology(options.cosmology)
    level = response.sum(axis=1)  # the response to the offset

    def offset_and_misfit(values: np.ndarray) -> tuple[float, np.ndarray]:
        miss = projected - response @ grid.node_moduli(dict(zip(free, values, strict=True)))
        offset = level @ miss / (level @ level)
        return offset, miss - offset * level

    prior = options.prior_data()

    def pulls(values: np.ndarray) -> np.ndarray:
        on_prior = prior["cosmology_prior_root"] @ (values - prior["cosmology_prior_mean"])
        return np.concatenate([offset_and_misfit(values)[1], on_prior])

    best = optimize.least_squares(pulls, start.value, bounds=(start.lower, start.upper))
    offset = offset_and_misfit(best.x)[0]
    chi2, dof = 2 * best.cost + remainder, len(table) + len(options.cosmology_prior) - len(free) - 1
    remarks = []
    if chi2 > POOR_FIT * dof + 3 * np.sqrt(2 * max(dof, 1)):
        remarks.append(
            f"chi2 is {chi2:.0f} for {dof} degrees of freedom, so the intervals are too narrow; "
            "add the missing scatter with sigma_int, lensing or peculiar_velocity"
        )
    return Problem(
        data={
            **grid.stan_data(options.cosmology),
            **prior,
            "n_modes": len(projected),
            "projected": projected,
            "response": response,
        },
        starts={
            "cosmology": Start.near(best.x, start.spread, (start.lower, start.upper)),
            "mu_offset": Start.near(offset, 2 / np.linalg.norm(level)),
        },
        keep=keep_cosmology(options.cosmology) | {"mu_offset": "mu_offset"},
        metrics={
            "chi2": chi2,
            "dof": dof,
            "best_fit": dict(zip(free, best.x, strict=True)) | {"mu_offset": offset},
        },
        remarks=tuple(remarks),
    )


def variances(table: Table, options: Chi2) -> np.ndarray:
    """The diagonal of the covariance, with whatever scatter the options add."""
    given = table["mu_err"] ** 2 if table.covariance is None else np.diag(table.covariance)
    added = table.external_variance(options.peculiar_velocity, options.lensing)
    if not options.peculiar_velocity:
        added = added - table.external_variance(0.0, 0.0)
    return given + added + ("intrinsic" not in table.errors_include) * options.sigma_int**2


def _whiten(table: Table, options: Chi2, columns: np.ndarray) -> np.ndarray:
    diagonal = variances(table, options)
    if table.covariance is None:
        return columns / np.sqrt(diagonal)[:, None]
    covariance = table.covariance.copy()
    np.fill_diagonal(covariance, diagonal)
    return linalg.solve_triangular(np.linalg.cholesky(covariance), columns, lower=True)
