"""A user's own light curves through the rules, and `candlewick predict` on the result."""

import io
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from miniature import Miniature
from nir.nir_support import toy_passbands

import candlewick as cw
from candlewick.analysis.setup import Keywords
from candlewick.cli import main
from candlewick.cli.fit import config_of
from candlewick.core import files
from candlewick.data import registry
from candlewick.errors import InputError
from candlewick.models.nir import compilations
from candlewick.models.nir.compilations import paper_supernovae
from candlewick.models.nir.gibbs import run_gibbs
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir, Survey
from candlewick.models.nir.reading import Inputs, sample_in, training_set
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.tables import population_table
from candlewick.models.nir.trained import predictor_of
from candlewick.photometry.filters import KNOWN
from candlewick.pipeline import config_file
from candlewick.pipeline.config import Config
from candlewick.pipeline.plan import Plan
from candlewick.pipeline.plan_nir import NirPlan
from candlewick.pipeline.sources import python_code

ODD_NAME = r"=a_$\b&"
# Y needs no code: it is given J's light curves here, and so a FLIRT template.
BANDS = {"Y": {"template": "flirt", "phases": [-10, 60]}, "H": {}}
OPTIONS = {"bands": BANDS, "k_correction": False, "error_floor": 0, "hyperprior": "weak"}
OPTIONS |= {"trainer": "gibbs", "gibbs": {"chains": 2, "warmup": 100, "draws": 200, "thin": 2}}
OPTIONS |= {"preset": "paper", "cross_validation": {"replicates": 2}}


def mirror_toy_spectra(workflow):
    """Stands in for the `hsiao_filters` collection, so that nothing is downloaded."""
    pinned, toy = registry.collections()["hsiao_filters"], toy_passbands()
    root = workflow.folder / "mirror" / pinned.repo / pinned.commit
    columns = {f"filters/{path}": toy.curves["J_2MASS"] for path in KNOWN.values()}
    for path, curve in (columns | {"standards/Vega/alpha_lyr_stis_005.ascii": toy.vega}).items():
        with files.atomic(root / "snpy/filters" / path) as scratch:
            np.savetxt(scratch, curve.T)
    header = fits.Header({"CRVAL1": 1000, "CDELT1": 10, "CRVAL2": -20, "CDELT2": 1})
    with files.atomic(root / "snpy/typeIa/Hsiao_SED_V3.fits") as scratch:
        fits.writeto(scratch, toy.flux, header)
    listing = [
        f"{files.sha256(p)}  {p.relative_to(root)}\n" for p in root.rglob("*") if p.is_file()
    ]
    files.write_text(workflow.folder / "resources/checksums/hsiao_filters.sha256", "".join(listing))


def analysis(**changes):
    return {"mine": {"dataset": "mine", "model": "nir", "options": OPTIONS | changes}}


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    workflow = Miniature(tmp_path_factory.mktemp("near infrared"))
    mirror_toy_spectra(workflow)
    rows = simulate(Survey(n_supernovae=24, last_phase=(40, 60)), seed=1).rows
    rows = rows.replace({"band": {"J": "Y"}, "name": {"sim0001": ODD_NAME}})
    workflow.new = rows[rows["name"] > "sim0020"]
    old = rows.drop(workflow.new.index)
    for band, own in old.groupby("band"):
        files.write_text(
            workflow.folder / f"curves/{band}.csv",
            own.iloc[:, :5].to_csv(index=False).replace("mjd", "day"),
        )
    metadata = old.groupby("name")[["z", "z_hel", "t_bmax"]].first().drop("sim0002")
    metadata.to_csv(workflow.folder / "metadata.csv")
    dataset = {
        "light_curves": "curves/*.csv",
        "metadata": "metadata.csv",
        "columns": {"mjd": "day"},
    }
    workflow.config = {"engine": "stanli", "datasets": {"mine": dataset}, "analyses": analysis()}
    workflow.run()
    return workflow


