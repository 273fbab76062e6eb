"""A dataset's fits, divided among jobs: each job's share, its file, and the reuse of earlier fits.

Light curves are fitted in fixed blocks, so that no number depends on how the blocks are shared out.
"""

import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from candlewick.core.files import Damaged, PathLike
from candlewick.photometry.salt import curves, store
from candlewick.photometry.salt.options import Photometry
from candlewick.photometry.salt.records import DRAWN, Fitter, Record, Surfaces

KEPT = "earlier_fits.sqlite"
BLOCK = 200  # light curves
_TABLES = """
CREATE TABLE fits (place INTEGER PRIMARY KEY, stamp, has_fit, label, fit, drawing);
CREATE INDEX stamps ON fits (stamp);
CREATE INDEX fitted ON fits (has_fit);
"""
_ADD = "INSERT INTO fits VALUES (?, ?, ?, ?, ?, ?)"


def _earlier(path: PathLike, stamps: Sequence[str]) -> dict[str, tuple[bytes, bytes, bool]]:
    """What cannot be read is fitted again."""
    asked = "SELECT stamp, fit, drawing, has_fit FROM fits WHERE stamp = ?"
    with suppress(Damaged, zlib.error):
        rows = store.rows(path, asked, *zip(stamps))
        return {row[0]: row[1:] for row in rows if store.unpacked(row[1])}
    return {}


def _packed(record: Record) -> tuple[bytes, bytes, bool]:
    drawing = {key: record.pop(key) for key in DRAWN if key in record}
    return store.packed(record), store.packed(drawing), "reason" not in record


def _blocks(stored: Sequence[PathLike]) -> Iterator[tuple[PathLike, int, int]]:
    """Each one's file, and the place of its first light curve there and in the whole dataset."""
    before = 0
    for path in stored:
        size = curves.size_of(path)
        yield from ((path, start, before + start) for start in range(0, size, BLOCK))
        before += size


def fit(
    settings: Photometry,
    stored: Sequence[PathLike],
    kept: PathLike,
    chunks: int,
    chunk: int,
    path: PathLike,
) -> tuple[int, int]:
    """Writes the fits of every `chunks`-th block of the surveys that are `stored`.

    A fit that is among those `kept` is not made again. Returns how many were made, out of how many.
    """
    surfaces, made, total = Surfaces(settings), 0, 0
    fitters = {
        file: Fitter(surfaces, name) for file, name in zip(stored, settings.surveys, strict=True)
    }
    with store.created(path, _TABLES) as database:
        for file, start, first in islice(_blocks(stored), chunk, None, chunks):
            own, block = fitters[file], curves.some_of(file, start, start + BLOCK)
            stamps = list(map(own.stamp, block))
            known = _earlier(kept, stamps)
            new = iter(
                own.fit_all(
                    [one for one, stamp in zip(block, stamps, strict=True) if stamp not in known]
                )
            )
            for place, (curve, stamp) in enumerate(zip(block, stamps, strict=True), first):
                label: Record = {"name": curve.name, "survey": own.name, "metadata": curve.metadata}
                label["is_new"] = is_new = stamp not in known
                record, drawing, has_fit = _packed(next(new)) if is_new else known[stamp]
                database.execute(
                    _ADD, (place, stamp, has_fit, store.packed(label), record, drawing)
                )
                made, total = made + is_new, total + 1
    return made, total


def join(chunks: Sequence[PathLike], path: PathLike) -> None:
    with store.created(path, _TABLES) as whole:
        for chunk in chunks:
            whole.executemany(_ADD, store.rows(chunk, "SELECT * FROM fits"))


def in_order(path: PathLike) -> Iterator[Record]:
    """The records, with each light curve's `name`, `survey` and `metadata`, and nothing `DRAWN`."""
    for label, record in store.rows(path, "SELECT label, fit FROM fits ORDER BY place"):
        yield store.unpacked(record) | store.unpacked(label)


def drawn(chunks: Sequence[PathLike], rows: Collection[int]) -> dict[int, Record]:
    """The whole records of those rows of the catalogue."""
    asked = "SELECT place FROM fits WHERE has_fit = 1"
    places = sorted(place for chunk in chunks for (place,) in store.rows(chunk, asked))
    wanted = {places[row]: row for row in rows}
    asked = "SELECT place, fit, drawing FROM fits WHERE place = ?"
    return {
        wanted[place]: store.unpacked(record) | store.unpacked(drawing)
        for chunk in chunks
        for place, record, drawing in store.rows(chunk, asked, *zip(wanted))
    }
