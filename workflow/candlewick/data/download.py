"""Fetching pinned files from the cache, a mirror, a package on the index or GitHub, in that order.

The cache holds each file under its checksum. A package is opened, and never built or installed.
"""

import ast
import io
import logging
import os
import shutil
import subprocess
import sys
import tarfile
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote, urlsplit
from urllib.request import url2pathname

import requests
from tqdm import TqdmWarning

from candlewick.core import files
from candlewick.core.paths import RESOURCES, cache_folder
from candlewick.data import registry
from candlewick.data.formats import raw
from candlewick.data.options import Collection, Package, Pinned
from candlewick.errors import InputError

# In a notebook without ipywidgets, pooch's import warns about a progress bar that we never show.
with warnings.catch_warnings(action="ignore", category=TqdmWarning):
    import pooch

GITHUB = "https://raw.githubusercontent.com"
RETRIES = 3
TIMEOUT = (10, 60)  # seconds to connect, and of silence from a server

Place = tuple[str, Callable[[], Path]]  # its name for messages, and how to get the file from it

pooch.get_logger().setLevel(logging.WARNING)  # `fetch` itself says where a file came from


class Unavailable(Exception):
    """One place could not supply a file; the message says why."""


class _Absent(Unavailable):
    """A folder does not hold the file."""


class _Limited(io.FileIO):
    def write(self, chunk: Any) -> int:
        if self.tell() + len(chunk) > raw.BYTES:
            raise Unavailable("larger than any file that is read")
        return super().write(chunk)


def fetch(file: Pinned, say: Callable[[str], None] = print, github: str = GITHUB) -> Path:
    """The path of a copy whose checksum has just been verified."""
    tried, faults = [], []
    for place, attempt in _places(file, github):
        try:
            path = attempt()
        except Unavailable as reason:
            tried.append(f"{place}: {reason}")
            if not isinstance(reason, _Absent):  # which is no news on a first download
                faults.append(tried[-1])
        else:
            say("\n".join([*faults, f"{file.name}: taken from {place}"]))
            return path
    raise InputError(
        f"{file.name} (sha256 {file.sha256}) could not be had. Tried:\n  "
        + "\n  ".join(tried)
        + f"\nDownload it on another machine, save it as FOLDER/{_address(file)}, "
        "and set CANDLEWICK_MIRROR=FOLDER."
    )


def gather_dataset(
    pinned: Mapping[str, Any], folder: files.PathLike, say: Callable[[str], None]
) -> None:
    """Put a dataset's files in `folder`. `pinned` maps each one's path there to its settings."""
    with files.atomic(folder) as scratch:
        for name, file in pinned.items():
            files.copy(fetch(Pinned(**file), say), scratch / name)


def pinned_files(collection: Collection, checksums: files.PathLike) -> list[Pinned]:
    """From a list in the form of `sha256sum`, with paths within the repository."""
    place = collection.model_dump(include={"repo", "commit", "package"})
    pairs = (line.split(maxsplit=1) for line in Path(checksums).read_text("utf-8").splitlines())
    archive = collection.package.filename if collection.package else ""
    top = archive.removesuffix(".tar.gz") + "/" if archive.endswith(".tar.gz") else ""
    return [
        Pinned(**place, path=path, sha256=sha256, member=top + path if archive else None)
        for sha256, path in pairs
    ]


def gather(
    wanted: Sequence[Pinned],
    folder: files.PathLike,
    say: Callable[[str], None] = print,
    github: str = GITHUB,
) -> None:
    """Lay a collection's files out in `folder` as they are in their repository."""
    missing = [file for file in wanted if not any(map(Path.is_file, _copies(file).values()))]
    if missing and missing[0].package:
        with suppress(Unavailable):  # `fetch` meets it again, and reports it with the cure
            _unpack(missing[0].package, missing)
    with files.atomic(folder) as scratch:
        for file in wanted:
            files.copy(fetch(file, lambda _: None, github), scratch / file.path)
    say(f"{len(wanted)} files verified, of which {len(missing)} were not in the cache or a mirror")


