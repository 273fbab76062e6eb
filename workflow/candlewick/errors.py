"""The error that a user can cure, and the phrases that messages share."""

from collections.abc import Iterable


class InputError(Exception):
    """A fault in a file, setting or set-up. The message names the place and the cure."""


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    listed = [str(item) for item in items]
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number} {noun if number == 1 else plural or noun + 's'}"
