"""Taking files out of Python packages on the user's own index, without installing them."""

import ast
import os
import subprocess
import sys
import tarfile
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import pypi_simple
import requests

from candlewick.data.download import cache
from candlewick.data.options import Package


def pip_settings() -> dict[str, str]:
    """pip's settings as `pip install` would see them, from its files and the environment."""
    listing = subprocess.run(
        [sys.executable, "-m", "pip", "config", "list"], capture_output=True, text=True, check=False
    )
    lines = [line.partition("=") for line in listing.stdout.splitlines()]
    settings = {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.")
        for key, _, value in lines
        if key.startswith(section)
    }
    for key in ("index-url", "extra-index-url", "cert"):
        if value := os.environ.get("PIP_" + key.upper().replace("-", "_")):
            settings[key] = value
    return settings


def archive(package: Package) -> Path:
    """The package's verified archive, from the cache or the configured indexes."""
    with suppress(cache.Unavailable):
        return cache.lookup(package.sha256)
    settings = pip_settings()
    main = settings.get("index-url") or os.environ.get("UV_DEFAULT_INDEX")
    indexes = [main or pypi_simple.PYPI_SIMPLE_ENDPOINT]
    indexes += [url for url in settings.get("extra-index-url", "").split() if url[:4] == "http"]
    reasons = []
    for index in indexes:
        try:
            return _download(package, index, settings.get("cert"))
        except cache.Unavailable as reason:
            reasons.append(str(reason))
    raise cache.Unavailable("; ".join(reasons))


def _download(package: Package, index: str, certificate: str | None) -> Path:
    with requests.Session() as session:
        session.verify = certificate or True
        client = pypi_simple.PyPISimple(index, session=session)
        try:
            page = client.get_project_page(package.project, timeout=cache.TIMEOUT)
        except (requests.RequestException, pypi_simple.NoSuchProjectError, ValueError) as error:
            raise cache.Unavailable(type(error).__name__) from None
        for offered in page.packages:
            if offered.filename == package.filename:
                return cache.download(offered.url, package.sha256, session)
    raise cache.Unavailable("the index does not list that archive")


def member(package: Package, name: str, sha256: str) -> Path:
    """One member, copied into the cache under its checksum and never under its own path."""
    path = archive(package)
    is_zip = package.filename.endswith((".whl", ".zip"))
    with zipfile.ZipFile(path) if is_zip else tarfile.open(path) as opened:
        with suppress(KeyError):
            stream = (
                opened.open(name)
                if isinstance(opened, zipfile.ZipFile)
                else opened.extractfile(name)
            )
            if stream is not None:
                return cache.store(iter(partial(stream.read, cache.CHUNK), b""), sha256)
        raise cache.Unavailable(f"the archive has no file {name}")
