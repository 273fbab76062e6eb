"""The classes of the config, which were written out and are now made from the registry."""

from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

from pydantic import Discriminator

from candlewick.config.analysis import analysis_of
from candlewick.config.schema import simulated_by, whole_config
from candlewick.data.options import LightCurveFiles, Source
from candlewick.models import registry

_ANALYSES = {name: analysis_of(method) for name, method in registry.methods().items()}
_SIMULATIONS = {
    name: simulated_by(name, method.simulators[name])
    for name, method in registry.simulators().items()
}
_ANY_ANALYSIS: Any = reduce(or_, _ANALYSES.values())
_ANY_SIMULATION: Any = reduce(or_, _SIMULATIONS.values())

Config = whole_config()
Analysis: Any = Annotated[_ANY_ANALYSIS, Discriminator("model")]
UnityAnalysis = _ANALYSES["unity"]
SelectionAnalysis = _ANALYSES["selection"]
TrippAnalysis = _ANALYSES["tripp"]
Chi2Analysis = _ANALYSES["chi2"]
NirAnalysis = _ANALYSES["nir"]
BeamsAnalysis = _ANALYSES["beams"]

Simulation: Any = Annotated[_ANY_SIMULATION, Discriminator("simulator")]
Dataset = Source | LightCurveFiles | _ANY_SIMULATION
UnitySimulation = _SIMULATIONS["unity"]
NirSimulation = _SIMULATIONS["nir"]
BeamsSimulation = _SIMULATIONS["beams"]
ToySimulation = _SIMULATIONS["beams_toy"]
SelectionSimulation = _SIMULATIONS["selection"]

Calibrated = Literal["unity", "beams", "nir"]
