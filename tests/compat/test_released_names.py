"""Every public module, name and argument of each release is still there."""

import ast
import inspect
import subprocess
import sys
from functools import reduce
from importlib import import_module

import pytest
from beams_support import TOY
from builders import catalogue_rows, table_of

from candlewick._compat.table import MODULES, NAMES
from candlewick.pipeline.in_process import Job

pytestmark = pytest.mark.filterwarnings("ignore:candlewick.:DeprecationWarning")


def released_sources(release):
    """Module -> its source."""
    for path in (release / "workflow/candlewick").rglob("*.py"):
        if path.stem != "__main__":
            module = ".".join(path.relative_to(release / "workflow").with_suffix("").parts)
            yield module.removesuffix(".__init__"), path.read_bytes()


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


def test_every_released_name_takes_its_arguments(release):
    sources = dict(released_sources(release))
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
        ("from candlewick.config import Name", "config.analysis.Name"),
        ("from candlewick.selection.weights import Verdict", "selection.weights.WeightChecks"),
    ],
)
def test_an_old_name_warns_its_user_of_the_new_one(statement, new):
    done = subprocess.run([sys.executable, "-c", statement], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert f"is now candlewick.{new}\n" in done.stderr


def test_the_released_ways_to_further_fits_still_give_their_results(compiled):
    from candlewick import cases, config, methods
    from candlewick.beams import ensemble, options
    from candlewick.config_unity import Case
    from candlewick.inference.options import Sampler

    case = Case.of(methods.options("unity", {}), {"model": "tripp"}, "variants.classic")
    table = table_of(catalogue_rows(40))
    posterior = cases.Fitter(table, {"tripp": compiled("tripp")}, Sampler(chains=2), 1)(case)
    assert cases.describe(posterior)["omega_m"] == posterior.run["metrics"]["profile"][1]

    sizes = options.Ensemble(draws=5, comparisons=2)
    fits = ensemble.run(compiled("beams"), options.Toy(), options.Beams(**TOY), sizes, 1, [3, 4])
    assert list(fits["draw"]) == [3, 4]

    analysis = {"dataset": "des_dovekie", "model": "beams", "variants": {"v": {"estimator": "cut"}}}
    parsed = config.Config.model_validate({"analyses": {"a": analysis}}).analyses["a"]
    assert isinstance(parsed, config.BeamsAnalysis) and parsed.fits()["v"].estimator == "cut"


def test_the_released_plans_still_answer_a_users_rules():
    from candlewick.plan import Plan
    from candlewick.plan_beams import BeamsPlan
    from candlewick.plan_unity import UnityPlan

    toy = {"dataset": "toy", "model": "beams", "options": TOY, "ensemble": {"draws": 30}}
    varied = {"dataset": "pantheonplus", "model": "unity", "variants": {"v": {"model": "tripp"}}}
    datasets = {"toy": {"simulator": "beams_toy"}}
    plan = Plan({"engine": "stanli", "datasets": datasets, "analyses": {"b": toy, "u": varied}})
    beams, unity = BeamsPlan(plan), UnityPlan(plan)
    parts = range(len(beams.ensemble_parts(Job(analysis="b"))))
    assert sorted(n for i in parts for n in beams.draws(Job(analysis="b", part=i))) == [*range(30)]
    assert (beams.analyses, unity.varied) == ("b", "u")
    assert list(unity.models(Job(analysis="u", variant="v"))) == ["tripp"]
    assert list(unity.cases(Job(analysis="u"))) == ["main"]
