"""The base of every block of settings, and its error messages."""

import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator

from candlewick.errors import InputError

# Only the schema needs the options' docstrings, and reading them would slow the start of every job.
DESCRIBE = "CANDLEWICK_DESCRIBE_OPTIONS"


def _ordered(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] >= interval[1]:
        raise ValueError("give the lower end first, then a larger upper end")
    return interval


Interval = Annotated[tuple[float, float], AfterValidator(_ordered)]


class Options(BaseModel):
    """Immutable settings that refuse unknown keys."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=DESCRIBE in os.environ,
    )

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, given: Any) -> Any:
        known = list(cls.model_fields)
        for key in given if isinstance(given, Mapping) else ():
            if key not in known:
                close = difflib.get_close_matches(str(key), known, n=1)
                cure = f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}; {cure}")
        return given

    @classmethod
    def parse(cls, given: Any, source: str) -> Self:
        """Validate `given`, naming `source` and the key in any complaint."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            faults = [
                f"{source}: {_key(fault['loc'], given, fault['type'] == 'missing')}: "
                + fault["msg"].removeprefix("Value error, ")
                for fault in error.errors()
            ]
            raise InputError("\n".join(faults)) from None

    def plain(self) -> dict[str, Any]:
        return self.model_dump(mode="json")


def _key(location: tuple[int | str, ...], given: Any, missing: bool) -> str:
    """The dotted key as the user wrote it, without the labels that pydantic adds for unions."""
    parts = []
    for depth, part in enumerate(location, 1):
        in_list = isinstance(given, list) and isinstance(part, int) and part < len(given)
        if in_list or (isinstance(given, Mapping) and part in given):
            parts.append(part)
            given = given[part]
        elif missing and depth == len(location):
            parts.append(part)
    return ".".join(map(str, parts)) or "top level"


def nested(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Settings from keys in which dots nest."""
    tree: dict[str, Any] = {}
    for key, value in pairs:
        for part in reversed(key.split(".")):
            value = {part: value}
        merge(tree, value)
    return tree


def merge(tree: dict[str, Any], more: dict[str, Any]) -> None:
    """Add `more` to `tree`, key by key at every depth."""
    for key, value in more.items():
        if isinstance(tree.get(key), dict) and isinstance(value, dict):
            merge(tree[key], value)
        else:
            tree[key] = value
