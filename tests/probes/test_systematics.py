"""A published covariance as modes, and the error budget."""

import numpy as np
import pytest
from astropy.io import fits
from builders import catalogue_rows, derivatives_for, distance_rows, table_of

import candlewick as cw
from candlewick.errors import InputError
from candlewick.inference import error_budget
from candlewick.inference.significance import flat_lcdm
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare
from candlewick.models.chi2.summarise import Known

ROWS = distance_rows(200)
ROWS.loc[1:40:2, ["name", "z"]] = ROWS.loc[0:39:2, ["name", "z"]].to_numpy()  # observed twice
Z = ROWS["z"].to_numpy(float)
SHIFTS = np.column_stack([0.04 * Z, 0.03 * (Z < 0.1), 0.02 * np.sin(9 * Z)])
STATISTICAL = 0.004 * np.eye(200) + 0.006 * np.equal.outer(Z, Z)
TOTAL = STATISTICAL + SHIFTS @ SHIFTS.T


def saved(folder, **matrices):
    for key, matrix in matrices.items():
        np.save(folder / key, matrix)
    return {key: str(folder / f"{key}.npy") for key in matrices}


def omega_m(table):
    found = flat_lcdm(Known(table, Chi2(), prepare(table, Chi2()).data).chi2)
    return np.array([found["omega_m"], found["omega_m_err"]])


@pytest.mark.parametrize("is_given", [True, False])
def test_the_modes_reproduce_the_whole_matrix(tmp_path, is_given):
    given = saved(tmp_path, covariance=TOTAL, statistical_covariance=STATISTICAL)
    given = given if is_given else {"covariance": given["covariance"]}
    cuts = {"z": {"max": 1.2}}
    table = table_of(ROWS, "distances", cuts, published_systematics=given)
    assert len(table.systematics) == 3 and "bias corrections" in table.remarks[-1]
    kept = SHIFTS[Z < 1.2]
    assert table.derivatives[0] @ table.derivatives[0].T == pytest.approx(kept @ kept.T, abs=1e-6)
    whole, bare = (omega_m(table_of(ROWS, "distances", cuts, one)) for one in (TOTAL, STATISTICAL))
    assert omega_m(table) == pytest.approx(whole, rel=1e-3) and whole[1] > 1.2 * bare[1]


def test_a_catalogue_takes_them_by_name_as_shifts_of_mb(tmp_path):
    rows, shift = catalogue_rows(12), np.linspace(0, 0.1, 12)
    rows[::-1][["name", "z"]].to_csv(order := tmp_path / "order.csv", index=False)
    own = 0.01 * np.eye(12)
    matrices = {"covariance": own + np.outer(shift, shift), "statistical_covariance": own}
    given = saved(tmp_path, **{key: np.linalg.inv(one) for key, one in matrices.items()})
    given |= {"file": str(order), "covariance_form": "inverse"}
    table = table_of(rows, published_systematics=given)
    assert table.derivatives[0, :, 0] == pytest.approx(shift[::-1], abs=1e-9)
    assert table.covariance is None and not table.derivatives[1:].any()

    swapped = dict(zip(matrices, [given[key] for key in reversed(matrices)], strict=True))
    faults = [
        (rows, given | {"covariance_form": "total"}, "total or inverse"),
        (rows, given | swapped, "Swap the two files"),
        (rows.replace("sn3", "new"), given, "lacks new"),
    ]
    for bad, settings, message in faults:
        with pytest.raises(InputError, match=message):
            table_of(bad, published_systematics=settings)


def test_the_budget_of_chi2_is_the_variance_that_systematics_add(tmp_path):
    given = saved(tmp_path, covariance=TOTAL)
    result = cw.fit(ROWS, "chi2", published_systematics=given, sampler={"draws": 1000}, quiet=True)
    # The scatter of the whole matrix's estimator under statistical errors alone.
    grid = table_of(ROWS, "distances").grid()
    slope = (grid.moduli({"omega_m": 0.301}) - grid.moduli({"omega_m": 0.299})) / 0.002
    design = np.column_stack([slope, np.ones(200)])
    weighted = np.linalg.solve(TOTAL, design).T
    estimator = np.linalg.solve(weighted @ design, weighted)[0]
    expected = estimator @ STATISTICAL @ estimator / (estimator @ TOTAL @ estimator)
    budget = result.summary["metrics"]["error_budget"]["omega_m"]
    assert (error := budget["Statistical"]["share_err"]) < 0.03
    assert budget["Statistical"]["share"] == pytest.approx(expected, abs=3 * error)
    assert budget["Published covariance"]["share"] == pytest.approx(1 - expected, abs=3 * error)