def gather_named(name: str, folder: files.PathLike, say: Callable[[str], None]) -> None:
    """The same for a collection of the registry."""
    checksums = RESOURCES / "checksums" / f"{name}.sha256"
    gather(pinned_files(registry.collections()[name], checksums), folder, say)


@contextmanager
def gathered(collections: Iterable[str]) -> Iterator[Path]:
    """A scratch folder, in which each of those collections has a folder of its name."""
    with TemporaryDirectory(prefix="candlewick_") as scratch:
        for name in collections:
            gather_named(name, Path(scratch, name), lambda _: None)
        yield Path(scratch)


def _address(file: Pinned) -> str:
    if file.package and not file.repo:
        return f"{file.package.project}/{file.package.filename}/{file.path}"
    return f"{file.repo}/{file.commit}/{file.path}"


def _copies(file: Pinned) -> dict[str, Path]:
    """Where the file may be on this machine."""
    copies = {f"the cache {cache_folder()}": cache_folder() / file.sha256}
    if mirror := os.environ.get("CANDLEWICK_MIRROR"):
        copies[f"the mirror {mirror}"] = Path(mirror).expanduser() / _address(file)
    return copies


def _places(file: Pinned, github: str) -> Iterator[Place]:
    for place, path in _copies(file).items():
        yield place, partial(_verified, path, file.sha256)
    if file.package:
        yield f"the package {file.package.filename}", partial(_member, file.package, file)
    if not file.repo:
        return
    url = f"{github}/{quote(_address(file))}"
    # pip's settings may be the only way out of a site, or they may be meant for its index alone.
    if as_pip := _connection(url):
        place = f"{url}, with pip's proxy and certificates"
        yield place, partial(_cached, file.sha256, partial(_download, url, as_pip))
    yield url, partial(_cached, file.sha256, partial(_download, url, {}))


def _verified(path: Path, sha256: str) -> Path:
    if not path.is_file():
        raise _Absent("not there")
    if (found := files.sha256(path)) != sha256:
        raise Unavailable(f"wrong content ({path.stat().st_size} bytes, sha256 {found})")
    return path


def _cached(sha256: str, write: Callable[[io.FileIO], object], retries: int = RETRIES) -> Path:
    """The cache's copy. Pooch has `write` fill a scratch file, which it checks and then renames."""

    def downloader(_url: str, scratch: str, _cache: object) -> None:
        Path(scratch).unlink()  # a new file follows the umask, so a group can share the cache
        with _Limited(scratch, "x") as output:
            write(output)

    cache = pooch.Pooch(cache_folder(), "", {sha256: sha256}, retry_if_failed=retries)
    try:
        return Path(cache.fetch(sha256, downloader=downloader))
    # Only the kind of failure is given: its text can quote an address with its password.
    except requests.HTTPError as error:
        raise Unavailable(f"HTTP {getattr(error.response, 'status_code', 'error')}") from None
    except requests.RequestException as error:
        raise Unavailable(type(error).__name__) from None
    except ValueError:
        raise Unavailable("wrong content") from None
    except OSError as error:  # a cache that cannot be written, or a missing certificate
        raise Unavailable(str(error)) from None


def _download(url: str, connection: Mapping[str, Any], output: io.FileIO) -> None:
    pooch.HTTPDownloader(chunk_size=1 << 20, timeout=TIMEOUT, **connection)(url, output, None)


def _member(package: Package, file: Pinned) -> Path:
    _unpack(package, [file])
    with suppress(_Absent):
        return _verified(cache_folder() / file.sha256, file.sha256)
    raise Unavailable(f"the archive has no file {file.member}")


def _unpack(package: Package, wanted: Iterable[Pinned]) -> None:
    """Cache members under their checksums, never their own paths, in one pass of the archive."""
    checksums = {file.member: file.sha256 for file in wanted}

    if package.filename.endswith((".whl", ".zip")):
        with zipfile.ZipFile(archive(package)) as wheel:
            for name in filter(checksums.__contains__, wheel.namelist()):
                _cached(checksums[name], partial(shutil.copyfileobj, wheel.open(name)), retries=0)
    else:
        with tarfile.open(archive(package)) as sdist:
            for entry in sdist:
                if entry.name in checksums and (stream := sdist.extractfile(entry)):
                    _cached(checksums[entry.name], partial(shutil.copyfileobj, stream), retries=0)


