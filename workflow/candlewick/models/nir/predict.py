"""What `candlewick predict` does."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.options import LightCurveFiles
from candlewick.errors import InputError, count, some
from candlewick.models.nir.inputs.ingest import WHOLE
from candlewick.models.nir.inputs.reading import Inputs
from candlewick.models.nir.options import PAPER_SETTINGS
from candlewick.models.nir.trained import Trained

Say = Callable[[str], None]


def load(place: PathLike, say: Say) -> Trained:
    trained = Trained.read(place)
    if not trained.converged:
        say(f"WARNING: the training in {place} has NOT CONVERGED; do not use these numbers.")
    if trained.options.hyperprior == "paper":
        say(f"{'WARNING: ' if trained.early else ''}{PAPER_SETTINGS}.")
    return trained


def distances(
    trained: Trained,
    given: Sequence[str],
    metadata: PathLike | None,
    say: Say,
    plots: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """`settings` are the keys of a dataset, such as `instrument`, and the option `filters`."""
    declared = dict(settings or {})
    trained = trained.with_filters(declared.pop("filters", None) or {})
    declared |= {"light_curves": list(given)} | ({"metadata": str(metadata)} if metadata else {})
    found = trained.ingest(Inputs.of(LightCurveFiles.parse(declared, "predict")))
    for remark in found.remarks:
        say(remark)
    whole = found.left_out["band"] == WHOLE
    for reason, own in found.left_out[~whole].groupby("reason", sort=False):
        points, bands = count(own["points"].sum(), "point"), some(own["band"].unique())
        say(f"left out {points} in {bands}: {reason}")
    lost = found.left_out.loc[whole, ["name", "reason"]].to_numpy()
    reasons = [f"no distance for {name}: {reason}" for name, reason in lost]
    if not len(found.observations):
        raise InputError("\n  ".join(["no light curve could be used.", *reasons]))
    for line in reasons:
        say(line)
    table = trained.predict(found)
    for row in table[table["reliable"] == 0].to_dict("records"):
        doubts = " and ".join(trained.limits.doubts(row))
        say(f"WARNING: the distance of {row['name']} is not reliable: it has {doubts}")
    if plots is not None:
        from candlewick.models.nir.plot_curves import save_fits  # Matplotlib is slow to load

        save_fits(trained, found.observations, table, plots)
    return table
