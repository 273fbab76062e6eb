"""Downloads go wherever and however pip would, against servers of the test's own on loopback."""

import io
import os
import shutil
import tarfile
import zipfile
from types import SimpleNamespace

import loopback
import pytest

from candlewick.core import files
from candlewick.data import download
from candlewick.data.options import Package, Pinned
from candlewick.errors import InputError

slow = pytest.mark.slow  # each test starts pip
SDIST = "carrier-1.tar.gz"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """An index that holds an sdist which must not be built, and a pip with no settings."""
    for name in list(os.environ):
        if name.startswith(("PIP_", "UV_")) or name.upper().endswith(("_PROXY", "_CA_BUNDLE")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("CANDLEWICK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("time.sleep", lambda _: None)  # between tries
    monkeypatch.delenv("CANDLEWICK_MIRROR", raising=False)
    (folder := tmp_path / "www/simple/carrier").mkdir(parents=True)
    with tarfile.open(folder / SDIST, "w:gz") as sdist:
        code = f"open({str(tmp_path / 'built')!r}, 'w')".encode()
        entry = tarfile.TarInfo("carrier-1/setup.py")
        entry.size = len(code)
        sdist.addfile(entry, io.BytesIO(code))

    def publish(name):
        (folder / "index.html").write_text(f'<!DOCTYPE html><a href="{name}">{name}</a>')
        return Package(project="carrier", filename=name, sha256=files.sha256(folder / name))

    def configure(**settings):
        for name in [name for name in os.environ if name.startswith("PIP_")]:
            monkeypatch.delenv(name)
        # No file of settings is read, so this machine's own indexes are never asked.
        for key, value in (settings | {"config_file": os.devnull}).items():
            monkeypatch.setenv(f"PIP_{key.upper()}", str(value))

    package = publish(SDIST)

    def get(wanted=package, **settings):
        configure(**settings)
        assert files.sha256(download.archive(wanted)) == wanted.sha256
        assert not (tmp_path / "built").exists()
        download.archive(wanted).unlink()

    def get_from_github(url, **settings):
        configure(**settings)
        files.copy(folder / SDIST, tmp_path / "www/us/data" / ("a" * 40) / "table")
        pinned = Pinned(repo="us/data", commit="a" * 40, path="table", sha256=package.sha256)
        return download.fetch(pinned, print, url).read_bytes() == (folder / SDIST).read_bytes()

    with loopback.serve(www := tmp_path / "www") as server:
        yield SimpleNamespace(
            www=www,
            folder=folder,
            server=server,
            index=f"{server.url}/simple",
            publish=publish,
            get=get,
            get_from_github=get_from_github,
        )


def test_a_busy_index_and_a_broken_reply_are_tried_again_and_nothing_is_built(site):
    site.server.faults = {"": [503], SDIST: [503, "cut"]}
    site.get(index_url=site.index, only_binary=":all:")
    assert site.server.faults == {"": [], SDIST: []}


def test_github_is_tried_again_when_busy_but_not_for_ever(site):
    site.server.faults["table"] = [503, "cut", 429]
    assert site.get_from_github(site.server.url)
    shutil.rmtree(os.environ["CANDLEWICK_CACHE"])
    site.server.faults["table"] = faults = [503] * 9
    with pytest.raises(InputError, match="HTTP 503"):
        site.get_from_github(site.server.url)
    assert len(faults) == 9 - 4


@slow
def test_the_index_is_found_under_quiet(site, tmp_path, monkeypatch):
    site.get(index_url=site.index, quiet=1)
    (tmp_path / "pip.conf").write_text(f"[global]\nquiet = 1\nindex-url = {site.index}\n")
    monkeypatch.setenv("PIP_CONFIG_FILE", str(tmp_path / "pip.conf"))
    monkeypatch.delenv("PIP_INDEX_URL")
    assert download.pip_settings()["index-url"] == site.index


@slow
def test_a_proxy_carries_both_packages_and_github(site, tmp_path):
    with loopback.serve(tmp_path / "nothing") as direct:
        site.get(index_url=f"{direct.url}/simple", proxy=site.server.url)
        assert site.get_from_github(direct.url, proxy=site.server.url)
    assert not direct.asked


@slow
def test_github_is_reached_directly_if_pips_proxy_serves_only_the_index(site, tmp_path):
    with loopback.serve(tmp_path / "nothing") as proxy:
        assert site.get_from_github(site.server.url, proxy=proxy.url) and proxy.asked


@slow
def test_an_unknown_certificate_needs_trusted_host(site, tmp_path):
    with loopback.serve(site.www, tls=loopback.certificate(tmp_path)) as server:
        index = f"{server.url}/simple"
        with pytest.raises(download.Unavailable, match="SSLError"):
            site.get(index_url=index)
        with pytest.warns(match="Unverified"):
            site.get(index_url=index, trusted_host=server.host)
        with pytest.raises(InputError, match="SSLError"):
            site.get_from_github(server.url)
        with pytest.warns(match="Unverified"):
            assert site.get_from_github(server.url, trusted_host=server.host)


@slow
def test_a_client_certificate_is_presented(site, tmp_path):
    ours = loopback.certificate(tmp_path)
    with loopback.serve(site.www, tls=ours, client_certificate=ours) as server:
        site.get(index_url=f"{server.url}/simple", cert=ours, client_cert=ours)
        assert site.get_from_github(server.url, cert=ours, client_cert=ours)


@slow
def test_a_password_in_the_index_url_is_used_for_files_too_and_is_never_shown(site):
    with loopback.serve(site.www, login="me:se@cret") as server:
        link = f"{server.url}/simple/carrier/{SDIST}"
        (site.folder / "index.html").write_text(f'<a href="{link}">{SDIST}</a>')
        site.get(index_url=f"http://me:se%40cret@{server.host}/simple")
        with pytest.raises(download.Unavailable, match="401") as refusal:
            site.get(index_url=f"http://me:mistyped@{server.host}/simple")
    assert "mistyped" not in str(refusal.value)


@slow
def test_the_password_of_an_index_goes_to_no_other_host(site):
    with loopback.serve(site.www, login="me:secret") as index:
        with loopback.serve(site.www, login="me:secret") as other:
            link = f"{other.url}/simple/carrier/{SDIST}"
            (site.folder / "index.html").write_text(f'<a href="{link}">{SDIST}</a>')
            with pytest.raises(download.Unavailable, match="401"):
                site.get(index_url=f"http://me:secret@{index.host}/simple")
        assert other.asked


@slow
def test_no_index_asks_no_index_and_find_links_and_file_indexes_are_read(site):
    with pytest.raises(download.Unavailable, match="do not list"):
        site.get(index_url=site.index, no_index="true")
    site.get(index_url=site.index, no_index="true", find_links=site.folder)
    site.get(index_url=(site.www / "simple").as_uri())
    assert not site.server.asked


@slow
def test_an_extra_index_and_a_wheel_for_another_python(site):
    name = "carrier-1-cp38-cp38-manylinux2010_x86_64.whl"
    zipfile.ZipFile(site.folder / name, "w").close()
    site.get(site.publish(name), index_url=f"{site.server.url}/none", extra_index_url=site.index)
