"""The figure of `validate`: the bias of distance, and of each cosmological parameter."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from candlewick.reporting import csv_text, theme
from candlewick.reporting.numbers import with_error
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned


def validation(result: Result) -> Captioned:
    metrics = result.summary["metrics"]["validation"]
    fits = csv_text.read(result.folder / "validation.csv", text=["failure"])
    fits, biases = fits.dropna(subset="mu_bias_1"), metrics["parameters"]
    figure = Figure(figsize=(theme.WIDTH, 3.0 + 2.1 * bool(biases)))
    grid = figure.add_gridspec(
        1 + bool(biases), len(biases) or 1, height_ratios=[3, 2][: 1 + bool(biases)]
    )
    _distances(figure.add_subplot(grid[0, :]), pd.DataFrame(metrics["distances"]).T, fits)
    caption = (
        f"Fitted less true distances in {len(fits)} simulated surveys (grey), and their mean with "
        "its standard error (blue). Only differences between redshifts have meaning."
    )
    for place, (name, one) in enumerate(biases.items()):
        axis = figure.add_subplot(grid[1, place])
        axis.hist(fits[name] - fits[f"{name}_truth"], max(8, len(fits) // 4), color="0.8")
        axis.axvspan(*(one["bias"] + one["bias_err"] * np.array([-1, 1])), alpha=0.4, linewidth=0)
        axis.axvline(one["bias"], color=theme.BLUE)
        axis.axvline(0, **theme.RULE)
        shown = with_error(one["bias"], one["bias_err"]).replace("-", "\N{MINUS SIGN}")
        axis.set(xlabel=f"Fitted less true {theme.label(name)}", title=f"Bias {shown}")
        axis.set(ylabel="" if place else "Surveys")
        axis.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    caption += " Below is the same for the cosmology." * bool(biases)
    caption += " The result is corrected for the blue line." * metrics["corrected"]
    return Captioned("validation", figure, caption)


def _distances(axis: Axes, bias: pd.DataFrame, fits: pd.DataFrame) -> None:
    each = fits[[f"mu_bias_{number}" for number in bias.index]].to_numpy().T
    axis.plot(bias["z"], each, color="0.8", linewidth=0.5, zorder=0)
    axis.errorbar(bias["z"], bias["bias"], bias["bias_err"], fmt="o-", color=theme.BLUE)
    axis.axhline(0, **theme.RULE)
    # The last redshift may have few supernovae, whose scatter would hide the rest.
    reach = max(
        np.quantile(np.abs(each), 0.95), 1.15 * (bias["bias"].abs() + bias["bias_err"]).max()
    )
    axis.set(xlabel="Redshift $z$", ylabel=r"Bias of $\mu$ (mag)", ylim=(-reach, reach))
