"""How people write a number in a cell."""

import re
from decimal import Decimal

MINUS = "\N{MINUS SIGN}\N{EN DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}\N{FIGURE DASH}"
PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS, "-"))

_SIGN = f"[-+{MINUS}]?"
_POWER = rf"(?:[eEdD]{_SIGN}\d+)?"
_SIZE = rf"(?:\d+(?:[.,]\d*)?|[.,]\d+){_POWER}"
NUMBER = re.compile(_SIGN + _SIZE)
WITH_POINT = re.compile(rf"{_SIGN}\d*\.\d+{_POWER}")
WITH_COMMA = re.compile(rf"{_SIGN}\d*,\d+{_POWER}")
GROUPED = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}[.,]\d{{3}}")  # decimals, or thousands
WITH_ERROR = re.compile(rf"({_SIGN}{_SIZE})\s*(?:\(\s*({_SIZE})\s*\)|(?:±|\+/?-)\s*({_SIZE}))")


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or WITH_ERROR.fullmatch(cell))


def value_and_error(cell: str) -> tuple[str, str]:
    """Both parts of 1.23 ± 0.04, 1.23(0.04) or 1.23(4). Any other cell has no error."""
    if not (found := WITH_ERROR.fullmatch(cell)):
        return cell, ""
    value, bracketed, signed = found.groups()
    decimals = re.search(r"[.,](\d+)$", value)
    if decimals and bracketed and bracketed.isdecimal():
        return value, str(Decimal(bracketed).scaleb(-len(decimals[1])))
    return value, bracketed or signed


def has_decimal_commas(cells: list[str]) -> bool:
    """Whether commas are the rule among `cells`, and some of them cannot mark thousands."""
    commas = [cell for cell in cells if "," in cell and WITH_COMMA.fullmatch(cell)]
    if all(map(GROUPED.fullmatch, commas)):
        return False
    return len(commas) > sum(1 for cell in cells if WITH_POINT.fullmatch(cell))
