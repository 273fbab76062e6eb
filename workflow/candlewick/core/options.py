"""Settings as users write them: YAML read within limits, and the base of every block."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, Self

import yaml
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
        known = [field.alias or name for name, field in cls.model_fields.items()]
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
        return self.model_dump(mode="json", by_alias=True)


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


def leaves(tree: Any) -> Iterator[Any]:
    """The values at any depth of mappings and lists."""
    if not isinstance(tree, Mapping | list):
        yield tree
        return
    for inner in tree.values() if isinstance(tree, Mapping) else tree:
        yield from leaves(inner)


DEEPEST = 40  # levels of nesting
MOST_VALUES = 10**6  # once every alias has been written out


class PastLimit(yaml.MarkedYAMLError):
    """Its `problem` states the limit."""


def load_yaml(text: str) -> Any:
    """As `yaml.safe_load`, but a key given twice or a limit passed is a `MarkedYAMLError`."""
    return _Loader(text).get_single_data()


class _Loader(yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extents: dict[yaml.Node, tuple[int, int]] = {}  # the levels and values in each

    def compose_node(self, parent: Any, index: Any) -> Any:
        mark = self.peek_event().start_mark
        too_deep = PastLimit(None, None, f"is nested over {DEEPEST} levels deep", mark)
        if self._depth > DEEPEST:
            raise too_deep
        is_alias = self.check_event(yaml.AliasEvent)
        self._depth += 1
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not is_alias:
            self._extents[node] = self._extent(node)
        levels, values = self._extents.get(node, (DEEPEST + 1, 0))  # an alias within itself
        if self._depth + levels > DEEPEST:
            raise too_deep
        if values > MOST_VALUES:
            raise PastLimit(None, None, f"holds over {MOST_VALUES:,} values", mark)
        return node

    def _extent(self, node: yaml.Node) -> tuple[int, int]:
        if isinstance(node, yaml.ScalarNode):
            return 0, 1
        is_mapping = isinstance(node, yaml.MappingNode)
        inner = [self._extents[one[1] if is_mapping else one] for one in node.value]
        return 1 + max((one[0] for one in inner), default=0), 1 + sum(one[1] for one in inner)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """YAML would let the second of two equal keys replace the first without a word."""
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key {key.value} is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return node
