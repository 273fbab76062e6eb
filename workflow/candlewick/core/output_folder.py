"""Writing results into a folder that may hold the user's own files, and losing none of those."""

import fcntl
import filecmp
import itertools
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from candlewick.core import files
from candlewick.errors import InputError, some

HIDDEN = ".candlewick"  # within the folder: its lock, its records, and work that can be resumed
KEPT = "_kept"  # within the folder: the user's files that were in the way


@dataclass(frozen=True)
class Outputs:
    """What one command writes. Commands with different records can share a folder."""

    names: Sequence[str]  # of files and folders. Without the first, the result counts as unfinished
    record: str  # the file in HIDDEN that lists what was written, with checksums

    def within(self, folder: Path) -> dict[str, Path]:
        """The files that are there, each by its path from `folder`."""
        places = (folder / name for name in self.names)
        found = (path for one in places for path in (one, *sorted(one.glob("[!.]*"))))
        return {path.relative_to(folder).as_posix(): path for path in found if path.is_file()}

    def written(self, folder: Path) -> dict[str, str]:
        """Path -> checksum. With no readable record, every file counts as the user's."""
        try:
            return dict(files.read_json(folder / HIDDEN / self.record).get("files", {}))
        except (FileNotFoundError, files.Damaged):
            return {}


@dataclass(frozen=True)
class OutputFolder:
    """A folder that `claim` has locked."""

    path: Path
    outputs: Outputs
    lock: int  # a descriptor; the lock lasts while any process has it

    def publish(self, *sources: Path, say: Callable[[str], None]) -> None:
        """Replace the earlier result with the outputs in the folders `sources`.

        All are copied before anything is removed, so a full disk leaves the earlier result whole.
        The first output goes first and comes last, so a kill never leaves a mixture that has it.
        """
        new = {name: path for one in sources for name, path in self.outputs.within(one).items()}
        incoming = self.path / HIDDEN / "incoming"
        record, last = self.outputs.record, self.outputs.names[0]
        shutil.rmtree(incoming, ignore_errors=True)
        try:
            for name, path in new.items():
                files.copy(path, incoming / name)
            checksums = {name: files.sha256(incoming / name) for name in new}
            files.write_json(incoming / HIDDEN / record, {"files": checksums})
            if kept := self._make_way(checksums):
                say(kept_remark(kept))
            for name in (f"{HIDDEN}/{record}", *sorted(new, key=lambda name: name == last)):
                (self.path / name).parent.mkdir(exist_ok=True)
                shutil.move(incoming / name, self.path / name)
        finally:
            shutil.rmtree(incoming, ignore_errors=True)

    def _make_way(self, new: Mapping[str, str]) -> list[Path]:
        """Remove what is ours, and move what else is in the way. Returns where that went."""
        before, kept = self.outputs.written(self.path), []
        names = sorted({*before, *new}, key=lambda name: (name != self.outputs.names[0], name))
        for name in names:
            path = self.path / name
            # A record may have come with someone else's folder, and name any path.
            if Path(name).is_absolute() or ".." in Path(name).parts:
                continue
            if path.is_file() and files.sha256(path) in (before.get(name), new.get(name)):
                path.unlink()
                with suppress(OSError):  # it still holds something
                    path.parent.rmdir()
            elif name in new and (path.exists() or path.is_symlink()):
                kept.append(keep(path, self.path / KEPT / name))
            elif name in new and path.parent.is_file():
                kept.append(keep(path.parent, (self.path / KEPT / name).parent))
        return kept


@contextmanager
def claim(
    folder: files.PathLike, outputs: Outputs, inputs: Iterable[files.PathLike] = ()
) -> Iterator[OutputFolder]:
    """Lock `folder` for the block. Refuses one that is in use, or where an input would be lost."""
    out, hidden = Path(folder), Path(folder, HIDDEN)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: is a file. Name a folder for the results.")
    targets = {(out / name).resolve() for name in (*outputs.names, *outputs.written(out))}
    for given in map(Path, inputs):
        if given.resolve() in targets:
            raise InputError(
                f"{given}: a result would replace this input. Name another folder for the results."
            )
    made = [place for place in (hidden, *hidden.parents) if not place.exists()]
    hidden.mkdir(parents=True, exist_ok=True)
    with (hidden / "lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{out}: another run is writing here. Wait for it to end, or name another folder."
            ) from None
        except OSError:  # some clusters' file systems have no locks
            pass
        try:
            yield OutputFolder(out, outputs, lock.fileno())
        finally:
            if made and list(hidden.iterdir()) == [hidden / "lock"]:  # a failure leaves no trace
                with suppress(OSError):
                    (hidden / "lock").unlink()
                    for place in made:
                        place.rmdir()


def keep(path: Path, place: Path) -> Path:
    """Move a user's file to `place`, with the time of its last change added to the name."""
    changed = time.strftime("%Y-%m-%d_%H%M%S", time.localtime(path.lstat().st_mtime))
    place.parent.mkdir(parents=True, exist_ok=True)
    for number in itertools.count():
        target = place.with_stem(f"{place.stem}_{changed}" + (f"_{number}" if number else ""))
        if not (target.exists() or target.is_symlink()) or is_copy(path, target):
            break
    shutil.move(path, target)
    return target


def is_copy(one: Path, other: Path) -> bool:
    if not (one.is_file() and other.is_file()):
        return False
    return one.samefile(other) or filecmp.cmp(one, other, shallow=False)


def kept_remark(kept: Sequence[Path]) -> str:
    return (
        f"Files that you may have made or changed were in the way, and are kept as {some(kept, 3)}"
    )
