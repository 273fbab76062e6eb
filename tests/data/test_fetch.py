"""The four sources of a pinned file, against a server of the test's own on loopback."""

import hashlib
import io
import os
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from types import SimpleNamespace

import loopback
import pytest

from candlewick.core import files
from candlewick.core.paths import cache_folder
from candlewick.data import download, registry
from candlewick.data.formats import raw
from candlewick.data.options import Package, Pinned
from candlewick.errors import InputError

CONTENT = b"name z\nsn1 0.1\n"
FILE = Pinned(
    repo="us/data", commit="a" * 40, path="a b/c+d.txt", sha256=hashlib.sha256(CONTENT).hexdigest()
)
ADDRESS = f"us/data/{'a' * 40}/a b/c+d.txt"


def put(path, content=CONTENT):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


@pytest.fixture
def site(tmp_path, monkeypatch):
    with loopback.serve(tmp_path / "www") as server:
        url = server.url
        monkeypatch.setenv("CANDLEWICK_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("CANDLEWICK_MIRROR", str(tmp_path / "mirror"))
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", f"{url}/simple")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        for setting in ("EXTRA_INDEX_URL", "FIND_LINKS", "NO_INDEX", "PROXY", "CERT"):
            monkeypatch.delenv(f"PIP_{setting}", raising=False)
        monkeypatch.setattr("time.sleep", lambda _: None)  # between tries
        said = []
        get = partial(download.fetch, say=said.append, github=url)
        yield SimpleNamespace(
            www=tmp_path / "www", mirror=tmp_path / "mirror", fetch=get, said=said
        )


def carried(site, filename):
    """Publish a package that holds the file, and pin the file to it."""
    path = site.www / "simple" / "carrier" / filename
    put(path.with_name("index.html"), f'<a href="{filename}">{filename}</a>'.encode())
    if filename.endswith(".whl"):
        with zipfile.ZipFile(path, "w") as wheel:
            wheel.writestr("inside/data.txt", CONTENT)
    else:
        with tarfile.open(path, "w:gz") as sdist:
            entry = tarfile.TarInfo("inside/data.txt")
            entry.size = len(CONTENT)
            sdist.addfile(entry, io.BytesIO(CONTENT))
    package = Package(project="carrier", filename=filename, sha256=files.sha256(path))
    return FILE.model_copy(update={"package": package, "member": "inside/data.txt"})


def test_a_download_is_cached_and_a_corrupt_cache_is_replaced(site):
    put(site.www / ADDRESS)
    site.fetch(FILE).write_bytes(b"cut sho")
    assert site.fetch(FILE).read_bytes() == CONTENT
    (site.www / ADDRESS).unlink()
    assert site.fetch(FILE).read_bytes() == CONTENT
    assert "taken from the cache" in site.said[-1]
    assert "not there" not in "".join(site.said)


@pytest.mark.parametrize("filename", ["carrier-1-py3-none-any.whl", "carrier-1.tar.gz"])
def test_the_mirror_comes_before_a_package_and_a_package_before_github(site, filename):
    pinned = carried(site, filename)
    put(site.www / ADDRESS)
    put(site.mirror / ADDRESS)
    assert site.fetch(pinned) == site.mirror / ADDRESS
    put(site.mirror / ADDRESS, b"another file")
    assert site.fetch(pinned).read_bytes() == CONTENT
    assert "wrong content" in site.said[-1] and "taken from the package" in site.said[-1]


def test_failure_names_the_file_each_place_and_the_cure_and_caches_nothing(site):
    pinned = carried(site, "carrier-1.tar.gz")
    put(site.www / "simple/carrier/carrier-1.tar.gz", b"truncated")
    put(site.www / ADDRESS, b"<html>This page has moved")
    places = "cache.*not there.*mirror.*not there.*package.*wrong content.*http.*wrong content"
    with pytest.raises(InputError, match=rf"(?s)^c\+d.txt.*{places}.*CANDLEWICK_MIRROR"):
        site.fetch(pinned)
    assert not list(cache_folder().iterdir())


def test_two_jobs_can_fetch_one_file_at_once(site):
    pinned = carried(site, "carrier-1.tar.gz")
    with ThreadPoolExecutor(4) as pool:
        assert {path.read_bytes() for path in pool.map(site.fetch, [pinned] * 4)} == {CONTENT}
    assert {path.name for path in cache_folder().iterdir()} == {FILE.sha256, pinned.package.sha256}


def test_a_download_past_the_size_limit_is_refused(site, monkeypatch):
    monkeypatch.setattr(raw, "BYTES", len(CONTENT) - 1)
    put(site.www / ADDRESS)
    with pytest.raises(InputError, match="larger"):
        site.fetch(FILE)


def test_the_index_comes_from_pips_own_config(tmp_path, monkeypatch):
    (tmp_path / "pip.conf").write_text("[global]\nindex-url = http://127.0.0.1/ours\n")
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    monkeypatch.delenv("PIP_INDEX_URL", raising=False)
    assert download.pip_settings()["index-url"] == "http://127.0.0.1/ours"


def test_every_public_dataset_is_credited_and_pinned():
    for source in registry.datasets().values():
        assert source.credit
        theirs = [place for role, place in source.locations().items() if role != "responses"]
        assert all(isinstance(place, Pinned) for place in theirs)


def test_a_file_that_only_a_package_has_is_never_sought_on_github(site):
    package = Package(project="theirs", filename="theirs-1.whl", sha256="b" * 64)
    file = Pinned(path="a.txt", sha256=FILE.sha256, package=package, member="a.txt")
    with pytest.raises(InputError, match=r"FOLDER/theirs/theirs-1\.whl/a\.txt") as refusal:
        site.fetch(file)
    assert "http://" not in str(refusal.value)
    put(site.mirror / "theirs/theirs-1.whl/a.txt")
    assert site.fetch(file).read_bytes() == CONTENT
    with pytest.raises(ValueError, match="give both `repo` and `commit`"):
        Pinned(path="a.txt", sha256=FILE.sha256)
