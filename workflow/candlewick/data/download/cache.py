"""The download cache, in which a file is stored only under its verified checksum."""

import os
import time
from collections.abc import Iterable
from pathlib import Path

import requests

from candlewick.core import files, paths
from candlewick.data.formats import raw

TIMEOUT = 60  # seconds of silence from a server
CHUNK = 1 << 20
PAUSES = (0.5, 2.0, 6.0)  # seconds before each further try
BUSY = (408, 429, 500, 502, 503, 504)


class Unavailable(Exception):
    """One place could not supply a file; the message says why."""


class Absent(Unavailable):
    """A folder does not hold the file."""


class _Passing(Unavailable):
    """A failure that another try may not meet."""


def root() -> Path:
    return Path(os.environ.get("CANDLEWICK_CACHE") or paths.caches() / "candlewick").expanduser()


def verified(path: Path, sha256: str) -> Path:
    if not path.is_file():
        raise Absent("not there")
    if (found := files.sha256(path)) != sha256:
        raise Unavailable(f"wrong content ({path.stat().st_size} bytes, sha256 {found})")
    return path


def lookup(sha256: str) -> Path:
    return verified(root() / sha256, sha256)


def store(chunks: Iterable[bytes], sha256: str) -> Path:
    with files.atomic(root() / sha256) as scratch:
        with scratch.open("wb") as stream:
            for chunk in chunks:
                stream.write(chunk)
                if stream.tell() > raw.BYTES:
                    raise Unavailable("larger than any file that is read")
        verified(scratch, sha256)
    return root() / sha256


def download(url: str, sha256: str, session: requests.Session | None = None) -> Path:
    """Tries again if the server is busy, or if the connection fails or breaks off."""
    for pause in PAUSES:
        try:
            return _download_once(url, sha256, session)
        except _Passing:
            time.sleep(pause)
    return _download_once(url, sha256, session)


def _download_once(url: str, sha256: str, session: requests.Session | None) -> Path:
    try:
        with (session or requests).get(url, stream=True, timeout=TIMEOUT) as response:
            if not response.ok:
                failure = _Passing if response.status_code in BUSY else Unavailable
                raise failure(f"HTTP {response.status_code}")
            return store(response.iter_content(CHUNK), sha256)
    # Only the kind of failure is given: the text can quote an address with its password.
    except (requests.exceptions.SSLError, requests.ConnectTimeout) as error:
        raise Unavailable(type(error).__name__) from None  # as behind a firewall, which stays
    except requests.RequestException as error:
        raise _Passing(type(error).__name__) from None
