"""Candlewick: Bayesian Type Ia supernova cosmology.

The public API is what this module exports and the manual documents. Each name is loaded on first
use, so importing the package costs nothing, and starts no thread of a numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from candlewick.api.bayesn import BayesnFits, bayesn
    from candlewick.api.fitting import fit
    from candlewick.api.prediction import predict
    from candlewick.api.results import Result, open
    from candlewick.api.salt import SaltFits, salt
    from candlewick.api.tables import combine, dataset, read, simulate
    from candlewick.core.options import Options
    from candlewick.data.table import Table
    from candlewick.errors import InputError
    from candlewick.inference.problem import Problem, Start
    from candlewick.models.method import TableMethod
    from candlewick.models.registry import register

__version__ = "0.1.0"
__all__ = [
    "BayesnFits", "InputError", "Options", "Problem", "Result", "SaltFits", "Start", "Table",
    "TableMethod", "bayesn", "combine", "dataset", "fit", "open", "predict", "read", "register",
    "salt", "simulate",
]  # fmt: skip

_HOMES = {
    "api.bayesn": ["BayesnFits", "bayesn"],
    "api.fitting": ["fit"],
    "api.prediction": ["predict"],
    "api.results": ["Result", "open"],
    "api.salt": ["SaltFits", "salt"],
    "api.tables": ["combine", "dataset", "read", "simulate"],
    "core.options": ["Options"],
    "data.table": ["Table"],
    "errors": ["InputError"],
    "inference.problem": ["Problem", "Start"],
    "models.method": ["TableMethod"],
    "models.registry": ["register"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
