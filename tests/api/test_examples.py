"""Every public function is documented, and its example and the manual's do what they show."""

import doctest
import inspect
import re
from pathlib import Path

import bayesn_support
import pytest
import salt_support

import candlewick as cw
from candlewick.core.paths import ROOT

FUNCTIONS = {name: one for name in cw.__all__ if inspect.isfunction(one := getattr(cw, name))}
FUNCTIONS |= {
    f"Result.{name}": one
    for name, one in vars(cw.Result).items()
    if inspect.isfunction(one) and name[0] != "_"
}
SLOW = ("predict", "Result.save")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_described(name):
    text = inspect.getdoc(FUNCTIONS[name])
    for parameter in inspect.signature(FUNCTIONS[name]).parameters.keys() - {"self"}:
        assert re.search(rf"^\**{parameter}\n +\S", text, re.MULTILINE), parameter


@pytest.mark.filterwarnings("ignore:.*NOT CONVERGED")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW))
        for name in (*FUNCTIONS, "Result")
        if name != "open"  # it opens what `save` wrote
    ],
)
def test_the_example_runs(here, name):
    if name == "salt":
        salt_support.write_survey(here, 8)
    if name == "bayesn":
        bayesn_support.long_table(3, "gr").to_csv(here / "light_curves.csv", index=False)
    documented = [FUNCTIONS.get(name, cw.Result), *[cw.open] * (name == "Result.save")]
    text = "\n\n".join(map(inspect.getdoc, documented))
    example = doctest.DocTestParser().get_doctest(text, {"cw": cw, "Path": Path}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


def test_the_manual_lists_every_public_name():
    page = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in cw.__all__ if f"cw.{name}" not in page] == []
