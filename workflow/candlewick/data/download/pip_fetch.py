"""A program that has pip find and download one archive, which is neither built nor installed.

`pip download` would run an sdist's setup.py. So this borrows the session and the finder of
`pip install`, and with them all its settings. Those are not a public part of pip, and they change
logging, so they are kept to this file and to a process of its own.
"""

import hashlib
import logging
import re
import sys
import time
from pathlib import Path
from typing import Any

CHUNK = 1 << 20


class _Reasons(logging.Handler):
    """pip passes over an index that it cannot read, and says why only in its debug log."""

    def __init__(self) -> None:
        super().__init__()
        self.found: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()).startswith("Could not fetch URL"):
            self.found.append(text.removesuffix(" - skipping"))


def fetch(project: str, filename: str, sha256: str, target: Path, limit: int) -> str:
    """Why `target` could not be written, or nothing if it was."""
    from pip._internal.cli.cmdoptions import make_target_python
    from pip._internal.commands import create_command

    logging.root.addHandler(reasons := _Reasons())
    logging.root.setLevel(logging.DEBUG)
    command: Any = create_command("install")
    options, _ = command.parse_args(["--no-input", "--no-cache-dir", *_accepting(filename)])
    with command.main_context():
        session = command.get_default_session(options)
        finder = command._build_package_finder(
            options, session, make_target_python(options), ignore_requires_python=True
        )
        links = [candidate.link for candidate in finder.find_all_candidates(project)]
        for url in dict.fromkeys(link.url for link in links if link.filename == filename):
            if not (reason := _download(session, url, sha256, target, limit, options.retries)):
                return ""
            reasons.found.append(reason)
    return "; ".join(reasons.found) or "pip's indexes and find-links do not list that archive"


def _accepting(filename: str) -> list[str]:
    """Options under which pip offers the archive, whichever Python and system it was made for."""
    options = ["--only-binary=:none:", "--no-binary=:none:"]
    if filename.endswith(".whl"):
        python, abi, platform = (tag.split(".")[-1] for tag in filename[:-4].split("-")[-3:])
        options += [f"--implementation={python[:2]}", f"--python-version={python[2:]}"]
        options += [f"--abi={abi}", f"--platform={platform}"]
    return options


def _download(session: Any, url: str, sha256: str, target: Path, limit: int, retries: int) -> str:
    """pip's session retries a request that fails, and this retries a reply that breaks off."""
    for attempt in range(retries + 1):
        time.sleep(0.25 * attempt)
        try:
            response = session.get(url, headers={"Accept-Encoding": "identity"}, stream=True)
        except OSError as error:
            return str(error)
        if not response.ok:
            return f"HTTP {response.status_code}"
        digest, size = hashlib.sha256(), 0
        with response, target.open("wb") as stream:
            while chunk := _read(response):
                digest.update(chunk)
                if (size := size + stream.write(chunk)) > limit:
                    return "larger than any file that is read"
        if digest.hexdigest() == sha256:
            return ""
        if size >= int(response.headers.get("Content-Length", size + 1)):
            break
    return f"wrong content ({size} bytes, sha256 {digest.hexdigest()})"


def _read(response: Any) -> bytes:
    from pip._vendor.urllib3.exceptions import HTTPError

    try:
        return bytes(response.raw.read(CHUNK))
    except (HTTPError, OSError):
        return b""


if __name__ == "__main__":
    project, filename, sha256, target, limit = sys.argv[1:]
    try:
        failure = fetch(project, filename, sha256, Path(target), int(limit))
    except Exception as error:
        failure = f"pip could not be used ({type(error).__name__}: {error})"
    sys.exit(re.sub(r"//[^/\s]*@", "//", failure) or 0)  # addresses without their passwords
