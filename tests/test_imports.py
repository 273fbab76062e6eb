"""Imports go one way, wherever in a module they stand."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from candlewick.core.paths import LIBRARY

METHODS = [path.parent.name for path in LIBRARY.glob("models/*/method.py")]
# From the top. A package or module imports only from itself and from the lines below its own.
LAYERS = [
    "__main__",
    "cli",
    "api pipeline",
    "analysis",
    "studies",
    " ".join(f"models.{name}" for name in METHODS),
    "models",
    "survey",
    "photometry",
    "reporting",
    "data inference",
    "cosmology",
    "core",
    "errors __init__",
]
DEPTH = {unit: depth for depth, layer in enumerate(LAYERS) for unit in layer.split()}
IMPORTERS = ("import_module", "__import__")


@pytest.fixture(scope="module")
def library():
    """Module -> its source, under names such as candlewick.data.__init__."""
    return {
        ".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts): path.read_text("utf-8")
        for path in LIBRARY.rglob("*.py")
    }


def executed(node):
    """Every node but those that only a type checker reads."""
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from executed(child)


def imported(module, source):
    for node in executed(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(IMPORTERS):
            yield from (one.value for one in node.args[:1] if isinstance(one, ast.Constant))


def defining(name, modules):
    """The module in which the dotted `name` is found, if it is ours."""
    while name and not (found := {name, f"{name}.__init__"} & modules.keys()):
        name = name.rpartition(".")[0]
    return found.pop() if name else None


def unit_of(module):
    """Each model's package is a unit of its own."""
    parts = module.split(".")[1:]
    return ".".join(parts[:2]) if parts[0] == "models" and parts[1] in METHODS else parts[0]


def violations(modules):
    graph = {module: set() for module in modules}
    for module, source in modules.items():
        unit = unit_of(module)
        if unit not in DEPTH:
            yield f"{unit} has no place in LAYERS"
            continue
        for name in imported(module, source):
            if name.startswith("snakemake"):
                yield f"{module} imports Snakemake"
            if target := defining(name, modules):
                graph[module].add(target)
                other = unit_of(target)
                if other != unit and DEPTH.get(other, len(LAYERS)) <= DEPTH[unit]:
                    yield f"{module} imports {other}, which is not below it"
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield f"a cycle: {' <- '.join(error.args[1])}"


def test_imports_go_one_way(library):
    assert list(violations(library)) == []


def test_the_layers_name_what_exists(library):
    assert set(DEPTH) <= set(map(unit_of, library))


@pytest.mark.parametrize(
    ("module", "source", "complaint"),
    [
        ("models.unity.new", "from candlewick.models.beams import plot", "imports models.beams"),
        (
            "models.unity.new",
            "def late():\n    import candlewick.models.nir.plot",
            "imports models.nir",
        ),
        ("models.unity.new", "from ..tripp.prepare import prepare", "imports models.tripp"),
        (
            "models.unity.new",
            "importlib.import_module('candlewick.models.chi2.prepare')",
            "imports models.chi2",
        ),
        ("data.new", "from candlewick import pipeline", "imports pipeline"),
        ("pipeline.plan", "from snakemake.io import expand", "imports Snakemake"),
        ("data.reader", "from candlewick.data.load import load", "a cycle"),
        ("stray", "", "no place in LAYERS"),
    ],
)
def test_a_planted_fault_is_found(library, module, source, complaint):
    sound = dict.fromkeys(library, "") | {"candlewick.data.load": "from . import reader"}
    (found,) = violations(sound | {f"candlewick.{module}": source})
    assert complaint in found
