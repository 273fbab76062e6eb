"""What `candlewick predict` does."""

from collections.abc import Callable, Sequence

import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import count, some
from candlewick.data.options import LightCurveFiles
from candlewick.errors import InputError
from candlewick.models.nir.inputs.ingest import WHOLE
from candlewick.models.nir.prediction.precision import expected_precision
from candlewick.models.nir.prediction.trained import Trained

Say = Callable[[str], None]


def load(place: PathLike, say: Say) -> Trained:
    trained = Trained.read(place)
    if not trained.converged:
        say(f"WARNING: the training in {place} has NOT CONVERGED; do not use these numbers.")
    if trained.options.hyperprior == "paper":
        say("trained under the paper's hyperprior, whose errors are too small for small samples")
    return trained


def distances(
    trained: Trained, given: Sequence[str], metadata: PathLike | None, say: Say
) -> pd.DataFrame:
    found = trained.ingest(LightCurveFiles(light_curves=list(given)).paths(), metadata)
    for remark in found.remarks:
        say(remark)
    whole = found.left_out["band"] == WHOLE
    for reason, own in found.left_out[~whole].groupby("reason", sort=False):
        points, bands = count(own["points"].sum(), "point"), some(own["band"].unique())
        say(f"left out {points} in {bands}: {reason}")
    for name, reason in found.left_out.loc[whole, ["name", "reason"]].to_numpy():
        say(f"no distance for {name}: {reason}")
    if not len(found.observations):
        raise InputError("no light curve could be used; the reasons are above.")
    return trained.predict(found)


def precisions(trained: Trained, subsets: Sequence[str]) -> pd.DataFrame:
    """Each subset is the names of some observables, separated by commas or spaces."""
    split = [subset.replace(",", " ").split() for subset in subsets]
    rows = [(" ".join(names), expected_precision(trained.predictor, names)) for names in split]
    return pd.DataFrame(rows, columns=["observed", "mu_err"])
