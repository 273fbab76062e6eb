"""Running Snakemake so that a stopped run cleans up, and a killed one does not block the next."""

import fcntl
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

from candlewick.core import paths
from candlewick.core.paths import SNAKEFILE, STATE

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(SNAKEFILE)]
LOCKS = STATE.parent / "locks"  # Snakemake's own
LOG = Path("results/_logs/snakemake.log")
# Without this, a new date alone would repeat the fit of a file over 1 MB.
ANY_SIZE = "--max-checksum-file-size=1TB"
FULL_OUTPUT = "--full-output"
# The default rate, counted by the minute. Snakemake 9.27 looks at every waiting job once per time
# span for each job that has ended, which fills a core if the span is a second.
LOCAL_RATE = "--max-jobs-per-timespan=6000/1m"
_OWN_OUTPUT = {FULL_OUTPUT, "--logger", "--debug", "--touch", "-t"}
_OWN_RATE = {"--profile", "--workflow-profile", "--executor", "-e"}


def with_console(
    arguments: Sequence[str], folder: Path = Path(), log: Path = LOG, **streams: Any
) -> int:
    """As `snakemake`, but a run shows only its progress, results, warnings and errors.

    The rest is added to `log`, a path within `folder`. FULL_OUTPUT among the arguments leaves
    Snakemake's output as it is.
    """
    flags = {word.partition("=")[0] for word in arguments}
    if flags & _OWN_OUTPUT:
        return snakemake([word for word in arguments if word != FULL_OUTPUT], folder, **streams)
    console = [
        "--logger=candlewick",
        f"--logger-candlewick-log={log}",
        f"--logger-candlewick-origin={Path.cwd()}",
    ]
    if not (flags & _OWN_RATE or os.environ.get("SNAKEMAKE_PROFILE")):
        console.append(LOCAL_RATE)
    return snakemake([*console, *arguments], folder, **streams)


def snakemake(arguments: Sequence[str], folder: Path = Path(), **streams: Any) -> int:
    """Its exit status. Jobs that a killed run left unfinished are run again."""
    command = [*SNAKEMAKE, ANY_SIZE, *arguments]
    if not {"--ignore-incomplete", "--ii"} & set(arguments):
        command.insert(3, "--rerun-incomplete")
    (folder / STATE).mkdir(parents=True, exist_ok=True)
    streams["env"] = _environment(folder)
    # The note names the host of a run that has not ended. Snakemake inherits the lock on it, so
    # a note with no lock is a dead run's. Locks are trusted only on the host that took them.
    with (folder / STATE / "running").open("a+") as note:
        if not _lock(note):
            return _wait(command, cwd=folder, **streams)
        note.seek(0)
        is_stale = False
        if note.read() == socket.gethostname():
            quiet = streams | {"stdout": subprocess.DEVNULL}
            _wait([*command[:3], "--unlock", *command[3:]], cwd=folder, **quiet)
            # A faulty config, or an action such as --dag, comes before --unlock.
            is_stale = any((folder / LOCKS).glob("*"))
        _rewrite(note, socket.gethostname())
        streams["pass_fds"] = [note.fileno(), *streams.get("pass_fds", ())]
        status = _wait(command, cwd=folder, **streams)
        if status >= 0 and not is_stale:
            _rewrite(note, "")
        return status if status >= 0 else 128 - status


def _environment(folder: Path) -> dict[str, str]:
    """For a Snakemake that runs in `folder`, where relative paths would mean other places."""
    ours = {
        key: os.environ.get(key) for key in ("CANDLEWICK_CACHE", "CANDLEWICK_MIRROR", "CMDSTAN")
    }
    if os.path.isdir(paths.caches() / "candlewick"):  # noqa: PTH112, as it may not be readable
        ours["CANDLEWICK_CACHE"] = ours["CANDLEWICK_CACHE"] or str(paths.caches() / "candlewick")
    whole = {key: str(Path(path).expanduser().absolute()) for key, path in ours.items() if path}
    return os.environ | whole | paths.stand_in(folder / STATE / "cache")


def _lock(note: IO[str]) -> bool:
    try:
        fcntl.flock(note, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:  # another run has it, or the file system has no locks
        return False
    return True


def _rewrite(note: IO[str], text: str) -> None:
    note.truncate(0)
    note.write(text)
    note.flush()


def _wait(command: Sequence[str], **options: Any) -> int:
    """Ctrl-C reaches Snakemake too, which needs time to cancel its jobs."""
    with subprocess.Popen(command, **options) as process, ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
            stack.callback(signal.signal, signal.SIGTERM, before)
        while process.returncode is None:
            with suppress(KeyboardInterrupt):
                process.wait()
    return process.returncode
