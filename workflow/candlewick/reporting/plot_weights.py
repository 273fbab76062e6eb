"""The figure of a reweighted posterior: its weights, and how far they moved it."""

import pandas as pd
from matplotlib.figure import Figure

from candlewick.reporting import theme
from candlewick.reporting.figures import Captioned
from candlewick.reporting.result import Result

LARGEST = 6  # elements of vectors that are shown beside the scalars


def weights(result: Result) -> Captioned:
    metrics = result.summary["metrics"]
    logs = pd.read_csv(result.folder / "weights.csv")["log_weight"]
    figure = Figure(figsize=(theme.WIDTH, 3.8))
    left, right = figure.subplots(1, 2)
    left.hist(logs - logs.mean(), 40)
    left.set(xlabel="Log weight, less its mean", ylabel="Draws")
    if metrics["corrected"]:
        moves = pd.Series({name: one["in_sd"] for name, one in metrics["shifts"].items()})
        is_element = moves.index.str.endswith("]")
        shown = [*moves.index[~is_element], *moves[is_element].abs().nlargest(LARGEST).index]
        right.barh(range(len(shown)), moves[shown], tick_label=list(map(theme.label, shown)))
        right.axvline(0, color="0.15", linewidth=0.8)
        right.set(xlabel="Shift of the mean (sd)", ylim=(len(shown) - 0.4, -0.6))
    else:
        right.text(0.5, 0.5, "NOT CORRECTED:\nthe weights are unreliable", ha="center", va="center")
        right.set_axis_off()
    return Captioned(
        "reweighting",
        figure,
        f"Importance weights for the exact efficiency, with {metrics['ess']:.0f} effective "
        f"draws and a Monte Carlo noise of {metrics['log_weight_noise']:.2g}; and how far the "
        "correction moved the scalar parameters and the most affected of the others.",
    )
