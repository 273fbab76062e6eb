"""Keeping the user's files under results/, where Snakemake deletes a job's outputs unread.

Each job lists what it wrote. A run holds a second link to every file while it lasts, and then
keeps those that were replaced and that no job had listed.
"""

import hashlib
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from candlewick.core import files, output_folder
from candlewick.core.paths import STATE

WRITTEN = STATE / "written"  # one list for each job, so that jobs on several hosts need no lock
HELD = STATE / "held"
_SHARED = ("report.html", "claims.csv", "_overlays", "_salt", "_calibration")


def record(outputs: Iterable[str]) -> None:
    """For a job that has succeeded."""
    places = [Path(one) for one in outputs if "results/_work/" not in one]
    if places:
        WRITTEN.mkdir(parents=True, exist_ok=True)
        with (WRITTEN / hashlib.sha256(bytes(places[0])).hexdigest()[:16]).open("a") as listing:
            listing.writelines(f"{_entry(path, path)}\n" for path in _files(places))


def is_damaged(workspace: Path) -> bool:
    """Whether any file that a job wrote in that working folder has been changed since."""
    ours = _listed(workspace)
    names = {entry.partition(" ")[2] for entry in ours}
    found = ((path.relative_to(workspace), path) for path in _files([workspace / "results"]))
    return any(_name(name) in names and _entry(name, path) not in ours for name, path in found)


class Safekeeping:
    """For the Snakefile's hooks. `ledger` gives the path of claims.csv, with a module's prefix."""

    def __init__(
        self, analyses: Iterable[str], ledger: Callable[[], str], say: Callable[[str], None]
    ) -> None:
        self._names, self._ledger, self._say = (*analyses, *_SHARED), ledger, say
        self._own = HELD / uuid.uuid4().hex

    def hold(self) -> None:
        if Path.cwd().name == output_folder.HIDDEN:  # `fit` guards the folder that the user sees
            return
        results = Path(self._ledger()).parent
        for path in _files(results / name for name in self._names):
            held = self._own / path.relative_to(results)
            held.parent.mkdir(parents=True, exist_ok=True)
            try:
                held.hardlink_to(path)  # which takes no room, and follows edits during the run
            except OSError:
                shutil.copy2(path, held)

    def release(self) -> None:
        """This also settles what a killed run was holding."""
        ours = _listed(Path())
        results, kept = Path(self._ledger()).parent, []
        for run in HELD.glob("*"):
            for held in _files([run]):
                name = held.relative_to(run)
                with suppress(FileNotFoundError):  # another run was quicker
                    if output_folder.is_copy(held, results / name):
                        continue
                    if _entry(results / name, held) in ours:
                        held.unlink()
                    else:
                        place = results.absolute() / output_folder.KEPT / name
                        kept.append(output_folder.keep(held, place))
        shutil.rmtree(self._own, ignore_errors=True)
        if kept:
            self._say(output_folder.kept_remark(kept))


def _files(places: Iterable[Path]) -> Iterator[Path]:
    for place in places:
        for path in (place, *sorted(place.rglob("*"))):
            if path.is_file() and not path.is_symlink() and path.name != ".snakemake_timestamp":
                yield path


def _entry(path: Path, content: Path) -> str:
    return f"{files.sha256(content)} {_name(path)}"


def _name(path: Path) -> str:
    return ascii(path.as_posix())  # one line, whatever it holds


def _listed(workspace: Path) -> set[str]:
    lists = (workspace / WRITTEN).glob("*")
    return {line for one in lists for line in one.read_text(errors="replace").splitlines()}
