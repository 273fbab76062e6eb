"""What the console says about a finished analysis."""

from collections.abc import Iterable, Mapping
from typing import Any

from candlewick.cosmology import BOUNDS
from candlewick.errors import count, some
from candlewick.reporting import marks
from candlewick.reporting.numbers import with_error

WARNING = "WARNING: "


def estimates(summary: Mapping[str, Any]) -> list[str]:
    """The cosmological parameters, or else the first few of whatever was fitted."""
    parameters = summary["parameters"]
    names = [name for name in parameters if name in (*BOUNDS, "H0")] or list(parameters)[:3]
    found = [f"{k} = {with_error(parameters[k]['mean'], parameters[k]['sd'])}" for k in names]
    if "probes" in (metrics := summary.get("metrics", {})) and "lcdm_sigma" in metrics:
        found.append(f"{metrics['lcdm_sigma']:.1f} sigma from flat LCDM")
    return found


def warnings_among(remarks: Iterable[str]) -> list[str]:
    """The remarks that cast doubt on a result, without their mark."""
    marked = (remark for remark in remarks if remark.startswith(WARNING))
    return list(dict.fromkeys(remark.removeprefix(WARNING) for remark in marked))


def warnings(summary: Mapping[str, Any]) -> list[str]:
    """A summary of an earlier release has them only among its remarks."""
    found = [*summary.get("warnings", ()), *warnings_among(summary.get("remarks", ()))]
    return list(dict.fromkeys(found))


def headline(name: str, summary: Mapping[str, Any]) -> str:
    noted = f" ({'; '.join(found)})" if (found := marks.of(summary)) else ""
    values = ", ".join(estimates(summary))
    line = f"{name}: {values}{noted} from {summary['n_supernovae']} supernovae"
    doubts = warnings(summary)
    listed = "".join(f"\n*** {WARNING}{doubt}" for doubt in doubts)
    if summary["diagnostics"]["converged"]:
        but = f", with {count(len(doubts), 'warning')}" if doubts else ""
        return f"{line} (converged{but}){listed}"
    return (
        f"{line}\n*** WARNING: {name} has NOT CONVERGED; do not use these numbers. ***\n"
        f"    {some(summary['diagnostics']['problems'], 3)}\n"
        "    Unless that names a cure, raise sampler.draws or sampler.max_extensions,\n"
        f"    or simplify the model.{listed}"
    )
