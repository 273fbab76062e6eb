"""Files that are too large, or that try to do more than hold data."""

import gzip
import io
import pickle
import re
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import distance_rows
from table_forms import WRITERS

from candlewick.core import archive, files
from candlewick.core.paths import ROOT, WORKFLOW
from candlewick.data import covariances, download
from candlewick.data.formats import raw
from candlewick.data.options import Package, Pinned
from candlewick.data.reader import read
from candlewick.errors import InputError
from candlewick.photometry import curve_files
from candlewick.reporting import csv_text


def test_the_limits_are_the_documented_ones_and_hold_millions_of_wide_rows():
    manual = (ROOT / "docs/data.md").read_text(encoding="utf-8")
    assert f"{raw.BYTES // 2**30} GiB" in manual and f"{raw.ROWS:,}" in manual
    assert min(raw.ROWS, raw.BYTES / 800) > 5_000_000


def peak_memory_of_refusal(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(raw.BYTES + 1)
    assert peak_memory_of_refusal(tmp_path / "huge.csv", "huge.csv: holds more.* 4 GiB") < 1e6


def test_a_gzip_bomb_is_refused_without_being_held(saved, monkeypatch):
    monkeypatch.setattr(raw, "BYTES", 20_000_000)
    monkeypatch.setattr(raw, "CHUNK", 100_000)
    bomb = saved(gzip.compress(b"0" * 1_000_000) * 5000)
    assert peak_memory_of_refusal(bomb, "unpacks to more") < raw.BYTES


def test_a_workbook_is_measured_before_it_is_unpacked(reading, monkeypatch):
    book = WRITERS["xlsx"](distance_rows())
    monkeypatch.setattr(raw, "BYTES", len(book))
    with pytest.raises(InputError, match="unpacks to more"):
        reading(book)


@pytest.mark.parametrize("reader", [read, curve_files.read])
def test_too_many_rows_are_refused_before_they_are_split(saved, reader):
    with pytest.raises(InputError, match="limit of 16,000,000 rows"):
        reader(saved(b"name z\n" + b"a\n" * raw.ROWS))


@pytest.mark.parametrize("form", ["fits", "xlsx"])
def test_the_limit_on_rows_holds_for_binary_forms(reading, monkeypatch, form):
    monkeypatch.setattr(raw, "ROWS", 50)
    with pytest.raises(InputError, match="limit of 50 rows"):
        reading(WRITERS[form](distance_rows(60)))


def test_an_endless_line_is_refused(reading):
    with pytest.raises(InputError, match="line 2: is longer than the limit"):
        reading("name z\n" + "1 " * raw.LINE)


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_no_pickle_is_loaded(saved, tmp_path):
    content = pickle.dumps(Toucher(tmp_path / "ran"))
    for reader in (read, curve_files.read, lambda path: covariances.read(path, 1)):
        with pytest.raises(InputError, match="is a pickle"):
            reader(saved(gzip.compress(content)))
    np.savez(inside := io.BytesIO(), header=np.array(Toucher(tmp_path / "ran")))
    for stored in (content, inside.getvalue()):
        with pytest.raises(InputError, match="is damaged"):
            archive.read(saved(stored))
    assert not (tmp_path / "ran").exists()


def test_the_library_has_no_unrestricted_way_to_load_or_unpack():
    risky = (
        r"pickle\.loads?\(|read_pickle|allow_pickle=True|(?<!\.str)\.extract(all)?\(|unpack_archive"
    )
    assert not [path for path in WORKFLOW.rglob("*.py") if re.search(risky, path.read_text())]


def test_no_member_of_an_archive_lands_outside_its_folder(saved, tmp_path, monkeypatch):
    monkeypatch.setenv("CANDLEWICK_CACHE", str(tmp_path / "in/cache"))
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as sdist:
        for name in ("../escaped", str(tmp_path / "absolute")):
            sdist.add(saved(b"data"), name)
    checksum = files.sha256(tmp_path / "my.dat")
    package = Package(
        project="p", filename="p.tar.gz", sha256=files.sha256(saved(packed.getvalue()))
    )
    files.copy(saved(packed.getvalue()), tmp_path / "in/cache" / package.sha256)
    place = {"repo": "us/data", "commit": "a" * 40, "sha256": checksum}
    wanted = Pinned(**place, path="kept", package=package, member="../escaped")
    download.gather([wanted], tmp_path / "in/out", github="unused://")
    made = {path.name for path in tmp_path.rglob("*") if path.is_file()}
    assert made == {"my.dat", "kept", checksum, package.sha256}
    with pytest.raises(InputError, match="path: give a path within the repository"):
        Pinned.parse(place | {"path": "../kept"}, "config")

    with zipfile.ZipFile(tmp_path / "other.zip", "w") as other:
        other.writestr("../escaped", "name z")
    with pytest.raises(InputError, match="not an xlsx workbook"):
        read(tmp_path / "other.zip")


def test_a_formula_stays_text_in_a_column_with_gaps():
    rows = pd.DataFrame({"sample": pd.Series(["=A1", np.nan, 7], dtype=object), "z": 1})
    assert csv_text.dumps(rows) == "sample,z\n'=A1,1\n,1\n7,1\n"


def test_a_write_that_fails_leaves_the_old_file_whole(saved, tmp_path):
    with pytest.raises(OSError, match="No space"), files.atomic(saved("old")) as scratch:
        scratch.write_text("ne")
        raise OSError("No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
