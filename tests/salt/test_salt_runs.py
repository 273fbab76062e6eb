"""The command, the rules, and the walk-through."""

import json

import pandas as pd
import pasted
import pytest
import salt_support
import yaml
from miniature import Miniature

import candlewick as cw
from candlewick import cli
from candlewick.core import files
from candlewick.core.paths import ROOT, WORKFLOW
from candlewick.data import registry
from candlewick.data.options import Collection
from candlewick.photometry.salt import chunks, options
from candlewick.photometry.salt.options import Photometry


def test_the_command(toy, exact, nominal, tmp_path, capsys):
    exact.drop(columns="z").to_csv(tmp_path / "all.csv", index=False)
    exact[["name", "z"]].drop_duplicates().to_csv(tmp_path / "z.csv", index=False)
    words = f"salt {tmp_path}/all.csv --surface {toy}/salt2 --out {tmp_path}/out".split()
    assert cli.main(words) == 1 and "give --calibration" in capsys.readouterr().err
    words += ["--calibration", f"{toy}/filters"]
    assert cli.main(words) == 1 and "has no redshift" in capsys.readouterr().err
    assert cli.main([*words, "--set", "phase=1"]) == 1 and "'phase'" in capsys.readouterr().err
    assert cli.main([*words, "--metadata", f"{tmp_path}/z.csv"]) == 0
    assert "4 light curves fitted: 4 reliable" in capsys.readouterr().err
    for name in ("catalogue.csv", "systematics.csv"):
        assert (tmp_path / "out" / name).read_text() == (nominal.folder / name).read_text()


def test_what_is_accepted_reaches_the_catalogue(salt, exact, nominal):
    assert not nominal.table.doubts
    assert salt(exact, accept=["errors"]).table.accept == ("errors",)


def test_a_public_surface_and_collection(salt, toy, exact, nominal, tmp_path, monkeypatch):
    mirrored = tmp_path / "mirror/us/models" / ("a" * 40)
    files.copy(toy, mirrored)
    exact.to_csv(mirrored / "all.csv", index=False)
    for name, pattern in {"salt2_ours": "salt2/*", "whole": "**/*.*"}.items():
        paths = mirrored.glob(pattern)
        listed = "".join(f"{files.sha256(one)}  {one.relative_to(mirrored)}\n" for one in paths)
        files.write_text(tmp_path / f"checksums/{name}.sha256", listed)
        entry = Collection(repo="us/models", commit="a" * 40, credit="")
        monkeypatch.setitem(registry.collections(), name, entry)
    for module in ("photometry.salt.options", "data.download"):
        monkeypatch.setattr(f"candlewick.{module}.RESOURCES", tmp_path)
    monkeypatch.setenv("CANDLEWICK_MIRROR", str(tmp_path / "mirror"))
    fits = cw.salt("all.csv", "salt2_ours", "filters", collection="whole", quiet=True)
    assert fits.catalogue.equals(nominal.catalogue.assign(surface="salt2_ours"))
    assert set(fits.table["surface"]) == {"salt2_ours"}


def test_the_pantheonplus_dataset_names_only_pinned_files():
    given = yaml.safe_load((ROOT / "config/paper.yaml").read_text("utf-8"))["datasets"]
    dataset = Photometry(**given["pantheonplus_photometry"])
    pinned = (ROOT / f"resources/checksums/{dataset.collection}.sha256").read_text("utf-8")
    paths = [dataset.surface, dataset.fitopts, dataset.reference.file]
    paths += [
        path for one in dataset.surveys.values() for path in (one.light_curves, one.calibration)
    ]
    assert all(f"  {path}" in pinned for path in paths)
    public = ["salt2_pantheonplus", "salt3_dovekie", "salt3_des5yr", "salt3_nir"]
    assert options.public_surfaces() == public


@pytest.mark.slow
def test_more_cores_change_no_number(salt, exact, monkeypatch):
    monkeypatch.syspath_prepend(WORKFLOW)
    copies = pd.concat(
        exact.assign(name=exact["name"] + str(at)) for at in range(chunks.BLOCK // 2)
    )
    copies = copies.iloc[::2]
    assert salt(copies, cores=2).catalogue.equals(salt(copies).catalogue)


@pytest.mark.slow
def test_the_rules_feed_an_analysis_and_fit_an_added_supernova_alone(tmp_path):
    workflow = Miniature(tmp_path)
    salt_support.write_survey(tmp_path, 9)
    late = (tmp_path / "light_curves/sn004x.dat").rename(tmp_path / "late.dat")
    survey = {"light_curves": "light_curves", "calibration": "filters"}
    workflow.config = {
        "datasets": {"mine": {"surface": "surface", "surveys": {"all": survey}}},
        "analyses": {"classic": {"dataset": "mine", "model": "tripp"}},
    }
    target, made = "results/_work/fits/classic/table.npz", workflow.results / "_salt/mine"
    workflow.run("salt")
    assert (made / "light_curves.html").read_text("utf-8").count("<svg") == 8
    late.rename(tmp_path / "light_curves/sn004x.dat")
    assert "9 light curves fitted (8 in an earlier run)" in workflow.run(target)
    alone = cw.salt(*(tmp_path / one for one in ("light_curves", "surface", "filters")), quiet=True)
    assert (made / "catalogue.csv").read_text() == (alone.folder / "catalogue.csv").read_text()
    table = cw.Table.read(tmp_path / target)
    assert len(table) == 9 and table.systematics == alone.table.systematics
    assert workflow.jobs("salt") == {"salt", "salt_page mine"}  # no analysis waits for the page
    workflow.config["datasets"]["mine"]["quality"] = {"chi2_dof": {"max": 2}}
    assert workflow.jobs(target) == {"salt_catalogue mine", "table classic"}


@pytest.mark.slow
def test_the_walk_through_goes_from_light_curves_to_omega_m(tmp_path):
    """A folder with the public surface's name stands in for it."""
    salt_support.write_survey(tmp_path, 80, surface="salt3_dovekie")
    pasted.run_commands("docs/salt.md", tmp_path)
    assert len(pd.read_csv(tmp_path / "fits/catalogue.csv")) == 80
    fitted = json.loads((tmp_path / "cosmology/summary.json").read_text())["parameters"]
    for name, truth in {"omega_m": 0.3, "alpha": 0.14, "beta": 3.1}.items():
        assert abs(fitted[name]["mean"] - truth) < 3 * fitted[name]["sd"]
    assert fitted["omega_m"]["sd"] < 0.15
