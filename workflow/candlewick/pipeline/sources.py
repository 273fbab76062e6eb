"""The code that a rule runs, so that editing it re-runs that rule and no other."""

import ast
import inspect
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from candlewick.core.paths import LIBRARY, WORKFLOW
from candlewick.inference.stan import included_files
from candlewick.models import registry
from candlewick.models.method import Lazy, Method, Simulator

HOOKS = "method.py"  # in a file of this name, a function's imports count only if it is called
_BLOCKS = ("body", "orelse", "handlers", "finalbody", "cases")  # all that can hold an import


@cache
def module_file(name: str) -> Path:
    """The file of a module, or the `__init__.py` of a package."""
    top, *parts = name.split(".")
    root = LIBRARY if top == "candlewick" else Path(sys.modules[top].__path__[0])
    place = root.joinpath(*parts)
    package = place / "__init__.py"
    return package if package.is_file() else place.with_suffix(".py")


def _imported(node: ast.AST, into_functions: bool) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    elif into_functions or not isinstance(node, ast.FunctionDef):
        for block in _BLOCKS:
            for child in getattr(node, block, ()):
                yield from _imported(child, into_functions)


def _files(names: Iterable[str], package: str = "candlewick") -> set[Path]:
    """Importing a.b.c runs a.b too. The top package holds no code that a job runs."""
    dotted = [name.split(".") for name in names if name.startswith(("candlewick.", f"{package}."))]
    modules = {".".join(parts[:end]) for parts in dotted for end in range(2, len(parts) + 1)}
    return {path for path in map(module_file, modules) if path.is_file()}


def _tree(source: Path) -> ast.Module:
    return ast.parse(source.read_text(encoding="utf-8"))


@cache
def imports(source: Path) -> frozenset[Path]:
    """The library modules that `source` imports directly, at any depth of its code."""
    return frozenset(_files(_imported(_tree(source), source.name != HOOKS)))


def _closure(found: set[Path]) -> list[str]:
    more = found
    while more := set().union(*map(imports, more)) - found:
        found = found | more
    return sorted(map(str, found))


def python_code(script: str, *modules: str) -> list[str]:
    """A rule's script, any `modules` that it loads by name, and all that those import."""
    scripts = {WORKFLOW / "scripts" / f"{name}.py" for name in (script, "_job")}
    return _closure(scripts | set(map(module_file, modules)))


@cache
def hook_code(method: Method[Any] | Simulator, *hooks: str) -> list[str]:
    """A model's declaration, and all that those of its hooks import."""
    package = type(method).__module__.partition(".")[0]
    found = {Path(inspect.getfile(type(method)))}
    for hook in filter(None, (getattr(type(method), name, None) for name in hooks)):
        if isinstance(hook, Lazy):
            found |= _files([hook.place], package)
            continue
        found.add(source := Path(inspect.getfile(hook)))
        for node in _functions(source):
            if node.name == hook.__name__:
                found |= _files(_imported(node, True), package)
    return _closure(found)


@cache
def _functions(source: Path) -> list[ast.FunctionDef]:
    return [node for node in ast.walk(_tree(source)) if isinstance(node, ast.FunctionDef)]


def stan_code(model: str) -> list[str]:
    """A Stan program, and then its includes."""
    program = registry.get(model).program
    return [str(path) for path in (program, *included_files(program))]
