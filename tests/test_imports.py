"""Imports go one way, wherever in a module they stand."""

import ast
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from candlewick.paths import LIBRARY

METHODS = "beams calibration chi2 nir selection tripp unity"
# From the top. A package or module imports only from itself and from the lines below its own.
LAYERS = [
    "__main__",
    "cli",
    "checking launch",
    "links needs plan_beams plan_calibration plan_nir plan_unity standalone config_file",
    "scheduling",
    "plan",
    "config cases",
    "config_unity reweighting methods",
    METHODS,
    "reporting",
    "data inference cosmology_prior sources",
    "archive cosmology hosts options paths seeds stan_source wording",
    "files",
    "errors __init__",
]
DEPTH = {unit: depth for depth, layer in enumerate(LAYERS) for unit in layer.split()}
IMPORTERS = ("import_module", "__import__")
MAY_IMPORT_SNAKEMAKE = {"cli", "launch"}


@pytest.fixture(scope="module")
def library():
    """Module -> its source, under names such as candlewick.data.__init__."""
    return {
        ".".join(path.relative_to(LIBRARY.parent).with_suffix("").parts): path.read_text("utf-8")
        for path in LIBRARY.rglob("*.py")
    }


def imported(module, source):
    for node in ast.walk(ast.parse(source)):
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


def violations(modules):
    graph = {module: set() for module in modules}
    for module, source in modules.items():
        unit = module.split(".")[1]
        if unit not in DEPTH:
            yield f"{unit} has no place in LAYERS"
            continue
        for name in imported(module, source):
            if name.startswith("snakemake") and unit not in MAY_IMPORT_SNAKEMAKE:
                yield f"{module} imports Snakemake"
            if target := defining(name, modules):
                graph[module].add(target)
                other = target.split(".")[1]
                if other != unit and DEPTH.get(other, len(LAYERS)) <= DEPTH[unit]:
                    yield f"{module} imports {other}, which is not below it"
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield f"a cycle: {' <- '.join(error.args[1])}"


def test_imports_go_one_way(library):
    assert list(violations(library)) == []


def test_the_layers_name_what_exists_and_every_method(library):
    assert set(DEPTH) == {module.split(".")[1] for module in library}
    assert {path.parent.name for path in LIBRARY.glob("*/plot.py")} <= set(METHODS.split())


@pytest.mark.parametrize(
    ("module", "source", "complaint"),
    [
        ("unity.new", "from candlewick.beams import plot", "imports beams"),
        ("unity.new", "def late():\n    import candlewick.nir.dust", "imports nir"),
        ("unity.new", "from ..tripp.plot import figures", "imports tripp"),
        ("unity.new", "importlib.import_module('candlewick.chi2.plot')", "imports chi2"),
        ("data.new", "from candlewick import plan", "imports plan"),
        ("plan", "from snakemake.io import expand", "imports Snakemake"),
        ("data.reader", "from candlewick.data.load import load", "a cycle"),
        ("stray", "", "no place in LAYERS"),
    ],
)
def test_a_planted_fault_is_found(library, module, source, complaint):
    sound = dict.fromkeys(library, "") | {"candlewick.data.load": "from . import reader"}
    (found,) = violations(sound | {f"candlewick.{module}": source})
    assert complaint in found
