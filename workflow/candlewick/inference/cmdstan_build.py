"""Compiling a Stan program once with CmdStan's makefile, and linking it into two programs."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import cmdstanpy

from candlewick.core import files
from candlewick.errors import InputError
from candlewick.inference import cmdstan_server
from candlewick.inference.stan import expand_includes

CMDSTAN, SERVER = "model", "server"  # the programs: CmdStan's own, and that of `cmdstan_server`
OLDEST = (2, 35)
_MAIN = "int serve();\nint main() { return serve(); }\n"
_FLAGS = ("CXX", "CXXFLAGS", "CPPFLAGS", "LDFLAGS")
_FULL = (
    "the temporary folder {temporary} is full. Free some space there, "
    "or point TMPDIR at another folder."
)
_READ_ONLY = (
    "the CmdStan in {home} is read-only, and is not fully built. Have its owner run "
    "`make build` there, point CMDSTAN at a copy of your own, or run with --sdm conda."
)
_CAUSES = {
    "No space left on device": _FULL,
    "Disk quota exceeded": _FULL,
    "Permission denied": _READ_ONLY,
    "Read-only file system": _READ_ONLY,
    "Killed": "the compiler was killed, probably for lack of memory. It needs up to 5 GB.",
}


def home() -> Path:
    cure = "Point CMDSTAN at a built CmdStan, run with --sdm conda, or set `engine: stanli`."
    try:
        found = Path(cmdstanpy.cmdstan_path())
    except ValueError as error:
        raise InputError(f"CmdStan was not found ({error}). {cure}") from None
    if (cmdstanpy.cmdstan_version() or OLDEST) < OLDEST:
        raise InputError(f"The CmdStan in {found} is older than {OLDEST[0]}.{OLDEST[1]}. {cure}")
    return found


def toolchain() -> str:
    """All but the Stan program that decides what `build` makes."""
    texts = (home() / "makefile", home() / "make" / "local", cmdstan_server.SOURCE)
    digests = [files.sha256(path) for path in texts if path.is_file()]
    return repr([str(home().resolve()), *digests, *map(os.environ.get, _FLAGS)])


def build(source: Path, folder: Path) -> None:
    # CmdStan's makefile cannot build in a folder whose path has a space, as `folder` may.
    if " " in (temporary := tempfile.gettempdir()):
        raise InputError(
            f"CmdStan cannot build in {temporary}. Set TMPDIR to a path with no space."
        )
    program = expand_includes(source)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            _build(program, Path(scratch))
        except (subprocess.CalledProcessError, OSError) as error:
            output = getattr(error, "output", str(error))
            cause = next((cause for sign, cause in _CAUSES.items() if sign in output), "")
            fault = cause.format(temporary=temporary, home=home()) or output[-3000:].strip()
            raise InputError(f"{source}: CmdStan could not compile it: {fault}") from None
        for name in (CMDSTAN, SERVER):
            shutil.copy(Path(scratch, name), folder)


def _build(program: str, scratch: Path) -> None:
    (scratch / "stan.stan").write_text(program, encoding="utf-8")
    _make(scratch / "stan.hpp")
    with (scratch / "stan.hpp").open("ab") as code:
        code.write(cmdstan_server.SOURCE.read_bytes())
    _make(scratch / "stan.o")
    for name in (CMDSTAN, SERVER):
        shutil.copy(scratch / "stan.o", scratch / f"{name}.o")
    (scratch / "main.cpp").write_text(_MAIN, encoding="utf-8")
    # Linking builds, within CmdStan's own folder, whatever that still lacks.
    with (home() / "makefile").open() as shared:
        files.wait_for_lock(shared)
        _make(scratch / CMDSTAN)
        _make(scratch / SERVER, f"CMDSTAN_MAIN={scratch / 'main.cpp'}")


def _make(*words: object) -> None:
    # A make that started this process must not pass on its own options. Faults are told in English.
    environment = os.environ | {"MAKEFLAGS": "", "LC_ALL": "C"}
    subprocess.run(
        ["make", "--silent", *map(str, words)],
        cwd=home(),
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        check=True,
    )