def test_the_summary_keeps_the_contract(done):
    summary = done.summary("mine")
    assert (summary["model"], summary["engine"], summary["n_supernovae"]) == ("nir", "gibbs", 19)
    assert summary["diagnostics"]["converged"]
    mean = summary["parameters"]["mean_MH"]
    assert abs(mean["mean"] + 18.2) < 3 * mean["sd"]
    metrics = summary["metrics"]
    assert metrics["err_resub"] < metrics["err_632"] < metrics["err_loo_boot"] < 0.3
    assert metrics["chi2_per_point_Y"] == pytest.approx(0.8, abs=0.3)
    excluded = pd.read_csv(done.results / "mine/excluded.csv").query("band == 'all'")
    assert "no redshift" in excluded.set_index("name")["reason"]["sim0002"]


def test_tables_figures_and_notebook_are_written_and_text_stays_text(done):
    folder = done.results / "mine"
    assert len(list(folder.glob("tables/table[1-4]_*.csv"))) == 4
    for stem in ("table2_light_curves", "table4_distances"):
        assert r"=a\_\$\textbackslash{}b\& & " in (folder / f"tables/{stem}.tex").read_text()
    assert f"'{ODD_NAME}" in (folder / "supernovae.csv").read_text()
    assert len(list(folder.glob("figures/*.pdf"))) == 9
    cells = json.loads((folder / "notebook.ipynb").read_text())["cells"]
    assert "err_632" in json.dumps([cell.get("outputs") for cell in cells])


def predict(done, capsys, *arguments):
    code = main(["predict", *map(str, arguments), "--trained", str(done.results / "mine")])
    out, err = capsys.readouterr()
    return (pd.read_csv(io.StringIO(out)) if code == 0 else None), err


def test_predict_finds_new_distances_and_ignores_the_redshift(done, capsys, tmp_path):
    done.new.to_csv(path := tmp_path / "new.csv", index=False)
    table, _ = predict(done, capsys, path)
    assert list(table.columns[:3]) == ["name", "mu", "mu_err"]
    truth = done.new.groupby("name")["sim_mu"].first().to_numpy()
    assert ((table["mu"] - truth).abs() < 3 * table["mu_err"]).all() and table[
        "mu_err"
    ].max() < 0.25

    for changed in (done.new.assign(z=0.5), done.new.drop(columns="z")):
        changed.to_csv(path, index=False)
        assert predict(done, capsys, path)[0].equals(table)
    done.new.query("name == 'sim0024'").to_csv(path, index=False)
    assert predict(done, capsys, path)[0].iloc[0].equals(table.iloc[-1])


def test_predict_explains_what_it_cannot_do(done, capsys, tmp_path):
    done.new.drop(columns="t_bmax").to_csv(path := tmp_path / "new.csv", index=False)
    table, err = predict(done, capsys, path)
    assert table is None and "no distance for sim0021: no t_bmax" in err
    done.new.query("name == 'sim0021'")[["name", "t_bmax"]].to_csv(dates := tmp_path / "dates.csv")
    assert list(predict(done, capsys, path, "--metadata", dates)[0]["name"]) == ["sim0021"]
    assert main(["predict", str(path), "--trained", str(tmp_path)]) == 1
    assert "is not a trained model" in capsys.readouterr().err


def test_predict_gives_the_expected_precision(done, capsys):
    table, _ = predict(done, capsys, "--precision", "H0", "--precision", "H0,Y0")
    assert table["mu_err"][0] == pytest.approx(
        done.summary("mine")["metrics"]["precision_H0"], 1e-3
    )
    assert table["mu_err"][1] < table["mu_err"][0]


def test_check_prints_light_curves(done, capsys):
    assert main(["check", str(done.folder / "curves/H.csv"), "--set", "columns.mjd=day"]) == 0
    assert capsys.readouterr().out.startswith("name,mjd,band,mag,mag_err\n")


def test_changes_re_run_only_what_they_touch(done):
    more = done.pending(analyses=analysis(cross_validation={"replicates": 3}))
    assert more["nir_replicate"] == 1 and "nir_gibbs" not in more
    stan = done.pending(
        analyses=analysis(trainer="stan", cross_validation={"replicates": 2, "trainer": "stan"})
    )
    assert (stan["chain"], stan["nir_prepare"], stan["nir_replicate"]) == (4, 1, 2)
    assert "nir_template" not in stan


