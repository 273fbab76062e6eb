"""A hook that is given lazily escapes the type checker, so its place and arguments are tested."""

import inspect
from pkgutil import resolve_name

import pytest

from candlewick.models import method, registry
from candlewick.pipeline import sources

PROTOCOLS = (
    method.TableMethod,
    method.Reweighted,
    method.Validated,
    method.OwnEnsemble,
    method.OwnStages,
)
HOOKS = [
    pytest.param(model, name, hook, id=f"{model.name}.{name}")
    for model in registry.methods().values()
    for name, hook in vars(type(model)).items()
    if isinstance(hook, method.Lazy)
]


@pytest.mark.parametrize(("model", "name", "hook"), HOOKS)
def test_it_takes_the_protocols_arguments_and_is_an_input_of_its_jobs(model, name, hook):
    declared = next(getattr(one, name) for one in PROTOCOLS if hasattr(one, name))
    function = resolve_name(hook.place)
    inspect.signature(function).bind(*list(inspect.signature(declared).parameters)[1:])
    assert inspect.getfile(function) in sources.hook_code(model, name)
