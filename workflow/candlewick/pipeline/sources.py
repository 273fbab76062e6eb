"""The code that a rule runs, so that editing it re-runs that rule and no other."""

import ast
from functools import cache
from pathlib import Path

from candlewick.core.paths import LIBRARY, STAN, WORKFLOW
from candlewick.inference.engines.stan_source import included_files


def module_file(name: str) -> Path:
    return LIBRARY.joinpath(*name.split(".")[1:]).with_suffix(".py")


@cache
def imports(source: Path) -> frozenset[Path]:
    """The library modules that `source` imports directly, at any depth of its code."""
    names: list[str] = []
    for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    ours = (module_file(name) for name in names if name.startswith("candlewick."))
    return frozenset(path for path in ours if path.is_file())


def python_code(script: str, *modules: str) -> list[str]:
    """A rule's script, any `modules` that it loads by name, and all that those import."""
    found = {WORKFLOW / "scripts" / f"{script}.py", *map(module_file, modules)}
    while more := {path for source in found for path in imports(source)} - found:
        found |= more
    return sorted(map(str, found))


def stan_code(model: str) -> list[str]:
    """A Stan program, and then its includes."""
    program = STAN / f"{model}.stan"
    return [str(path) for path in (program, *included_files(program))]
