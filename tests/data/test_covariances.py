"""A covariance gives one answer in every form, and is refused in a form that it cannot have."""

import io

import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from builders import distance_rows, table_of

import candlewick as cw
from candlewick.analysis.setup import Keywords
from candlewick.cli import checking
from candlewick.cli.fit import config_of
from candlewick.data import covariances
from candlewick.data.load import load
from candlewick.data.options import Source
from candlewick.errors import InputError
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare
from candlewick.pipeline.plan import Plan

ROWS = distance_rows(12).assign(mu_err=np.linspace(0.08, 0.12, 12))
_MODES = np.random.default_rng(1).normal(0, 0.015, (12, 3))
SYSTEMATIC = _MODES @ _MODES.T + 1e-6 * np.eye(12)
TOTAL = SYSTEMATIC + np.diag(ROWS["mu_err"] ** 2)
MATRICES = {"total": TOTAL, "systematic": SYSTEMATIC, "inverse": np.linalg.inv(TOTAL)}
UPPER, LOWER = TOTAL[np.triu_indices(12)], TOTAL[np.tril_indices(12)]
LCPARAM = "#name zcmb zhel dz mb dmb x1 dx1 color dcolor biascor\n" + "".join(
    f"{row.name} {row.z} {row.z} 0 {row.mu - 19.3} {row.mu_err} 0 0 0 0\n"
    for row in ROWS.itertuples()
)


def written(save, *arrays, **named):
    save(stream := io.BytesIO(), *arrays, **named)
    return stream.getvalue()


@pytest.mark.parametrize("form", MATRICES)
def test_each_form_gives_the_total_of_the_rows_that_pass_the_cuts(form):
    cuts = {"z": {"min": 0.035}}
    table = table_of(ROWS, "distances", cuts, MATRICES[form], covariance_form=form)
    assert table.covariance == pytest.approx(TOTAL[2:, 2:], abs=1e-12)


def test_a_systematic_matrix_gives_the_fit_of_a_grid():
    grid, inverse = np.linspace(0.1, 0.6, 101), MATRICES["inverse"]
    misses = [ROWS["mu"] - FlatLambdaCDM(70, one).distmod(ROWS["z"]).value for one in grid]
    chi2 = [m @ inverse @ m - (inverse @ m).sum() ** 2 / inverse.sum() for m in misses]
    table = table_of(ROWS, "distances", covariance=SYSTEMATIC, covariance_form="systematic")
    found = prepare(table, Chi2()).metrics
    assert found["best_fit"]["omega_m"] == pytest.approx(grid[np.argmin(chi2)], abs=0.005)
    assert found["chi2"] == pytest.approx(min(chi2), abs=0.01)


@pytest.mark.parametrize(
    ("truly", "stated"),
    [(one, other) for one in MATRICES for other in (None, *MATRICES) if one != (other or "total")],
)
def test_a_matrix_in_another_form_is_refused(truly, stated):
    form = {"covariance_form": stated} if stated else {}
    cure = "" if (truly, stated) == ("systematic", "inverse") else truly
    with pytest.raises(InputError, match=f"matrix.txt.*set covariance_form to {cure}"):
        table_of(ROWS, "distances", covariance=MATRICES[truly], **form)


def test_large_systematics_are_told_from_a_total_by_being_shared():
    with pytest.raises(InputError, match="almost all of it shared"):
        table_of(ROWS, "distances", covariance=100 * SYSTEMATIC)


def test_a_small_diagonal_is_doubted_unless_the_errors_are_known_to_be_overstated():
    with pytest.raises(InputError, match=r"typically only 0\.5"):
        table_of(ROWS, "distances", covariance=TOTAL / 2)
    stated = table_of(ROWS, "distances", covariance=TOTAL / 2, covariance_form="total")
    assert stated.covariance == pytest.approx(TOTAL / 2)
    pantheon = ROWS.rename(columns={"mu": "m_b_corr", "mu_err": "m_b_corr_err_DIAG"})
    assert "WARNING" not in str(table_of(pantheon, "distances", covariance=TOTAL / 2).remarks)


@pytest.mark.parametrize("rows", [ROWS.assign(mu_err=0), ROWS.drop(columns="mu_err")])
def test_a_total_covariance_needs_no_errors_in_the_table(rows):
    table = table_of(rows, None, covariance=TOTAL)
    assert table["mu_err"] == pytest.approx(np.sqrt(np.diag(TOTAL)))
    assert "WARNING" not in str(table.remarks)
    with pytest.raises(InputError, match="set covariance_form to inverse"):
        table_of(rows, None, covariance=MATRICES["inverse"])


def test_a_form_needs_its_matrix_and_systematics_need_errors():
    with pytest.raises(InputError, match="no `covariance` file"):
        table_of(ROWS, "distances", covariance_form="inverse")
    with pytest.raises(InputError, match="needs mu_err in every row"):
        table_of(ROWS.drop(columns="mu_err"), None, None, TOTAL, covariance_form="systematic")


FILES = {
    "npy": written(np.save, TOTAL),
    "npz": written(np.savez, TOTAL),
    "snana's npz": written(np.savez_compressed, nsn=[12], cov=np.float32(UPPER), flag=False),
    "upper triangle": written(np.savetxt, UPPER),
    "lower triangle after its size": written(np.savetxt, [12, *LOWER]),
}


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_file_gives_the_matrix(saved, name):
    assert covariances.read(saved(FILES[name]), 12) == pytest.approx(TOTAL, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(np.save, np.array([{}])), "pickled object is never loaded"),
        (written(np.savez, cov=np.array([{}])), "pickled object is never loaded"),
        (written(np.savez, stat=TOTAL, syst=TOTAL), "holds the arrays stat, syst"),
        (FILES["npy"][:-9], "cut short"),
        (written(np.savetxt, np.sort(UPPER)), "do not make one covariance"),
    ],
    ids=range(5),
)
def test_a_file_that_is_not_one_matrix_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        covariances.read(saved(content), 12)


