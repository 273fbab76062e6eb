"""Every public module, name and argument of each release is still there."""

import ast
import inspect
import io
import subprocess
import sys
import tarfile
from functools import reduce
from importlib import import_module

import pytest

from candlewick._compat.table import MODULES, NAMES
from candlewick.core.paths import ROOT

RELEASES = ["a44a2bb"]
pytestmark = pytest.mark.filterwarnings("ignore:candlewick.:DeprecationWarning")


def released_sources(commit):
    """Module -> its source at that commit."""
    done = subprocess.run(
        ["git", "-C", ROOT, "archive", f"{commit}:workflow", "candlewick"], capture_output=True
    )
    if done.returncode:
        pytest.skip(f"this copy has no git history back to {commit}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        for member in archive:
            if member.name.endswith(".py") and "__main__" not in member.name:
                module = member.name.removesuffix(".py").removesuffix("/__init__")
                yield module.replace("/", "."), archive.extractfile(member).read()


def public(body, prefix=""):
    """Dotted name -> its arguments, or None for a class or a constant."""
    for node in body:
        if isinstance(node, ast.Assign | ast.AnnAssign) and not prefix:
            for target in getattr(node, "targets", None) or [node.target]:
                names = (one.id for one in ast.walk(target) if isinstance(one, ast.Name))
                yield from ((name, None) for name in names if name[0] != "_")
        elif isinstance(node, ast.ClassDef) and node.name[0] != "_":
            yield node.name, None
            yield from public(node.body, f"{node.name}.")
        elif isinstance(node, ast.FunctionDef) and node.name[0] != "_":
            yield prefix + node.name, node.args


def faults(module, name, arguments):
    try:
        found = reduce(getattr, name.split("."), import_module(module))
    except (ImportError, AttributeError):
        yield "is gone"
        return
    if arguments is None or not callable(found):
        return
    now = inspect.signature(found).parameters
    now = {key: value for key, value in now.items() if key not in ("self", "cls")}
    then = [one.arg for one in arguments.args if one.arg not in ("self", "cls")]
    if list(now)[: len(then)] != then:
        yield f"took {then}, and now takes {list(now)}"
    needed = then[: len(then) - len(arguments.defaults)]
    for key, one in now.items():
        is_named = one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        if is_named and one.default is one.empty and key not in needed:
            yield f"now needs {key}"


@pytest.mark.parametrize("commit", RELEASES)
def test_every_released_name_takes_its_arguments(commit):
    sources = dict(released_sources(commit))
    names = [
        (module, *entry)
        for module, source in sources.items()
        for entry in public(ast.parse(source).body)
    ]
    assert len(names) > 800
    assert all(map(import_module, sources))
    assert [f"{entry[0]}.{entry[1]} {fault}" for entry in names for fault in faults(*entry)] == []


def test_the_table_leads_only_to_what_exists():
    for new in MODULES.values():
        assert import_module(f"candlewick.{new}").__file__
    for new in NAMES.values():
        module, name = new.split(":")
        assert name in vars(import_module(f"candlewick.{module}"))


@pytest.mark.parametrize(
    ("statement", "new"),
    [
        ("from candlewick import seeds; seeds.derive(1)", "core.seeds"),
        ("import candlewick.unity.strays as s; s.probabilities", "models.unity.non_ia"),
        ("from candlewick.files import *; write_json", "core.files"),
        ("from candlewick.config import Config", "config.schema.Config"),
        ("from candlewick.selection.weights import Verdict", "selection.weights.WeightChecks"),
    ],
)
def test_an_old_name_warns_its_user_of_the_new_one(statement, new):
    done = subprocess.run([sys.executable, "-c", statement], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"is now candlewick.{new}\n" in done.stderr
