"""Finding a model's code by its name.

The package `candlewick.<model>` holds `options.<Model>`, `prepare.prepare`,
`summarise.supernovae` (and `summarise.metrics` or `summarise.checks_of_fit`, if it has any) and
`plot.figures`, and its Stan program is `stan/<model>.stan`.
Stages are imported singly, so that a job depends on no more code than it runs.
"""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from candlewick.core.options import Options


def stage(model: str, name: str) -> Any:
    return import_module(module_of(model, name))


def module_of(model: str, name: str) -> str:
    moved = {
        ("selection", "plot"): "selection_toys.plot",
        ("unity", "calibration"): "unity.simulation.calibration",
    }
    return f"candlewick.models.{moved.get((model, name), f'{model}.{name}')}"


def options(model: str, given: Mapping[str, Any]) -> Options:
    settings: type[Options] = getattr(stage(model, "options"), model.capitalize())
    return settings.parse(given, f"options of {model}")
