"""Print a Python for which the lock needs no compiler, or say why there is none.

`make` runs this before it installs anything, with whatever Python there is, so it keeps to what
Python 3.6 has. An argument names the user's own choice.
"""

import os
import platform
import subprocess
import sys
from pathlib import Path

VERSIONS = ("3.13", "3.12", "3.11")  # for which every compiled package in the lock has wheels
GLIBC = "2.28"
PROBE = "import sys; print('%d.%d' % sys.version_info[:2], flush=True); import ensurepip"
CURE = (
    f"Install Python {VERSIONS[-1]} to {VERSIONS[0]} (from your system's packages, `module load`, "
    "conda or uv). If it is not on PATH, name it, as in: make PYTHON=/path/to/python3.12"
)


def numbers(version: str) -> "tuple[int, ...]":
    return tuple(map(int, version.split(".")[:2]))


def probe(python: str) -> "tuple[str, bool]":
    """Its version, which is empty if it does not run, and whether it can make a venv with pip."""
    try:
        process = subprocess.Popen(
            [python, "-c", PROBE], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
    except OSError:
        return "", False
    return process.communicate()[0].decode().strip(), process.returncode == 0


def candidates() -> "list[str]":
    """Every one on PATH, then those that pyenv and uv keep off it."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    folders += sorted(pyenv.glob("versions/*/bin"))
    folders += sorted(Path.home().glob(".local/share/uv/python/*/bin"))
    names = ["python3", *(f"python{version}" for version in VERSIONS)]
    paths = (str(folder / name) for folder in folders for name in names)
    return [path for path in paths if os.access(path, os.X_OK)]


def fault(version: str, has_venv: bool) -> str:
    if not version:
        return "does not run"
    if numbers(version) < numbers(VERSIONS[-1]):
        return f"is Python {version}, which is too old"
    if not has_venv:
        return f"cannot make a venv (on Debian or Ubuntu, install python{version}-venv)"
    return ""


def lacking_wheels(version: str) -> str:
    return "" if version in VERSIONS else f"is Python {version}, for which some wheels are missing"


def system_fault() -> str:
    if platform.system() != "Linux":
        return ""
    try:
        found = os.confstr("CS_GNU_LIBC_VERSION") or ""
    except (OSError, ValueError):  # as with musl
        found = ""
    if found and numbers(found.split()[-1]) >= numbers(GLIBC):
        return ""
    return f"The wheels need glibc {GLIBC} or later, and this system has {found or 'no glibc'}."


def accept(python: str) -> str:
    """The user's own choice may need a compiler, which they may well have."""
    version, has_venv = probe(python)
    problem = fault(version, has_venv)
    if problem:
        sys.exit(f"Candlewick: {python} {problem}. {CURE}")
    if lacking_wheels(version):
        print(
            f"WARNING: {python} {lacking_wheels(version)}. pip needs a compiler.", file=sys.stderr
        )
    if system_fault():
        print(f"WARNING: {system_fault()} pip needs a compiler.", file=sys.stderr)
    return python


def search() -> str:
    if system_fault():
        sys.exit(
            f"Candlewick: {system_fault()} Use a newer system or a container. "
            "To try building the packages from source instead: make PYTHON=python3"
        )
    rejected = []
    for python in candidates():
        version, has_venv = probe(python)
        problem = fault(version, has_venv) or lacking_wheels(version)
        if not problem:
            return python
        if version:  # and not one of pyenv's stand-ins for a version that is not active
            rejected.append(f"  {python} {problem}")
    sys.exit("\n".join(["Candlewick found no Python that it can install into.", *rejected, CURE]))


if __name__ == "__main__":
    print(accept(sys.argv[1]) if sys.argv[1:] else search())
