"""What the console says about a finished analysis."""

from collections.abc import Mapping
from typing import Any

from candlewick.core.wording import some
from candlewick.cosmology import BOUNDS
from candlewick.reporting.numbers import with_error


def estimates(summary: Mapping[str, Any]) -> list[str]:
    """The cosmological parameters, or else the first few of whatever was fitted."""
    parameters = summary["parameters"]
    names = [name for name in parameters if name in BOUNDS] or list(parameters)[:3]
    found = [f"{k} = {with_error(parameters[k]['mean'], parameters[k]['sd'])}" for k in names]
    return [*found, "BLINDED"] if summary.get("blinded") else found


def headline(name: str, summary: Mapping[str, Any]) -> str:
    line = f"{name}: {', '.join(estimates(summary))} from {summary['n_supernovae']} supernovae"
    if summary["diagnostics"]["converged"]:
        return f"{line} (converged)"
    return (
        f"{line}\n*** WARNING: {name} has NOT CONVERGED; do not use these numbers. ***\n"
        f"    {some(summary['diagnostics']['problems'], 3)}\n"
        "    Unless that names a cure, raise sampler.draws or sampler.max_extensions,\n"
        "    or simplify the model."
    )