@pytest.fixture
def dataset(saved, tmp_path):
    """Laid out as Cobaya's data are, with paths that start above the .dataset file."""
    (tmp_path / "Ours").mkdir()

    def make(table, matrix, more=""):
        saved(table, "Ours/table.txt"), saved(written(np.savetxt, matrix), "Ours/matrix.txt")
        keys = (
            "# ours\nname = Ours\ndata_file = Ours/table.txt\nmag_covmat_file = Ours/matrix.txt\n"
        )
        return Source(file=str(saved(keys + more, "Ours/full.dataset")))

    return make


def test_a_dataset_file_adds_dmb_and_names_its_files_as_inputs(dataset, tmp_path):
    source = dataset(LCPARAM, SYSTEMATIC, "pecz = 0\nhas_mag_covmat = T\ntwoscriptmfit = F\n")
    table = load(source, None)
    assert table.covariance == pytest.approx(TOTAL)
    assert table["mu"] == pytest.approx(ROWS["mu"] - 19.3)
    assert table.remarks[-1] == "keys of the .dataset file that are not used: name"
    assert source.locations()["data_file"] == str(tmp_path / "Ours/table.txt")
    assert set(table.origin["inputs"]) == {"file", "data_file", "covariance"}


@pytest.mark.parametrize("form", MATRICES)
def test_a_dataset_file_of_another_table_has_the_form_that_fits(dataset, form):
    table = load(dataset(ROWS, MATRICES[form]), "distances")
    assert table.covariance == pytest.approx(TOTAL)
    assert f"covariance_form: {form}" in str(table.remarks)


def test_a_dataset_files_scatter_is_added_and_its_switch_is_obeyed(dataset):
    z = ROWS["z"]
    added = (5 / np.log(10) * 0.001 * (1 + z) / (z * (1 + z / 2))) ** 2 + 0.1**2
    table = load(dataset(LCPARAM, SYSTEMATIC, "pecz = 0.001\nintrinsicdisp = 0.1"), None)
    assert table.covariance == pytest.approx(TOTAL + np.diag(added))
    assert load(dataset(LCPARAM, SYSTEMATIC, "has_mag_covmat = F"), None).covariance is None


@pytest.mark.parametrize("line", ["has_stretch_covmat = T", "intrinsicdisp1 = 0.1", "INCLUDE(a)"])
def test_a_dataset_file_that_asks_for_more_is_refused(dataset, line):
    with pytest.raises(InputError, match=f"full.dataset.*{line[:7]}"):
        load(dataset(LCPARAM, SYSTEMATIC, line), None)


def test_lcparam_with_a_small_matrix_must_state_its_form(saved):
    files = {
        "file": str(saved(LCPARAM)),
        "covariance": str(saved(written(np.save, TOTAL / 2), "c")),
    }
    with pytest.raises(InputError, match="set covariance_form to systematic"):
        load(Source(**files), None)
    assert load(Source(**files, covariance_form="total"), None).covariance == pytest.approx(
        TOTAL / 2
    )


@pytest.mark.parametrize(("scale", "doubt"), [(0.5, "too narrow"), (2, "larger than the scatter")])
def test_a_chi2_far_from_its_degrees_of_freedom_is_a_warning(scale, doubt):
    rows = distance_rows().assign(mu_err=0.1 * scale)
    (remark,) = prepare(table_of(rows, "distances"), Chi2()).remarks
    assert remark.startswith("WARNING: chi2 is") and doubt in remark


def test_the_form_reaches_a_fit_from_python_and_from_a_config(dataset):
    given = {"covariance": MATRICES["inverse"], "covariance_form": "inverse"}
    found = cw.fit(ROWS.assign(note="a"), "chi2", quiet=True, cores=1, **given).summary
    total = prepare(table_of(ROWS, "distances", covariance=TOTAL), Chi2()).metrics
    assert found["metrics"]["chi2"] == pytest.approx(total["chi2"])
    assert "columns that are not used: note" in found["remarks"]
    # The rules must run again if a file that the .dataset file names is edited.
    plan = Plan(config_of(Keywords.of("chi2", {}), dataset(LCPARAM, SYSTEMATIC).file))
    assert plan.files_of("fit").keys() == {"file", "data_file", "covariance"}


def test_a_dataset_file_that_is_missing_or_fetched_is_refused(saved):
    with pytest.raises(InputError, match="No such file"):
        load(Source(file="missing.dataset"), None)
    pinned = {"repo": "a/b", "commit": "0" * 40, "path": "c.dataset", "sha256": "0" * 64}
    with pytest.raises(InputError, match="must be local"):
        load(Source(file=pinned), None, paths={"file": saved("data_file = a", "c.dataset")})


def test_check_says_what_a_fit_would(saved):
    with pytest.raises(InputError, match=r"missing\.txt"):
        checking.check(saved(ROWS), None, {"covariance": "missing.txt"})
    with pytest.raises(InputError, match="covariance_form"):
        checking.check(
            saved(ROWS), None, {"covariance": str(saved(written(np.save, SYSTEMATIC), "c"))}
        )
    settings = {"covariance": str(saved(written(np.save, TOTAL * 20), "c"))}
    content, remarks = checking.check(saved(ROWS), None, settings | {"cuts": {"z": {"max": 1.4}}})
    assert len(content.splitlines()) == 13 and "the cut z < 1.4 removes 1 row" in remarks
    assert remarks[-1].startswith("WARNING: chi2 is")