def archive(package: Package) -> Path:
    """The package's verified archive: from the cache, or from pip's find-links and indexes."""
    from pypi_simple import PYPI_SIMPLE_ENDPOINT  # slow to import, and rarely needed

    with suppress(Unavailable):
        return _verified(cache_folder() / package.sha256, package.sha256)
    settings = pip_settings()
    main = settings.get("index-url") or os.environ.get("UV_DEFAULT_INDEX") or PYPI_SIMPLE_ENDPOINT
    indexes = [main, *settings.get("extra-index-url", "").split()]
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        indexes = []
    pages = [f"{index.rstrip('/')}/{package.project}/" for index in indexes]
    reasons = []
    for page in (*settings.get("find-links", "").split(), *pages):
        try:
            return _cached(package.sha256, partial(_from_page, page, package))
        except _Absent:
            continue
        except Unavailable as reason:
            reasons.append(f"{urlsplit(page).hostname or page}: {reason}")
    raise Unavailable("; ".join(reasons) or "pip's indexes and find-links do not list that archive")


def _from_page(page: str, package: Package, output: io.FileIO) -> None:
    """`page` is a folder of archives, or a web page that lists them."""
    from pypi_simple import ACCEPT_ANY, ProjectPage, UnsupportedContentTypeError

    address = urlsplit(page)
    if address.scheme not in ("http", "https"):
        folder = Path(url2pathname(address.path) if address.scheme else page).expanduser()
        if not (folder / package.filename).is_file():
            raise _Absent
        with (folder / package.filename).open("rb") as stream:
            shutil.copyfileobj(stream, output)
        return
    reply = requests.get(page, headers={"Accept": ACCEPT_ANY}, timeout=TIMEOUT, **_connection(page))
    if reply.status_code == 404:
        raise _Absent
    reply.raise_for_status()
    try:
        listed = ProjectPage.from_response(reply, package.project).packages
    except UnsupportedContentTypeError:
        raise Unavailable("is not a package index") from None
    if not (url := next((one.url for one in listed if one.filename == package.filename), None)):
        raise _Absent
    connection = _connection(url)
    if address.username and urlsplit(url).netloc == address.netloc.rpartition("@")[2]:
        connection["auth"] = requests.utils.get_auth_from_url(page)  # for the index's host alone
    _download(url, connection, output)


def _connection(url: str) -> dict[str, Any]:
    """pip's proxy and certificates, as arguments of `requests.get`."""
    settings, address = pip_settings(), urlsplit(url)
    arguments: dict[str, Any] = {
        ours: str(Path(settings[pips]).expanduser())
        for pips, ours in (("cert", "verify"), ("client-cert", "cert"))
        if pips in settings
    }
    if "proxy" in settings:
        arguments["proxies"] = dict.fromkeys(("http", "https"), settings["proxy"])
    hosts = {address.hostname, address.netloc.rpartition("@")[2]}
    if hosts & set(settings.get("trusted-host", "").split()):
        arguments["verify"] = False  # the checksum is still verified
    return arguments


def pip_settings() -> Mapping[str, str]:
    """pip's settings as `pip install` would see them, from its files and the environment."""
    return _pip_settings(frozenset(os.environ.items()))


@lru_cache(maxsize=1)  # a collection asks once for each of its files
def _pip_settings(environment: frozenset[tuple[str, str]]) -> dict[str, str]:
    listing = subprocess.run(
        [sys.executable, "-P", "-m", "pip", "config", "list"],
        env=dict(environment) | {"PIP_QUIET": "0"},  # a quiet pip lists nothing
        capture_output=True,
        text=True,
        check=False,
    )
    lines = [line.partition("=") for line in listing.stdout.splitlines()]
    return {
        key.removeprefix(section): setting
        for section in ("global.", "install.", ":env:.")
        for key, _, value in lines
        if key.startswith(section) and (setting := ast.literal_eval(value))
    }
