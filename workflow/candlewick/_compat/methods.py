"""Finding a model's code by its name, which the registry now does."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from candlewick.core.options import Options
from candlewick.models import registry


def stage(model: str, name: str) -> Any:
    return import_module(f"candlewick.{model}.{name}")  # by its released path


def options(model: str, given: Mapping[str, Any]) -> Options:
    found: Options = registry.get(model).options.parse(given, f"options of {model}")
    return found
