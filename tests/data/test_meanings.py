"""Columns and keys that change what the numbers mean are used, or else pointed out."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from builders import catalogue_rows, derivatives_for, distance_rows, table_of
from table_forms import WRITERS, by_astropy

from candlewick.cli import checking
from candlewick.data import surveys
from candlewick.errors import InputError
from candlewick.models.beams.objects import Objects
from candlewick.models.beams.options import Beams
from candlewick.models.chi2.method import Chi2
from candlewick.models.chi2.prepare import prepare

ROWS = catalogue_rows(4)
SNANA_NAMES = {"name": "CID", "z": "zHD", "mu": "MU", "mu_err": "MUERR"}


def warnings(found):
    return [remark for remark in found.remarks if remark.startswith("WARNING: ")]


@pytest.mark.parametrize(
    "flag",
    [
        {"CUTMASK": [0, 16, 0, 4]},
        {"ERRFLAG_FIT": [0, 2, 0, 9]},
        {"CUTFLAG_SNANA": [3, 1, 3, 0]},
        {"CUTFLAG_SNANA": [1, 0, 1, 0]},
        {"fitquality_flag": [1.0, 0.0, 1.0, 0.0]},
        {"lccoverage_flag": [True, False, True, False]},
        {"sn_type": ["snia-cosmo", "snia-pec", "snia", "snia-pec"]},
    ],
    ids=lambda flag: next(iter(flag)),
)
def test_flagged_rows_are_left_out_and_listed_unless_they_are_kept(flag):
    rows, (name,) = ROWS.assign(**flag), flag
    dropped, kept = table_of(rows), table_of(rows, flagged_rows="keep")
    assert list(dropped["name"]) == ["sn0", "sn2"] and len(kept) == 4
    assert list(dropped.excluded["failed_cut"]) == [f"flagged {name}"] * 2
    assert f"leaves out 2 rows flagged as bad by {name} (sn1, sn3)" in str(dropped.remarks)
    assert not warnings(dropped) and not warnings(kept)
    assert "a fit uses 2 rows flagged" in warnings(table_of(rows, flagged_rows="warn"))[0]


def test_an_unknown_flag_is_warned_of_and_any_column_can_be_cut_on():
    rows = ROWS.assign(my_flag=[1, 1, 0, 1], FITPROB=[0.5, 1e-5, 0.5, -9])
    assert "my_flag looks like a quality flag" in warnings(table_of(rows))[0]
    table = table_of(rows, cuts={"my_flag": {"min": 0}, "fitprob": {"min": 0.01}})
    assert list(table["name"]) == ["sn0"] and not warnings(table)


def test_every_unused_column_and_key_is_listed(saved):
    extra = {f"EXTRA{n}": n for n in range(70)}
    content = b"# ISDATA_REAL: 1\n# a note\n" + WRITERS["snana"](ROWS.assign(**extra))
    _, remarks = checking.check(saved(content), None, {})
    assert f"columns that are not used: {', '.join(extra)}" in remarks
    assert "header keys that are not used: ISDATA_REAL, NVAR" in remarks


@pytest.mark.parametrize("form", ["ascii.ipac", "votable", "fits", "csv"])
def test_the_keys_of_other_forms_are_listed(reading, form):
    if form == "fits":
        Table(Table.from_pandas(ROWS), meta={"MAGSYS": "AB"}).write(
            out := io.BytesIO(), format=form
        )
        content = out.getvalue()
    elif form == "votable":
        key = b'<PARAM name="MAGSYS" datatype="char" arraysize="*" value="AB"/><FIELD'
        content = by_astropy(ROWS, form).replace(b"<FIELD", key, 1)
    elif form == "csv":
        content = "# MAGSYS = AB\n" + ROWS.to_csv(index=False)
    else:
        content = b"\\MAGSYS = AB\n" + by_astropy(ROWS, form)
    assert "header keys that are not used: MAGSYS" in reading(content).remarks


def test_viziers_limits_are_flagged_and_its_asymmetric_errors_averaged():
    table = table_of(ROWS.drop(columns="c_err").assign(l_mb=["", ">", "", ""], e_c=0.02, E_c=0.04))
    assert list(table["name"]) == ["sn0", "sn2", "sn3"]
    assert table["c_err"] == pytest.approx(0.03) and not warnings(table)


def test_viziers_units_may_be_any_words(reading):
    text = (
        'Name\tRA\tz\tmu\te_mu\n \t"h:m:s"\t \tmag\tmag\n--\t--\t-\t--\t--\na\t1:2:3\t0.1\t38\t0.2'
    )
    assert reading(text).rows.to_numpy().tolist() == [["a", 0.1, 38, 0.2]]


def test_redshifts_that_were_fitted_with_the_light_curves_are_warned_of():
    assert "seems to be zPHOT" in warnings(table_of(ROWS.assign(zPHOT=ROWS["z"] + 0.001)))[0]
    assert not warnings(table_of(ROWS.assign(zPHOT=ROWS["z"] + 0.02)))


def test_check_with_a_model_says_what_that_model_would(saved):
    path = saved(distance_rows().assign(p_ia=0.9, mu_err=0.03))
    assert "too narrow" in checking.check(path, None, {}, "chi2")[1][-1]
    assert "WARNING" not in str(checking.check(path, None, {"sigma_int": 0.1}, "chi2")[1])
    settings = {"peculiar_velocity": 250}
    assert "mu_err gains 250 km/s" in checking.check(path, None, settings, "beams")[1][-1]
    with pytest.raises(InputError, match="SALT2 catalogue needs the column mb"):
        checking.check(path, None, {}, "tripp")
    with pytest.raises(InputError, match="sigma_itn"):
        checking.check(path, None, {"sigma_itn": 0.1}, "chi2")
    with pytest.raises(InputError, match="Leave it out"):
        checking.check(path, None, {}, "nir")


def test_check_reads_the_systematics(saved):
    shifts = derivatives_for(catalogue_rows(5))
    with pytest.raises(InputError, match="found 'sn4'"):
        checking.check(saved(ROWS), None, {"systematics": str(saved(shifts, "shifts"))})
    settings = {"systematics": str(saved(shifts.head(4).assign(d_z=0.1), "shifts"))}
    *_, unused, unlisted = checking.check(saved(ROWS), None, settings)[1]
    assert unused.endswith("not used: d_z") and unlisted.endswith("2 names: sn2, sn3")


@pytest.mark.parametrize("error", ["MUERR", "MUERR_FINAL"])
def test_snanas_errors_gain_nothing_unless_the_dataset_says_so(error):
    rows = distance_rows().assign(p_ia=0.9).rename(columns=SNANA_NAMES | {"mu_err": error})
    table = table_of(rows, "distances")
    assert Objects.of(table, Beams(lensing=0.05)).variance == pytest.approx(0.01)
    assert "sigma_int is not added" in warnings(prepare(table, Chi2(sigma_int=0.1)))[0]
    bare = Objects.of(table_of(rows, "distances", errors_include=[]), Beams())
    assert bare.variance[0] == pytest.approx(0.01 + (2.17 * 0.001 / 0.02) ** 2, rel=0.02)
    assert "mu_err gains 300 km/s" in bare.remarks[0]


def test_scatter_that_a_release_has_added_is_not_added_again():
    snana = table_of(ROWS.assign(zHDERR=0.001, VPECERR=250), columns={"z_err": "zHDERR"})
    assert snana.external_variance(300, 0)[0] == pytest.approx((2.17 * 0.001 / 0.02) ** 2, rel=0.05)
    jla = ROWS.rename(columns={"mb_err": "dmb"}).assign(**{"3rdvar": 10.5})
    assert not table_of(jla).external_variance(300, 0.055).any()
    assert table_of(jla, errors_include=[]).external_variance(300, 0.055).all()


def test_a_heliocentric_redshift_is_doubted():
    ztf = ROWS.rename(columns={"name": "ztfname", "z": "redshift"})
    assert "heliocentric" in warnings(table_of(ztf))[0]
    assert "heliocentric" in warnings(table_of(ROWS, columns={"z": "z_hel"}))[0]


def test_a_surveys_own_types_can_mark_its_confirmed_ia():
    rows = ROWS.assign(spectroscopic=[120, 1, 106, 120], p_ia=[0.2, 0.3, 0.4, -9])
    assert "sn3 would count as certain Ia" in warnings(table_of(rows))[0]
    table = table_of(rows, ia_types=[120])
    assert list(surveys.prior_ia(table.rows)) == [1, 0.3, 0.4, 1] and not warnings(table)


def test_viziers_covariances_are_read_and_a_missing_one_is_warned_of(reading):
    names = {"cov_mb_x1": "cov(mb,s)", "cov_mb_c": "cov(mb,c)", "cov_x1_c": "cov(s,c)"}
    found = reading(ROWS.rename(columns=names))
    assert found.rows[list(names)].to_numpy() == pytest.approx(ROWS[list(names)].to_numpy())
    assert "cov_mb_x1 would be 0 in 4" in warnings(table_of(ROWS.drop(columns="cov_mb_x1")))[0]


def test_rows_with_no_names_are_numbered(reading):
    found = reading(distance_rows(3).drop(columns="name"))
    assert list(found.rows["name"]) == ["1", "2", "3"] and "numbered" in found.remarks[0]


def test_lcparam_holds_distances_and_may_have_a_name_too_many(reading):
    text = "#name zcmb zhel dz mb dmb x1 dx1 color dcolor biascor\na 0.1 0.101 0 19.1 0.2 0 0 0 0"
    assert reading(text).rows.to_numpy().tolist() == [["a", 0.1, 19.1, 0.2, 0.101, 0]]
    with pytest.raises(InputError, match="Use the model chi2"):
        reading(text, "salt2")
    with pytest.raises(InputError, match="column names"):  # nothing says which name is spare
        reading(text.replace("dz", "other"))


@pytest.mark.parametrize(
    ("second", "supernovae"),
    [
        ({"PKMJD": 60004.0, "x1": ROWS["x1"][0] + 0.9}, 4),
        ({"PKMJD": -9}, 4),
        ({"PKMJD": 60730.0}, 5),
        ({"x1": ROWS["x1"][0] + 4.5}, 5),
        ({"mb": ROWS["mb"][0] + 1}, 5),
    ],
)
def test_namesakes_merge_only_if_their_dates_and_fits_agree(second, supernovae):
    rows = ROWS.assign(PKMJD=60000.0)
    table = table_of(pd.concat([rows, rows.head(1).assign(sample="other", **second)]))
    assert len(table) == supernovae
    assert ["separate supernovae: sn0" in one for one in warnings(table)] == [True] * (
        supernovae - 4
    )


@pytest.mark.parametrize("form", ["ascii.ipac", "ascii.mrt"])
def test_a_row_that_has_slipped_out_of_its_columns_is_refused(reading, form):
    *above, last = by_astropy(ROWS.round(3), form).decode().splitlines()
    with pytest.raises(InputError, match=f"line {len(above) + 1}: has text outside the columns"):
        reading("\n".join([*above, f"  {last}"]))


@pytest.mark.parametrize("form", ["ascii.ipac", "ascii.mrt", "votable", "parquet"])
def test_a_gap_in_a_typed_table_is_unknown(reading, form):
    rows = ROWS.round(3).assign(p_ia=[0.5, np.nan, 1, 0], true_ia=pd.array([1, 0, None, 1]))
    found = reading(WRITERS[form](rows) if form in WRITERS else by_astropy(rows, form)).rows
    assert found[["p_ia", "true_ia"]].fillna(-1).to_numpy().T.tolist() == [
        [0.5, -1, 1, 0],
        [1, 0, -1, 1],
    ]


def test_a_votable_cannot_name_another_file(reading, saved):
    stream = f'<BINARY><STREAM href="{saved("", "other").as_uri()}"/></BINARY>'
    with pytest.raises(InputError, match="never fetched"):
        reading(f"<VOTABLE><RESOURCE><TABLE><DATA>{stream}</DATA></TABLE></RESOURCE></VOTABLE>")


def test_plain_text_is_read_without_the_libraries_of_other_forms(saved):
    code = (
        "import sys; from candlewick.data import load, reader; reader.read(sys.argv[1]);"
        "print([one for one in ('astropy', 'pyarrow.parquet', 'openpyxl') if one in sys.modules])"
    )
    found = subprocess.run(
        [sys.executable, "-c", code, saved(ROWS)], capture_output=True, text=True
    )
    assert found.stdout == "[]\n"
