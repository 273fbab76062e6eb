"""The figure of a study that leaves out one sample at a time."""

from collections.abc import Iterator

import pandas as pd

from candlewick.reporting import theme
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned

MOST_PANELS = 4


def leave_one_out(result: Result) -> Iterator[Captioned]:
    rows = pd.DataFrame(result.summary["metrics"]["leave_one_out"].values())
    parameters = result.summary["parameters"]
    names = [name for name in parameters if f"{name}_shift" in rows][:MOST_PANELS]
    if not names:  # as with distances in bins
        return
    figure, axes = theme.row(1.1 + 0.24 * len(rows), len(names), sharey=True)
    for axis, name in zip(axes, names, strict=True):
        shift, error = rows[[f"{name}_shift", f"{name}_shift_err"]].to_numpy(float).T
        axis.axvspan(-parameters[name]["sd"], parameters[name]["sd"], color="0.92", zorder=0)
        axis.axvline(0, **theme.RULE)
        axis.errorbar(shift, range(len(rows)), xerr=error, fmt="o")
        axis.set(xlabel=f"Shift in {theme.label(name)}")
        axis.locator_params("x", nbins=4)
    notes = ["" if converged else " (NO SOUND FIT)" for converged in rows["converged"]]
    theme.name_rows(axes[0], list(rows["name"].map(theme.text) + notes))
    yield Captioned(
        "leave_one_out",
        figure,
        "How far each estimate shifts when one sample is left out. A bar is the shift that chance "
        "alone would give, at one sigma. The grey band is the error of the main fit.",
    )
