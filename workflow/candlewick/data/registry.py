"""The public datasets that the workflow knows by name."""

from functools import cache
from typing import TypeVar

import yaml

from candlewick.core.files import SAFE_YAML
from candlewick.core.options import Options
from candlewick.core.paths import RESOURCES
from candlewick.data.options import Collection, Compilation, Source

REGISTRY = RESOURCES / "datasets.yaml"


Entry = TypeVar("Entry", bound=Options)


def section(key: str, form: type[Entry]) -> dict[str, Entry]:
    entries = yaml.load(REGISTRY.read_text(encoding="utf-8"), SAFE_YAML)[key]
    return {name: form.parse(entry, f"{REGISTRY}: {name}") for name, entry in entries.items()}


@cache
def datasets() -> dict[str, Source]:
    return section("datasets", Source)


@cache
def collections() -> dict[str, Collection]:
    return section("collections", Collection)


@cache
def compilations() -> dict[str, Compilation]:
    return section("compilations", Compilation)
