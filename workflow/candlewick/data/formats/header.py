"""Finding the column names among the titles, comments and units that open a table."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from statistics import median

from candlewick.data.formats import values
from candlewick.data.formats.delimited import Comment, Row

SAMPLE = 200  # rows looked at, besides comments
_UNIT = re.compile(r"[-=:_ ]*|[(\[].*[)\]]|mags?|d|days?|dex|km/s|deg", re.IGNORECASE)
LCPARAM = ["name", "zcmb", "zhel", "dz", "mb", "dmb"]  # how CosmoMC's header starts

Recognise = Callable[[Sequence[str]], int]  # how many of these cells are column names that we know


@dataclass(frozen=True)
class Opening:
    header: Row | None
    width: int  # of most rows
    skipped: list[int]  # the lines of titles and units
    sample: list[Row]  # the first rows of data
    rows: Iterator[Row]  # all of them
    merit: tuple[int, ...]  # the best of several ways to split a file has the most
    spare: Sequence[str] = ()  # names at the end of the header that have no column


@dataclass(frozen=True)
class _Seen:
    row: Row
    known: int
    numbers: int
    filled: int
    is_comment: bool
    is_units: bool

    @classmethod
    def of(cls, row: Row, recognise: Recognise) -> "_Seen":
        cells = [cell.strip() for cell in row[1] if cell.strip()]
        words = [cell for cell in cells if not values.is_number(cell)]
        is_comment, is_units = isinstance(row[1], Comment), all(map(_UNIT.fullmatch, cells))
        return cls(row, recognise(words), len(cells) - len(words), len(cells), is_comment, is_units)

    @property
    def width(self) -> int:
        return len(self.row[1])

    @property
    def is_data(self) -> bool:
        return not self.is_comment and self.width > 1 and self.numbers >= max(1, self.known)


def find(rows: Iterator[Row], recognise: Recognise) -> Opening:
    seen = _look(rows, recognise)
    width, start = _data(seen)
    spare = _trim_lcparam(seen[:start], width)
    header = _header(seen[:start], width)
    if header is None:
        start = next((n for n, one in enumerate(seen) if one.is_data), len(seen))
    else:
        start = seen.index(header) + 1
        start += _are_underlined_units(seen[start : start + 2])
        while start < len(seen) and seen[start].is_units:
            start += 1
    above, below = seen[:start], seen[start:]
    data = [one for one in below if one.is_data]
    names, known = (header.row[1], header.known) if header else ([""] * width, 0)
    fitting = sum(fits(one.row[1], names) for one in data)
    return Opening(
        header=header.row if header else None,
        width=width,
        skipped=[one.row[0] for one in above if one is not header and not one.is_comment],
        sample=[one.row for one in data],
        rows=chain((one.row for one in below), rows),
        merit=(known > 1, bool(data), fitting, known, sum(one.numbers for one in data)),
        spare=spare,
    )


def _are_underlined_units(two: Sequence[_Seen]) -> bool:
    """VizieR puts a line of units, which may be any words, and then a line of dashes."""
    if len(two) < 2 or two[0].numbers or two[0].is_comment:
        return False
    return not "".join(two[1].row[1]).strip("- ")


def _trim_lcparam(above: Sequence[_Seen], width: int) -> list[str]:
    """Remove and return the names that CosmoMC's header has beyond the `width` of its rows.

    That program reads by position. In any other table, nothing says which name is the spare one.
    """
    for one in above:
        if (names := one.row[1])[: len(LCPARAM)] == LCPARAM and len(names) > width >= len(LCPARAM):
            spare = names[width:]
            del names[width:]
            return spare
    return []


def fits(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Whether they differ in length by nothing but empty cells at the end."""
    return not "".join((*cells[len(names) :], *names[len(cells) :])).strip()


def _look(rows: Iterator[Row], recognise: Recognise) -> list[_Seen]:
    seen, left = [], SAMPLE
    for row in rows:
        if (one := _Seen.of(row, recognise)).filled:
            seen.append(one)
            left -= not one.is_comment
        if not left:
            break
    return seen


def _data(seen: Sequence[_Seen]) -> tuple[int, int]:
    """The width that holds most numbers, and its first row; a title has a few numbers at most."""
    numbers: Counter[int] = Counter()
    for one in seen:
        numbers[one.width] += one.numbers * one.is_data
    if not numbers.total():
        return 0, len(seen)
    width = max(numbers, key=numbers.__getitem__)
    rows = {n: one.numbers for n, one in enumerate(seen) if one.is_data and one.width == width}
    usual = median(rows.values())
    return width, next(n for n, count in rows.items() if 2 * count > usual)


def _header(above: Sequence[_Seen], width: int) -> _Seen | None:
    """A plain line is preferred to a comment, unless only the comment has names that we know."""
    lines = [one for one in above if not (one.is_comment or one.is_data or one.is_units)]
    plain = max(
        (one for one in lines if one.filled > 1),
        key=lambda one: (one.known, one.width == width, one.filled),
        default=None,
    )
    comment = max(
        (one for one in reversed(above) if one.is_comment and one.width == width),
        key=lambda one: one.known,
        default=None,
    )
    if plain is None or comment is None:
        return plain or comment
    return comment if plain.known < 2 and (comment.known > 1 or plain.width != width) else plain
