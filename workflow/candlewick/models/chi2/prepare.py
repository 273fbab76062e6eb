"""Reducing distances and their covariance to a few numbers, and finding the best fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, optimize, special

from candlewick import cosmology
from candlewick.cosmology.probes import probe_data
from candlewick.data.table import Table
from candlewick.inference.problem import Problem, Start, keep_cosmology
from candlewick.models.common import classifier, cosmology_terms, photometric

if TYPE_CHECKING:
    from candlewick.models.chi2.method import Chi2

# A fit is doubted if chance would rarely give its chi-square, and that is also this far from the
# degrees of freedom, since in a large sample a harmless few percent would be significant.
RARE, FAR = 1e-3, 4 / 3


def prepare(table: Table, options: Chi2) -> Problem:
    photometric.refuse(table, "chi2")
    on_types = classifier.for_pure_sample(table, options.contaminants, "chi2")
    grid, has_ladder = table.grid(), options.calibrators
    others = cosmology_terms.likelihood(table, options)
    design = [grid.basis, *[cosmology_terms.ladder_rows(table, options)][:has_ladder]]
    # mu = mu_linear + basis @ (g + offset), so after whitening only the basis's span matters.
    whitened = whiten(table, options, np.column_stack([*design, table["mu"] - grid.mu_linear]))
    modes, response = np.linalg.qr(whitened[:, :-1])
    response, of_ladder = np.hsplit(response, [cosmology.NODES])
    projected = modes.T @ whitened[:, -1]
    remainder = np.sum((whitened[:, -1] - modes @ projected) ** 2)

    data = {
        **grid.stan_data(options.cosmology),
        **options.prior_data(),
        **probe_data(others),
        "n_modes": len(projected),
        "projected": projected,
        "response": response,
        "has_ladder": int(has_ladder),
        "ladder_response": of_ladder.ravel(),
    }
    free = cosmology.FREE_PARAMETERS[options.cosmology]
    start = Start.of_cosmology(options.cosmology)

    def offset_and_misfit(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return without_levels(data, grid.node_moduli(dict(zip(free, values, strict=True))))

    def pulls(values: np.ndarray) -> np.ndarray:
        on_prior = cosmology_terms.prior_pulls(data, values)
        of_probes = cosmology_terms.pulls(others, dict(zip(free, values, strict=True)))
        return np.concatenate([offset_and_misfit(values)[1], on_prior, of_probes])

    best = optimize.least_squares(pulls, start.value, bounds=(start.lower, start.upper))
    offset, *shift = offset_and_misfit(best.x)[0]
    h0 = cosmology_terms.ladder_start(cosmology.ladder_hubble_constant(shift))
    chi2, dof = 2 * best.cost + remainder, len(table) + len(options.cosmology_prior) - len(free) - 1
    dof += (others.dof if others else 0) - has_ladder
    # The supernovae are judged by their own best fit, so that they take no blame for a probe.
    alone = optimize.least_squares(
        lambda values: offset_and_misfit(values)[1], best.x, bounds=(start.lower, start.upper)
    )
    strain = np.sum(best.fun[: len(projected) + len(free)] ** 2) - 2 * alone.cost
    own = 2 * alone.cost + remainder, len(table) - len(free) - 1 - has_ladder
    doubts = (*_on_misfit(table, *own), *_on_strain(strain, len(free)))
    keep = {"mu_offset": "mu_offset"} | ({"H0": "H0[0]"} if has_ladder else {})
    return Problem(
        data=data,
        starts={
            "cosmology": Start.near(best.x, start.spread, (start.lower, start.upper)),
            "mu_offset": Start.near(offset, 2 / np.linalg.norm(response.sum(axis=1))),
            "H0": h0,
        },
        keep=keep_cosmology(options.cosmology) | keep,
        metrics={
            "chi2": chi2,
            "dof": dof,
            "best_fit": dict(zip([*free, *keep], [*best.x, offset, *h0.value], strict=True)),
        },
        remarks=(*_on_scatter(table, options), *on_types, *doubts),
    )


def without_levels(data: Mapping[str, Any], moduli: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For `moduli` at the nodes, the best offsets and the whitened residuals that they leave.

    One offset moves every distance. The calibrators have another, which measures H0.
    """
    misses = data["projected"] - moduli @ data["response"].T
    of_ladder = [data["ladder_response"]] * int(data["has_ladder"])
    levels = np.column_stack([data["response"].sum(axis=1), *of_ladder])
    offsets = misses @ np.linalg.pinv(levels).T
    return offsets, misses - offsets @ levels.T


def _on_strain(rise: float, dof: int) -> Iterator[str]:
    if special.chdtrc(dof, rise) < RARE:
        yield (
            "WARNING: the probes or the cosmology_prior disagree with the supernovae, whose chi2 "
            f"they raise by {rise:.1f}, so this cosmology does not describe both"
        )


def _on_misfit(table: Table, chi2: float, dof: int) -> Iterator[str]:
    if dof < 1:
        return
    found = f"WARNING: chi2 is {chi2:.1f} for {dof} degrees of freedom"
    if chi2 > FAR * dof and special.chdtrc(dof, chi2) < RARE:
        causes = "scatter that the errors lack (add sigma_int, lensing or peculiar_velocity)"
        if table.covariance is not None:
            causes = (
                f"a matrix of systematics alone or in another order (see covariance_form), {causes}"
            )
        yield (
            f"{found}, so the intervals are too narrow and the fit may be biased. Likely causes "
            f"are {causes}, outliers, or magnitudes that are not standardised"
        )
    if chi2 < dof / FAR and special.chdtr(dof, chi2) < RARE:
        causes = "errors that include shared systematics, and so need their covariance"
        if table.covariance is not None:
            causes = "an inverse matrix, or mu_err added to a total one (see covariance_form)"
        yield (
            f"{found}, so the errors are larger than the scatter. Likely causes are {causes}; "
            "scatter that is added twice (see errors_include); or distances without noise"
        )


def _on_scatter(table: Table, options: Chi2) -> Iterator[str]:
    held = {"sigma_int": "intrinsic", "lensing": "lensing", "peculiar_velocity": "velocity"}
    for option, scatter in held.items():
        if getattr(options, option) and scatter in table.errors_include:
            yield (
                f"WARNING: {option} is not added, because the errors are taken to hold that "
                f"scatter; to add it, set errors_include to a list without {scatter}"
            )


def variances(table: Table, options: Chi2) -> np.ndarray:
    """The diagonal of the covariance, with whatever scatter the options add."""
    given = table["mu_err"] ** 2 if table.covariance is None else np.diag(table.covariance)
    added = table.external_variance(options.peculiar_velocity, options.lensing)
    if not options.peculiar_velocity:
        added = added - table.external_variance(0.0, 0.0)
    return given + added + ("intrinsic" not in table.errors_include) * options.sigma_int**2


def root(table: Table, options: Chi2) -> np.ndarray:
    """The Cholesky factor of the covariance; or the errors, if the rows are independent."""
    diagonal = variances(table, options)
    if table.covariance is None:
        return np.asarray(np.sqrt(diagonal))
    covariance = table.covariance.copy()
    np.fill_diagonal(covariance, diagonal)
    return np.linalg.cholesky(covariance)


def whiten(table: Table, options: Chi2, columns: np.ndarray) -> np.ndarray:
    if (factor := root(table, options)).ndim == 1:
        return np.asarray(columns / factor[:, None])
    return linalg.solve_triangular(factor, columns, lower=True)
