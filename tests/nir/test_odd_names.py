"""A user's names stay text in the tables and the figures."""

import io
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from nir.nir_support import curves_of, plain_options, true_templates

from candlewick.analysis import outputs
from candlewick.models.nir.ingest import ingest
from candlewick.models.nir.model import Population, layout_of
from candlewick.models.nir.options import Survey
from candlewick.models.nir.plot import curve_figures, hubble_diagrams
from candlewick.models.nir.reading import for_training
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.tables import paper_tables
from candlewick.models.nir.trained import Limits, Predictor, Trained, fit_supernovae
from candlewick.photometry.light_curves import identity
from candlewick.reporting import csv_text

LATEX = {
    "=1+$x$<b>": r"=1+\$x\$\textless{}b\textgreater{}",
    "_50% & #1": r"\_50\% \& \#1",
    "\"a\", 'b'": r"\texttt{\char34}a\texttt{\char34}, \textquotesingle{}b\textquotesingle{}",
    r"[\x]--!`$": r"{[}\textbackslash{}x]-{}-!\textasciigrave{}\$",
}
NAMED_TABLES = ("table2_light_curves", "table4_distances")


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    options, names = plain_options(), tuple(LATEX)
    made = simulate(Survey(n_supernovae=len(names), missing_band=0), 1)
    given = made.rows["name"].map(dict(zip(made.rows["name"].unique(), names, strict=True)))
    curves = curves_of(made.rows.assign(name=given, sample=given))
    curves = replace(curves, metadata=curves.metadata.loc[list(map(identity, names))])
    prepared = for_training(ingest(curves, options, None), options)
    sample, truth = prepared.sample, made.truth
    layout, rng = layout_of(sample.observations, options), np.random.default_rng(0)
    draws = {key: rng.normal(value, 0.01, 50) for key, value in truth.items()}
    population = Population.from_named(draws, layout)
    predictor = Predictor(layout, true_templates(options), None, population)
    rows = fit_supernovae(prepared, predictor, 1, Limits())
    rows = rows.assign(mu_pred=np.nan, s_pred=np.nan, sigma_pred=np.nan, n_pred=0)
    folder = tmp_path_factory.mktemp("odd") / "tables"
    outputs.write(paper_tables(rows, predictor), folder)
    return SimpleNamespace(
        options=options, sample=sample, predictor=predictor, rows=rows, folder=folder
    )


@pytest.mark.parametrize("stem", NAMED_TABLES)
def test_tables_escape_names(odd, stem):
    lines = (odd.folder / f"{stem}.tex").read_text().splitlines()
    assert [line.split(" & ")[0] for line in lines[4:-2]] == list(LATEX.values())
    first, *rest = LATEX
    assert list(pd.read_csv(odd.folder / f"{stem}.csv")["name"]) == [f"'{first}", *rest]
    assert list(csv_text.read(odd.folder / f"{stem}.csv", ["name"])["name"]) == list(LATEX)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles_every_table(odd, tmp_path):
    tables = [path.read_text() for path in sorted(odd.folder.glob("*.tex"))]
    lines = [r"\documentclass{article}\begin{document}", *tables, r"\end{document}"]
    (tmp_path / "all.tex").write_text("\n".join(lines))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert len(tables) == 4 and done.returncode == 0, done.stdout


def drawn_names(item):
    """Text that is read as mathematics is drawn in pieces, and so is not found."""
    with mpl.rc_context({"svg.fonttype": "none"}):
        item.figure.savefig(svg := io.StringIO(), format="svg")
    texts = ElementTree.fromstring(svg.getvalue()).findall(".//{*}text")
    return {text.text for text in texts} & set(LATEX)


def test_figures_draw_names_and_samples_as_given(odd):
    result = SimpleNamespace(supernovae=odd.rows, summary={"metrics": {}})
    assert drawn_names(next(hubble_diagrams(result, odd.options))) == set(LATEX)
    trained = Trained(odd.predictor, odd.options, None, 1, True)
    *_, curves = curve_figures(odd.sample, odd.rows, trained)
    assert len(drawn_names(curves)) == len(curves.figure.axes) == 3
