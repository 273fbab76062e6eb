"""Distances to new light curves, for both `candlewick predict` and `cw.predict`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.options import LightCurveFiles
from candlewick.errors import InputError, count, some
from candlewick.models.nir.ingest import Purpose
from candlewick.models.nir.options import PAPER_SETTINGS, Nir
from candlewick.models.nir.reading import Inputs
from candlewick.models.nir.sample import WHOLE, Ingested, redshift_at
from candlewick.models.nir.trained import Trained, fitted_dates
from candlewick.reporting.marks import WARNING

Say = Callable[[str], None]


def load(place: PathLike, say: Say) -> Trained:
    trained = Trained.read(place)
    if not trained.converged:
        say(f"{WARNING}the training in {place} has NOT CONVERGED; do not use these numbers.")
    if trained.options.hyperprior == "paper":
        say(f"{WARNING if trained.early else ''}{PAPER_SETTINGS}.")
    return trained


def _with_filters(trained: Trained, filters: Mapping[str, Any]) -> Trained:
    """Knowing these labels too. They are given as for the option `filters`."""
    added = Nir.parse({"filters": filters}, "predict")
    options = trained.options.model_copy(
        update={"filters": trained.options.filters | added.filters}
    )
    curves = trained.spectra.with_filters(added.own_curves()).curves
    for name, band in options.bands.items():
        before, after = (one.rest_filter(name, "") for one in (trained.options, options))
        if before and not np.array_equal(trained.spectra.curves[before], curves[after]):
            raise InputError(
                f"predict: filters.{band.rest_filter}: the model converts every camera to the "
                "filter of this name, so it cannot change. Give your filter another label."
            )
    return replace(trained, options=options, spectra=replace(trained.spectra, curves=curves))


def _ingest(trained: Trained, inputs: Inputs) -> Ingested:
    """Reads new light curves with the cuts and corrections of the training set."""
    predictor = trained.predictor
    bands = {name: trained.options.bands[name] for name in predictor.layout.bands}
    options = trained.options.model_copy(update={"bands": bands})
    purpose = Purpose(training=False)
    found = inputs.read(options, trained.spectra, purpose)
    if found.observations.photometry and not predictor.templates:
        raise InputError(
            f"{inputs.listing.curves[0]}: holds photometry, but the model was trained on fitted "
            "parameters and has no templates. Train it with a `template_table`, or give fitted "
            "parameters."
        )
    # The date and the redshift decide which points are used, and their K-corrections.
    may_guess = bool(found.observations.photometry) and not trained.early
    at_rest = set(found.metadata["name"][(found.metadata["z_hel"] == 0) & may_guess])
    # A first distance is off by the K-correction itself, so a redshift takes two rounds.
    for rough in (at_rest | found.observations.undated, at_rest):
        if len(rows := np.flatnonzero(found.metadata["name"].isin(rough))):
            seen = found.observations.take(rows)
            fits = predictor.predict(seen, trained.seed).set_index("name")
            known = found.metadata.iloc[rows].set_index("name")
            purpose.dates.update(zip(seen.names, fitted_dates(known, fits), strict=True))
            z = dict(zip(seen.names, redshift_at(fits["mu"].to_numpy(), options), strict=True))
            purpose.redshifts.update({name: z[name] for name in at_rest & z.keys()})
            found = inputs.read(options, trained.spectra, purpose)
    return found


def _say_left_out(found: Ingested, say: Say) -> None:
    """Raises if that is everything."""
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


def distances(
    place: PathLike, settings: Mapping[str, Any], say: Say, plots: PathLike | None = None
) -> pd.DataFrame:
    """From the model in `place`. `settings` are the keys of a dataset, and the option `filters`."""
    dataset = dict(settings)
    trained = _with_filters(load(place, say), dataset.pop("filters", None) or {})
    found = _ingest(trained, Inputs(LightCurveFiles.parse(dataset, "predict")))
    for remark in found.remarks:
        say(remark)
    _say_left_out(found, say)
    seen, predictor = found.observations, trained.predictor
    table = predictor.predict(seen, trained.seed)
    if not predictor.outliers:
        table["p_normal"] = predictor.with_outliers().predict(seen, trained.seed)["p_normal"]
    table.insert(5, "bands", seen.band_lists(predictor.layout.bands))
    table.insert(6, "n_points", seen.n_points())
    table.insert(7, "t_bmax", fitted_dates(found.metadata, table))
    table = trained.limits.judge(table)
    for row in table[table["reliable"] == 0].to_dict("records"):
        doubts = " and ".join(trained.limits.doubts(row))
        say(f"{WARNING}the distance of {row['name']} is not reliable: it has {doubts}")
    if plots is not None:
        from candlewick.models.nir.plot import save_fits  # Matplotlib is slow to load

        save_fits(trained, seen, table, plots)
    return table
