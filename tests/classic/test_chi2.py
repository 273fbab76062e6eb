import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import distance_rows, sample, table_of

from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare
from candlewick.models.chi2.summarise import supernovae

ROWS = distance_rows(omega_m=0.35)
COVARIANCE = 0.01 * np.eye(60) + 0.002 * np.exp(
    -abs(np.subtract.outer(*[ROWS["z"].to_numpy()] * 2)) / 0.2
)


def test_fit_and_posterior_match_a_brute_force_grid(compiled):
    grid, inverse = np.linspace(0.01, 0.99, 491), np.linalg.inv(COVARIANCE)
    chi2 = []
    for omega_m in grid:
        miss = (
            ROWS["mu"].to_numpy() - FlatLambdaCDM(70, omega_m).distmod(ROWS["z"].to_numpy()).value
        )
        chi2.append(miss @ inverse @ miss - np.sum(inverse @ miss) ** 2 / inverse.sum())
    weight = np.exp(-(np.array(chi2) - min(chi2)) / 2)
    mean = np.average(grid, weights=weight)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weight))

    table = table_of(ROWS, "distances", covariance=COVARIANCE)
    problem = prepare(table, Chi2())
    assert problem.metrics["chi2"] == pytest.approx(min(chi2), abs=1e-3)
    assert problem.metrics["dof"] == 58
    posterior = sample(compiled("chi2"), problem, draws=4000)
    assert posterior.draws["omega_m"].mean() == pytest.approx(mean, abs=0.1 * sd)
    assert posterior.draws["omega_m"].std() == pytest.approx(sd, rel=0.07)
    assert supernovae(table, Chi2(), problem, posterior)["residual"].std() == pytest.approx(
        0.1, rel=0.2
    )


@pytest.mark.parametrize(
    ("option", "held"),
    [
        ({"sigma_int": 0.1}, "intrinsic"),
        ({"lensing": 0.2}, "lensing"),
        ({"peculiar_velocity": 900}, "velocity"),
    ],
)
def test_scatter_is_added_unless_the_errors_hold_it(option, held):
    def chi2(options, **source):
        return prepare(table_of(ROWS, "distances", **source), Chi2(**options)).metrics["chi2"]

    assert chi2(option) < chi2({}) - 2
    assert chi2(option, errors_include=[held]) == pytest.approx(chi2({}))


def test_a_wider_cosmology_has_more_parameters_and_fits_better():
    table = table_of(ROWS, "distances")
    narrow, wide = prepare(table, Chi2()), prepare(table, Chi2(cosmology="wcdm"))
    assert list(wide.keep) == ["omega_m", "omega_lambda", "w", "mu_offset"]
    assert wide.metrics["chi2"] < narrow.metrics["chi2"]


def test_errors_that_are_too_small_are_remarked_on():
    assert not prepare(table_of(ROWS, "distances"), Chi2()).remarks
    assert (
        "sigma_int" in prepare(table_of(ROWS.assign(mu_err=0.03), "distances"), Chi2()).remarks[0]
    )