@pytest.mark.parametrize(
    "dataset, change, message",
    [
        ("pantheonplus", {}, "holds no light curves"),
        ("csp14", {"model": "unity"}, "need `model: nir`"),
        ("survey", {}, "set `k_correction`"),
        ("csp14", {"options": {"filters": {"J": "F125W"}}}, r"filters\.J: give a band and curve"),
        ("csp14", {"options": {"host_dust": True, "bands": {"I": {}}}}, "`wavelength`"),
        ("csp14", {"options": {"template_table": "gone.csv"}}, r"no file gone\.csv"),
        ("lost", {}, "matches no file"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(dataset, change, message):
    datasets = {"survey": {"simulator": "nir"}, "lost": {"light_curves": "gone/*.txt"}}
    analyses = {"a": {"dataset": dataset, "model": "nir"} | change}
    with pytest.raises(InputError, match=message):
        NirPlan(Plan({"datasets": datasets, "analyses": analyses}))


def test_fit_makes_a_config_with_absolute_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").touch()
    settings = ["metadata=meta.csv", "template_table=mine.csv", "host_dust=true"]
    given = config_of(Keywords.of("nir", config_file.settings(settings)), str(tmp_path / "curves"))
    config = Config.parse(given, "--set")
    assert config.datasets["fit"].metadata == str(tmp_path / "meta.csv")
    assert config.analyses["fit"].options.template_table == str(tmp_path / "mine.csv")


def test_tables_2_and_4_give_table_3():
    options = Nir(preset="paper")
    sample = sample_in(compilations.paper_fits({}).table, options)
    assert list(sample.names) == list(paper_supernovae()["name"])
    model = model_of(sample, {}, options)
    table = population_table(predictor_of(model, {}, run_gibbs(model, 1, options.gibbs)))
    found = table.set_index("parameter")["estimate"]
    means, sigmas = (
        [found[f"{kind}_M{b}"] for b in ("J", "H", "Ks")] for kind in ("mean", "sigma")
    )
    assert means == pytest.approx([-18.25, -18.01, -18.25], abs=0.03)
    assert sigmas == pytest.approx([0.17, 0.11, 0.19], abs=0.04)


def test_tables_in_memory_are_named_as_such_and_fit_as_their_files_do(tmp_path):
    table = compilations.paper_fits({}).table[:8]
    fits, metadata = table.drop(columns="z"), table[["name", "z"]].assign(mine=1)
    fits.to_csv(tmp_path / "fits.csv", index=False)
    metadata.to_csv(tmp_path / "metadata.csv", index=False)
    quick = {"bands": {"H": {}}, "cross_validation": {"replicates": 0}, "quiet": True}
    held = cw.fit(fits, "nir", metadata=metadata, **quick)
    stored = cw.fit(tmp_path / "fits.csv", "nir", metadata=tmp_path / "metadata.csv", **quick)
    assert held.supernovae.equals(stored.supernovae)
    named = {remark.partition(": ")[0] for remark in held.summary["remarks"]}
    assert named >= {"the table in memory", "the metadata in memory"}
    assert held.summary["provenance"]["options"]["source"]["metadata"] == "the metadata in memory"
    with pytest.raises(InputError, match=r"^the table in memory, row 2"):
        cw.predict(fits.assign(H0_err=[0.1, 0.1, -1, *[0.1] * 5]), held)


@pytest.mark.parametrize("script", ["nir_template", "nir_prepare", "nir_gibbs"])
def test_a_fit_depends_on_no_reader_prediction_summary_or_plot(script):
    used = {path.stem for path in map(Path, python_code(script)) if path.parent.name == "nir"}
    later = {"reading", "trained", "predict", "summarise", "tables", "plot"}
    assert "templates" in used and not used & later


def test_the_first_stage_records_the_checksum_of_a_template_table(tmp_path):
    (table := tmp_path / "mine.csv").write_text("phase,H\n-10,1\n0,0\n20,1\n")
    compilations.paper_fits({}).write(tmp_path / "fits")
    analyses = {
        "a": {"dataset": "csp14", "model": "nir", "options": {"template_table": str(table)}}
    }
    given = NirPlan(Plan({"analyses": analyses})).options("ingest")(SimpleNamespace(analysis="a"))
    prepared, _ = training_set(Inputs.in_folder(tmp_path / "fits"), {}, Nir(**given), None, print)
    assert {"name": "mine.csv", "sha256": files.sha256(table)} in prepared.origin["inputs"].values()
