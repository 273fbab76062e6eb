"""Exported distances, against a linear Gaussian model whose every fit is known exactly."""

import numpy as np
import pandas as pd
import pytest

from candlewick.cosmology.hubble_diagram import HubbleDiagram, Spline


def least_squares(design, mu, covariance):
    """The estimate and error of the last coefficient."""
    weighted = np.linalg.solve(covariance, design).T
    errors = np.linalg.inv(weighted @ design)
    return (errors @ weighted @ mu)[-1], np.sqrt(errors[-1, -1])


@pytest.mark.parametrize("terms", [2, 3], ids=["the fitted cosmology", "a wider one"])
def test_a_chi_square_fit_gives_the_exact_posterior(terms):
    rng, size = np.random.default_rng(0), 600
    z = rng.uniform(0.02, 1, size)
    sd, powers = rng.uniform(0.1, 0.2, size), np.vander(z, 3, increasing=True)
    # Zero points of three surveys, a curved systematic, and a slope like beta.
    steps = 0.03 * np.column_stack([z < 0.2, (z > 0.2) & (z < 0.6), z > 0.6, 4 * z**2])
    loadings = np.column_stack([steps, rng.normal(0.1 * z, 0.3)])
    mu = 0.2 * z + loadings @ [1, -1, 0.5, 2, 1] + rng.normal(0, sd)

    design = np.column_stack([powers[:, :2], loadings])
    spread = np.linalg.inv(design.T / sd**2 @ design + np.diag([0, 0, 1, 1, 1, 1, 1]))
    draws = rng.multivariate_normal(spread @ (design.T / sd**2 @ mu), spread, 20_000)
    models, spline = draws[:, :2] @ powers[:, :2].T, Spline.of(z)
    corrected = mu - loadings @ draws[:, 2:].mean(axis=0)
    rows = pd.DataFrame({"name": "sn", "z": z, "z_hel": z, "mu": corrected, "curvature": sd**-2})
    scores = (mu - draws @ design.T) / sd**2 @ spline.basis
    found = HubbleDiagram.of(
        rows.assign(mu_model=models.mean(axis=0)),
        spline,
        draws[:, :2],
        models[:, spline.rows],
        scores,
    )

    value, error = least_squares(powers[:, :terms], mu, np.diag(sd**2) + loadings @ loadings.T)
    covariance = np.diag(found.rows["mu_err"] ** 2) + found.modes @ found.modes.T
    whole = least_squares(powers[:, :terms], found.rows["mu"], covariance)
    compact = least_squares(powers[spline.rows, :terms], found.node_mu, found.node_covariance)
    for estimate, width in (whole, compact):
        assert estimate == pytest.approx(value, abs=0.1 * error)
        assert width == pytest.approx(error, rel=0.04)


def test_no_node_lies_in_a_gap():
    z = np.append(np.linspace(0.01, 0.1, 200), [2.0])
    basis = Spline.of(z).basis.toarray()
    assert np.linalg.matrix_rank(basis) == basis.shape[1] > 5
