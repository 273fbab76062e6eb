"""A user's columns in a result, the residuals against them, and the LaTeX table."""

import numpy as np
import pandas as pd
import pytest
from builders import distance_rows

import candlewick as cw
from candlewick.cosmology import distance_modulus
from candlewick.errors import InputError
from candlewick.reporting import latex
from candlewick.reporting.summary import data_name

QUICK = {"sampler": {"chains": 2, "max_extensions": 0}, "quiet": True}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def rows():
    rows, rng = distance_rows(240), np.random.default_rng(1)
    return rows.assign(
        age=rng.uniform(0, 10, 240),
        host=rng.choice(["=spiral", "$E0$", None], 240),
        residual=rng.normal(size=240),
        used=0,
        MU_SH0ES=rows["mu"] + 0.1,
        D=10 ** (rows["mu"] / 5),
        HR=rows["mu"] - distance_modulus(rows["z"], {"omega_m": 0.3}),
        **{"@odd": 1.0},
    )


@pytest.fixture(scope="module")
def result(rows):
    return cw.fit(rows, "chi2", credit="Ours & theirs: Smith et al. 2020", **QUICK)


def test_the_users_columns_follow_ours_and_replace_none(rows, result):
    for found in (result.supernovae, cw.open(result.folder).supernovae):
        assert found["age"].to_numpy() == pytest.approx(rows["age"])
        assert found["file_residual"].to_numpy() == pytest.approx(rows["residual"])
        assert found["residual"].to_numpy() == pytest.approx(found["mu"] - found["mu_model"])
        assert list(found["host"].fillna("")) == list(rows["host"].fillna(""))
        assert {"file_used", "@odd", "MU_SH0ES", "HR"} <= set(found)
    assert ",'@odd" in (result.folder / "supernovae.csv").read_text()


def test_blinding_withholds_the_columns_that_hold_true_distances(rows, tmp_path):
    (key := tmp_path / "key").write_text("a secret phrase")
    result = cw.fit(rows, "chi2", blinding_key=str(key), **QUICK)
    assert {"age", "host"} <= set(result.supernovae)
    assert "keeps out of supernovae.csv: file_residual, MU_SH0ES, D, HR" in str(result.summary)
    assert not {"MU_SH0ES", "D", "HR"} & set(result.supernovae)
    assert r"\textbf{BLINDED; statistical errors only" in result.latex()


def test_residuals_are_averaged_by_label_or_in_bins_of_equal_size(result):
    found = result.supernovae
    for column, groups in (
        ("host", found["host"].replace("", None)),
        ("AGE", pd.qcut(found["age"], 12)),
    ):
        figure = result.plot("residuals", against=column)
        means = figure.axes[1].containers[0].lines[0].get_ydata()
        expected = found["residual"].groupby(groups, observed=True).mean()
        assert np.array(means, float) == pytest.approx(expected.to_numpy())
        figure.draw_without_rendering()
    assert figure.legends[0].get_texts()[0].get_text() == "Ours & theirs"


@pytest.mark.parametrize(
    ("name", "against", "message"),
    [
        ("residuals", "mass", "no column 'mass'. Use name, z"),
        ("residuals", "name", "240 different values"),
        ("hubble", "age", "only the figure"),
    ],
)
def test_a_column_that_cannot_be_drawn_is_refused(result, name, against, message):
    with pytest.raises(InputError, match=message):
        result.plot(name, against=against)


def test_the_latex_table_has_the_intervals_and_no_command_of_the_users(result):
    found = {"median": 0.3121, "q16": 0.2998, "q84": 0.3254}
    parameters = {"omega_m": found, "sigma_sample[a_\\input{x}%]": found, "[own]": found}
    text = latex.table(result.summary | {"parameters": parameters}, list(parameters))
    assert r"$\Omega_m$ & $0.312^{+0.013}_{-0.012}$ & Density of matter \\" in text
    assert r"(a\_\textbackslash{}input\{x\}\%)" in text and "\n{[}own{]} &" in text
    assert r"68\% intervals" in text and r"Data: Ours \& theirs." in text
    with pytest.raises(InputError, match="no parameter 'w'"):
        result.latex(["w"])


@pytest.mark.parametrize(
    ("credit", "settings", "name"),
    [
        ("A+: Li et al. 2022; B: Wu 2024", {"options": {"probes": ["cmb", {}]}}, "A+, B, CMB, BAO"),
        ("Li et al. 2022", {"dataset": "mine"}, "mine"),
        ("", {"dataset": "fit", "options": {"calibrators": True}}, "fits.csv, calibrators"),
    ],
)
def test_a_legend_names_the_data(credit, settings, name):
    provenance = {"options": settings, "inputs": {"file": {"name": "fits.csv"}}}
    assert data_name({"data": {"credit": credit}, "provenance": provenance}) == name
