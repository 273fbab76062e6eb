"""Old import paths and names, for programs written against earlier releases.

`table.py` says where each one went. A name whose code is gone, or whose arguments have changed, is
served by an adapter in this package. Nothing else in the library imports from here.
"""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from candlewick._compat.table import MODULES, NAMES

_PREFIX = "candlewick."
_WITH_OLD_NAMES = {*MODULES, *(place.partition(":")[0] for place in NAMES)}


def _is_machinery(module: str) -> bool:
    return module == "candlewick" or module.startswith((__name__, "importlib"))


def _warn(old: str, new: str) -> None:
    """Blame the first caller that is neither this file nor the import system."""
    cure = "will not be developed further" if new.startswith("_") else f"is now {_PREFIX}{new}"
    frame, level = sys._getframe(), 1
    while frame.f_back and _is_machinery(frame.f_globals.get("__name__", "")):
        level += "importlib._bootstrap" not in frame.f_code.co_filename  # `warn` skips those
        frame = frame.f_back
    warnings.warn(f"{_PREFIX}{old} {cure}", DeprecationWarning, stacklevel=level)


class _Released(ModuleType):
    """A module that also answers to the names that it once had."""

    def __getattr__(self, name: str) -> Any:
        old = self.__name__.removeprefix(_PREFIX)
        if place := NAMES.get(f"{old}:{name}"):
            _warn(f"{old}.{name}", place.replace(":", "."))
            module, _, new = place.partition(":")
            return getattr(import_module(_PREFIX + module), new)
        if f"{old}.{name}" in MODULES:
            return import_module(f"{self.__name__}.{name}")
        if old in MODULES and name == "__all__":
            renamed = [key.partition(":")[2] for key in NAMES if key.startswith(f"{old}:")]
            return [*(key for key in vars(self._successor()) if key[0] != "_"), *renamed]
        if old in MODULES and not name.startswith("__"):
            return getattr(self._successor(), name)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def _successor(self) -> ModuleType:
        return import_module(_PREFIX + MODULES[self.__name__.removeprefix(_PREFIX)])


class _SourceLoader(SourceFileLoader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Released(spec.name)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or old not in _WITH_OLD_NAMES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:  # not a folder that an earlier checkout left behind
            spec.loader = _SourceLoader(name, spec.origin)
            return spec
        is_package = any(key.startswith(f"{old}.") for key in MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Released(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PREFIX)
        if old in MODULES:
            _warn(old, MODULES[old])


def install() -> None:
    sys.meta_path.insert(0, _Finder())