def test_shares_from_draws_are_unbiased_among_hundreds_of_systematics():
    moves = np.append([0.5, 0.3, 0.3], np.zeros(300))
    group_of = error_budget.groups(["a", "zp_g", "zp_r", *["idle: x"] * 300], {"Zero": ["zp_*"]})
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        systematics = rng.normal(size=(1000, 303))
        values = systematics @ moves + np.sqrt(0.57) * rng.normal(size=1000)
        found.append(error_budget.from_draws({"w": values}, systematics, group_of))
    assert list(found[0]["group"]) == ["Statistical", "a", "Zero", "idle"]
    shares, errors = (np.array([one[key] for one in found]) for key in ("share", "share_err"))
    assert shares.mean(axis=0) == pytest.approx([0.57, 0.25, 0.18, 0], abs=0.03)
    assert errors.mean(axis=0) == pytest.approx(shares.std(axis=0), rel=0.6)


def test_any_fit_with_systematics_has_a_budget_and_its_figure():
    rows = catalogue_rows(60)
    shifts = derivatives_for(rows).assign(d_mb=np.outer(rows["z"], [0.3, 0]).ravel(), d_x1=0, d_c=0)
    groups = {"Costs $1": ["z*"]}
    # The share is 0.52, and these draws give it a Monte Carlo error of 0.006.
    settings = {"sampler": {"draws": 8000}, "velocities": "independent", "quiet": True}
    result = cw.fit(rows, "tripp", systematics=shifts, systematic_groups=groups, **settings)
    budget = result.summary["metrics"]["error_budget"]["omega_m"]
    assert budget["Costs $1"]["share"] > 0.5 and abs(budget["law"]["share"]) < 0.02
    labels = [one.get_text() for one in result.plot("error_budget").axes[0].get_yticklabels()]
    assert labels == ["Statistical", r"Costs \$1", "law"]


def test_union3_s_bins_come_with_their_covariance(tmp_path):
    image = np.zeros((4, 4))
    image[0, 1:], image[1:, 0] = [0.1, 0.2, 0.3], [38.3, 40.0, 41.0]
    image[1:, 1:] = np.linalg.inv(covariance := 0.01 * np.eye(3) + 0.002)
    fits.writeto(path := tmp_path / "bins.fits", image)
    table = cw.read(path, form="union3_bins")
    assert list(table["mu"]) == [38.3, 40.0, 41.0] and list(table["z"]) == [0.1, 0.2, 0.3]
    assert table.covariance == pytest.approx(covariance)
    path.write_text("z,mu\n0.1,38\n")
    with pytest.raises(InputError, match="does not hold Union3's bins"):
        cw.read(path, form="union3_bins")


def test_a_fitted_row_is_what_knowing_its_parameters_would_save():
    rng = np.random.default_rng(3)
    systematic, own, noise = rng.normal(size=(3, 40_000))
    limit = 22 + 0.1 * (own + systematic)
    draws = {
        "omega_m": 0.3 + 0.01 * (2 * systematic + own + 5**0.5 * noise),
        "mag_limit": np.column_stack([limit, 2 * limit, 0 * limit]),
        "alpha": noise,
    }
    values, groups = error_budget.with_fitted(draws, systematic[:, None], ["Calibration"])
    rows = error_budget.from_draws({"omega_m": draws["omega_m"]}, values, groups)
    expected = {"Statistical": 0.5, "Calibration": 0.4, "Selection": 0.1}
    assert dict(zip(rows["group"], rows["share"], strict=True)) == pytest.approx(expected, abs=0.02)
