"""Taking files out of Python packages on the user's own index, without installing them."""

import ast
import os
import subprocess
import sys
import tarfile
import zipfile
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from urllib.parse import urlsplit

import requests

from candlewick.core import files
from candlewick.data.download import cache, pip_fetch
from candlewick.data.formats import raw
from candlewick.data.options import Package


def pip_settings() -> dict[str, str]:
    """pip's settings as `pip install` would see them, from its files and the environment."""
    return dict(_settings(frozenset(os.environ.items())))


@lru_cache(maxsize=1)  # a collection asks once for each of its files
def _settings(environment: frozenset[tuple[str, str]]) -> dict[str, str]:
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


def download(url: str, sha256: str) -> Path:
    """A file from outside the index: with pip's proxy and certificates, and then without.

    They may be the only way out of a site, or they may be meant for its index alone.
    """
    settings = pip_settings()
    address = urlsplit(url)
    is_trusted = {address.hostname, address.netloc} & set(settings.get("trusted-host", "").split())
    if not (is_trusted or settings.keys() & {"proxy", "cert", "client-cert"}):
        return cache.download(url, sha256)
    with requests.Session() as session:
        session.trust_env = False  # or the environment would override what follows
        session.proxies = requests.utils.get_environ_proxies(url)
        if "proxy" in settings:
            session.proxies = dict.fromkeys(("http", "https"), settings["proxy"])
        bundle = settings.get("cert") or os.environ.get("REQUESTS_CA_BUNDLE")
        if is_trusted:
            session.verify = False  # the checksum is still verified
        elif bundle:
            session.verify = str(Path(bundle).expanduser())
        if "client-cert" in settings:
            session.cert = str(Path(settings["client-cert"]).expanduser())
        try:
            return cache.download(url, sha256, session)
        except (cache.Unavailable, OSError) as reason:  # OSError: a certificate's file is missing
            first = reason
    try:
        return cache.download(url, sha256)
    except cache.Unavailable as second:
        raise cache.Unavailable(f"{second}; with pip's proxy and certificates, {first}") from None


def archive(package: Package) -> Path:
    """The package's verified archive, from the cache or from wherever pip would look."""
    with suppress(cache.Unavailable):
        return cache.lookup(package.sha256)
    environment = dict(os.environ)
    if (index := environment.get("UV_DEFAULT_INDEX")) and "index-url" not in pip_settings():
        environment["PIP_INDEX_URL"] = index
    with files.atomic(path := cache.root() / package.sha256) as scratch:
        wanted = [package.project, package.filename, package.sha256, scratch, raw.BYTES]
        done = subprocess.run(
            # -P keeps the program's folder off the path, where collections.py would hide Python's.
            [sys.executable, "-P", pip_fetch.__file__, *map(str, wanted)],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )
        if done.returncode:
            raise cache.Unavailable(done.stderr.strip().rpartition("\n")[2])
        cache.verified(scratch, package.sha256)
    return path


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
