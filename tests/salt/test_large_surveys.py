"""However a survey is divided, in reading, fitting and gathering, its tables are the same."""

import pandas as pd
import pytest
import salt_support

from candlewick.photometry import curve_files, page
from candlewick.photometry.salt import catalogue, chunks, curves
from candlewick.photometry.salt.options import SALT_TABLES, Photometry


@pytest.fixture(scope="module")
def settings(toy, tmp_path_factory):
    """Each file has one band, of every supernova. Two surveys share one, and one has no fit."""
    folder, table = (
        tmp_path_factory.mktemp("bands"),
        salt_support.long_table(salt_support.population(5)),
    )
    table = table.assign(z_err=0.04 * (table["name"] == "sn003x"))
    table = table[(table["name"] != "sn001x") | (table["band"] == "g")]
    for band, own in table.groupby("band"):
        own.to_csv(folder / f"{band}.csv", index=False)
    table.head(2).assign(name="SN000X").to_csv(folder / "repeats.csv", index=False)
    table[table["name"] == "sn002x"].to_csv(folder / "other.txt", index=False)
    files = {"a": f"{folder}/*.csv", "b": f"{folder}/other.txt"}
    surveys = {
        k: {"light_curves": v, "calibration": str(toy / "filters")} for k, v in files.items()
    }
    return Photometry(surface=str(toy / "salt2"), surveys=surveys)


def written(settings, folder, jobs):
    stored = [folder / name for name in settings.surveys]
    for path in stored:
        curves.write(settings, path.name, path)
    parts = [folder / f"chunk_{at}" for at in range(jobs)]
    sizes = [chunks.fit(settings, stored, folder / "kept", jobs, *one) for one in enumerate(parts)]
    chunks.join(parts, folder / "kept")
    notes = list(map(curves.notes_of, stored))
    catalogue.write(settings, notes, folder / "kept", settings.plain(), folder)
    page.write(folder, parts)
    names = [*(f"{name}.csv" for name in SALT_TABLES), "light_curves.html"]
    return sizes, {name: (folder / name).read_text("utf-8") for name in names}


def test_the_division_changes_nothing(settings, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK", 2)
    _, whole = written(settings, tmp_path / "whole", 1)
    monkeypatch.setattr(curve_files, "_BATCH", 1)
    monkeypatch.setattr(catalogue, "_AT_ONCE", 2)
    sizes, divided = written(settings, tmp_path / "divided", 5)
    assert divided == whole and sizes == [(2, 2), (2, 2), (1, 1), (1, 1), (0, 0)]
    assert "sn000x,a,repeats an earlier point,2" in whole["unused.csv"]
    shifts = pd.read_csv(tmp_path / "whole/systematics.csv")
    assert not shifts.duplicated(["name", "systematic"]).any() and shifts["name"].nunique() == 4

    sizes, again = written(settings, tmp_path / "divided", 2)
    assert again == whole and sizes == [(0, 3), (0, 3)]
    (tmp_path / "divided/kept").write_text("damaged" * 99)
    assert written(settings, tmp_path / "divided", 1) == ([(6, 6)], whole)
