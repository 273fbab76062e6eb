"""The models that Candlewick knows: its own, and those of other installed packages.

The config's schema, the command line's choices, calibration and the engines' tests follow from it.
"""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from candlewick.errors import InputError
from candlewick.models.method import Method, Simulator, TableMethod

PACKAGES = (
    "unity_dust",
    "chi2",
    "beams",
    "nir",
    "bayesn",
    "unity",
    "tripp",
    "selection_toys",
)
ENTRY_POINTS = "candlewick.models"


@cache
def _known() -> dict[str, Method[Any]]:
    found: dict[str, Method[Any]] = {}
    for package in PACKAGES:
        _add(found, import_module(f"candlewick.models.{package}.method").METHOD)
    for entry in entry_points(group=ENTRY_POINTS):
        _add(found, entry.load())
    return found


def _add(known: dict[str, Method[Any]], method: Method[Any]) -> None:
    if isinstance(method, type) or not isinstance(method, Method):
        raise InputError(
            f"{method!r} is not a model. Give an instance of a subclass of candlewick.TableMethod "
            "that sets `name`, `options` and `data`."
        )
    if method.name in known and type(known[method.name]).__module__ != type(method).__module__:
        raise InputError(f"there is already a model called {method.name}. Choose another name.")
    known[method.name] = method


def register(method: Method[Any]) -> None:
    """Add a model of your own, for this process.

    The workflow's jobs are other processes. For them, install a package that names the model
    under the entry point group ``candlewick.models``.

    Parameters
    ----------
    method
        An instance of a subclass of `TableMethod`.

    Examples
    --------
    >>> from candlewick.models.chi2.method import Chi2Method
    >>> class Mine(Chi2Method):
    ...     name = "mine"
    ...     program = Chi2Method().program
    >>> cw.register(Mine())
    >>> cw.fit("distances.csv", model="mine").summary["model"]
    'mine'
    """
    _add(_known(), method)


def methods() -> Mapping[str, Method[Any]]:
    return _known()


def get(name: str) -> Method[Any]:
    if name not in _known():
        raise InputError(f"there is no model {name!r}. Use one of {', '.join(_known())}.")
    return _known()[name]


def of_table(name: str) -> TableMethod[Any]:
    if not isinstance(method := get(name), TableMethod):
        raise InputError(f"the model {name} does not fit a catalogue or a table of distances.")
    return method


def simulators() -> dict[str, Simulator]:
    """The value of `simulator:` -> what has it, which is a model for all but `survey`."""
    makers: list[Simulator] = [
        import_module("candlewick.survey.method").SIMULATOR,
        *_known().values(),
    ]
    return {name: maker for maker in makers for name in maker.simulators}
