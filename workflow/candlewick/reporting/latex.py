"""A result's parameters as a LaTeX table, which needs no package."""

from collections.abc import Mapping, Sequence
from typing import Any

from candlewick.errors import InputError, some
from candlewick.reporting import marks, symbols
from candlewick.reporting.numbers import decimals
from candlewick.reporting.summary import data_name

_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", "\n": " "}
    | {sign: f"${sign}$" for sign in "<>|"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # which the end of the last row would take as its own
)


def text(users: object) -> str:
    return str(users).translate(_ESCAPES)


def table(summary: Mapping[str, Any], names: Sequence[str] | None = None) -> str:
    """By default of the parameters that are no elements of a vector or of a matrix."""
    known = summary["parameters"]
    if names is None:
        names = [name for name in known if "[" not in name and not name.startswith("rho_")]
    if stray := [name for name in names if name not in known]:
        raise InputError(f"this result has no parameter {stray[0]!r}. Use {some(known, 30)}.")
    notes = marks.of(summary) + ["NOT CONVERGED"] * (not summary["diagnostics"]["converged"])
    caption = (
        f"Medians and central 68% intervals, by {summary['model']} from "
        f"{summary['n_supernovae']} supernovae. Data: {data_name(summary)}."
    )
    marked = [rf"\multicolumn{{3}}{{c}}{{\textbf{{{'; '.join(notes)}}}}} \\"] if notes else []
    lines = [
        *(r"\begin{table}", r"\centering", rf"\caption{{{text(caption)}}}"),
        *(r"\renewcommand{\arraystretch}{1.3}", r"\begin{tabular}{lrl}", *marked, r"\hline"),
        *(r"Parameter & Value & Meaning \\", r"\hline"),
        *(_row(name, known[name]) for name in names),
        *(r"\hline", r"\end{tabular}", r"\end{table}"),
    ]
    return "\n".join(lines) + "\n"


def _row(name: str, found: Mapping[str, float]) -> str:
    middle, n = found["median"], decimals((found["q84"] - found["q16"]) / 2)
    above, below = found["q84"] - middle, middle - found["q16"]
    value = f"${middle:.{n}f}^{{+{above:.{n}f}}}_{{-{below:.{n}f}}}$"
    if not (symbol := symbols.of(name)):
        return rf"{text(name)} & {value} & \\"
    element = f" ({text(symbol.element)})" if symbol.element else ""
    unit = f" ({symbol.unit})" if symbol.unit else ""
    return rf"${symbol.tex}${element} & {value} & {text(symbol.meaning + unit)} \\"
