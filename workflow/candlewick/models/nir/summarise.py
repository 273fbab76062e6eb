"""The content of a near-infrared analysis's `summary.json` and of its folder of tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.errors import count, some
from candlewick.inference.posterior import Posterior
from candlewick.models.nir import scores
from candlewick.models.nir import tables as comparison
from candlewick.models.nir.cross_validation import Replicate
from candlewick.models.nir.hubble_constant import add_hubble_constant
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.inputs.sample import Observations
from candlewick.models.nir.options import EXTENSIONS, PAPER_SETTINGS, Nir
from candlewick.models.nir.predictor import JUDGED, Predictor
from candlewick.models.nir.scores import expected_precision, precision_table
from candlewick.models.nir.tables import Tables, paper_tables, write_tables
from candlewick.reporting import csv_text
from candlewick.reporting.headline import warnings_among
from candlewick.reporting.summary import describe, provenance, with_note

_OUTLIER = 0.5  # the p_outlier above which a supernova is listed


@dataclass(frozen=True)
class Results:
    supernovae: pd.DataFrame
    held_out: pd.DataFrame  # every prediction of every replicate
    metrics: dict[str, Any]
    remarks: tuple[str, ...]


def _template_metrics(
    seen: Observations, predictor: Predictor, supernovae: pd.DataFrame
) -> dict[str, float]:
    metrics = {}
    if "t_shift" in supernovae:
        seen = seen.shifted(supernovae["t_shift"].to_numpy())
    for band, template in predictor.templates.items():
        if template.residuals:
            for key in ("sd", "days", "jitter"):
                metrics[f"residual_{key}_{band}"] = getattr(template.residuals, key)
        if template.kind == "flirt":
            for name, phase in zip(("trough", "second_peak"), template.flirt.features, strict=True):
                metrics[f"{name}_phase_{band}"] = phase
                metrics[f"{name}_mag_{band}"] = float(template.curve(np.array(phase)))
        if (points := seen.photometry.get(band)) is not None:
            phi = supernovae[list(predictor.layout.apparent)].to_numpy()[points.owner]
            misfit = points.mag - predictor.light_curve(band, points.phase, phi)
            metrics[f"residual_rms_{band}"] = np.average(misfit**2, weights=points.weight) ** 0.5
            metrics[f"chi2_per_point_{band}"] = np.mean(misfit**2 * points.weight)
            if template.kind == "flirt":  # the scatter that the shapes remove (Fig. 5)
                fiducial = np.where(predictor.layout.grey, phi, 1.0)
                misfit = points.mag - predictor.light_curve(band, points.phase, fiducial)
                variance = np.average(misfit**2, weights=points.weight)
                metrics[f"fiducial_rms_{band}"] = variance**0.5
    return metrics


def _score(rows: pd.DataFrame, held_out: pd.DataFrame, cut: bool = False) -> dict[str, float]:
    """With `cut`, a distance counts only if the model that gave it called it reliable."""
    truth = rows[["name", "mu_z", "mu_z_err"]]
    again = truth.assign(mu=rows["mu_resub"], mu_err=rows["mu_resub_err"])
    held_out = held_out.merge(truth, on="name")
    if not cut:
        return scores.score(again, held_out)
    share = held_out.groupby("name")["reliable"].mean() if len(held_out) else rows["reliable"]
    found = scores.score(again[rows["reliable"] == 1], held_out[held_out["reliable"] == 1])
    return found | {"share": share.mean()}


def outliers_among(supernovae: pd.DataFrame) -> pd.DataFrame:
    """Those that are more likely outliers than not, the most certain first."""
    found = supernovae[supernovae["p_outlier"] > _OUTLIER]
    found = found.assign(residual=found["mu_resub"] - found["mu_z"])
    columns = ["name", "sample", "p_outlier", "residual", *JUDGED]
    return found[columns].sort_values("p_outlier", ascending=False)


def _replicate_remarks(replicates: Sequence[Replicate]) -> list[str]:
    remarks = []
    if failed := [i for i, one in enumerate(replicates, 1) if one.failure]:
        why = replicates[failed[0] - 1].failure
        remarks.append(f"bootstrap set {some(failed)} could not be trained on. The first: {why}")
    if unsettled := [one.max_rhat for one in replicates if not (one.converged or one.failure)]:
        remarks.append(
            f"{count(len(unsettled), 'replicate')} of {len(replicates)} did not converge, with "
            f"R-hat up to {max(unsettled):.2f}; metrics.converged_only leaves them out"
        )
    return remarks


def option_remarks(options: Nir) -> list[str]:
    """The cost of each weaker method that the user named."""
    remarks = []
    if options.hyperprior == "paper":
        remarks.append(PAPER_SETTINGS)
    elif options.epsilon != Nir().epsilon:
        remarks.append("`epsilon` is not used, because it belongs to `hyperprior: paper`")
    if options.host_dust and options.hyperprior == "paper":
        remarks.append(
            "the paper's hyperprior rewards small dispersions, and so overestimates host dust; "
            "compare with `hyperprior: regression`"
        )
    if options.preset != "paper" and "stan" in (options.trainer, options.cross_validation.trainer):
        remarks.append(f"with `trainer: stan`, the model goes without {', '.join(EXTENSIONS)}")
    return remarks


def collect(
    prepared: Prepared,
    predictor: Predictor,
    supernovae: pd.DataFrame,
    replicates: Sequence[Replicate],
    options: Nir,
) -> Results:
    """Only here do predictions meet the redshifts of the supernovae that they are for."""
    parts = [
        r.predictions.assign(replicate=i, converged=r.converged)
        for i, r in enumerate(replicates, 1)
        if len(r.predictions)
    ]
    columns = {"replicate": int, "name": str, "mu": float, "mu_err": float, "converged": bool}
    if options.outliers:
        columns |= {"chi2_dof": float, "p_normal": float, "reliable": int}
    held_out = pd.concat(parts) if parts else pd.DataFrame(columns=list(columns))
    held_out = held_out[list(columns)].astype(columns)
    in_flow = supernovae["z"] * SPEED_OF_LIGHT > options.cross_validation.min_velocity
    supernovae = supernovae.join(scores.pool_predictions(held_out), on="name")
    supernovae = supernovae.assign(
        n_pred=supernovae["n_pred"].fillna(0).astype(int), hubble_flow=in_flow
    )

    flow = supernovae[in_flow]
    metrics: dict[str, Any] = _score(flow, held_out)
    if options.outliers:
        metrics["reliable"] = _score(flow, held_out, cut=True)
        cuts = options.cross_validation.selection
        chosen = (flow["z"] > cuts.min_z) & ~(flow["first_phase"] > cuts.latest_start)
        metrics["selected"] = _score(flow[chosen], held_out, cut=True)
        metrics["without_outliers"] = _score(flow[flow["p_outlier"] <= _OUTLIER], held_out)
        metrics["outliers"] = list(outliers_among(supernovae)["name"])
    if supernovae["sample"].nunique() > 1:
        groups = flow.groupby("sample")
        metrics["by_sample"] = {name: _score(rows, held_out) for name, rows in groups}
    if not held_out["converged"].all():
        metrics["converged_only"] = _score(flow, held_out[held_out["converged"]])
    metrics["replicates"] = sum(not one.failure for one in replicates)
    metrics["replicates_converged"] = sum(one.converged for one in replicates)
    layout = predictor.layout
    peaks = layout.apparent[: len(layout.bands)]
    for peak in peaks:
        metrics[f"precision_{peak}"] = expected_precision(predictor, [peak])
    if rises := [f"r_over_beta_{band}" for band in layout.flirt_bands]:
        metrics["precision_with_rise"] = expected_precision(predictor, [*peaks, *rises])
    metrics["precision_all"] = expected_precision(predictor, layout.apparent)
    metrics |= _template_metrics(prepared.sample.observations, predictor, supernovae)

    remarks = [*prepared.remarks, *_replicate_remarks(replicates)]
    if unsettled := [band for band, one in predictor.templates.items() if not one.converged]:
        remarks.append(
            f"the FLIRT template of {some(unsettled)} was still changing when it stopped"
        )
    if found := metrics.get("outliers"):
        listed = count(len(found), "supernova is an outlier", "supernovae are outliers")
        remarks.append(f"{listed}, as tables/outliers.csv shows: {some(found)}")
    remarks += option_remarks(options)
    if in_flow.sum() < 2:
        remarks.append("too few supernovae are beyond `min_velocity` to measure an error")
    return Results(supernovae, held_out, metrics, tuple(remarks))


def summarise(
    prepared: Prepared,
    predictor: Predictor,
    posterior: Posterior,
    results: Results,
    settings: Mapping[str, Any],
) -> tuple[dict[str, Any], Tables]:
    supernovae, origin = results.supernovae, prepared.origin
    tables = paper_tables(supernovae, predictor)
    tables["precision"] = precision_table(predictor), None
    tables["predictions"] = results.held_out, None
    if predictor.outliers:
        tables["outliers"] = outliers_among(supernovae), None
    metrics = dict(results.metrics)
    # Table 3 quotes the modes of the dispersions and correlations.
    estimates = tables["table3_population"][0].set_index("parameter")["estimate"]
    metrics["modes"] = estimates[~estimates.index.str.startswith("mean_")].to_dict()
    draws = predictor.population.named(predictor.layout)
    if correlations := predictor.layout.correlations:
        metrics["p_positive"] = {key: (draws[key] > 0).mean() for key in correlations}
    if "truth" in origin:
        metrics["truth"] = origin["truth"]
    elif distances := comparison.distances_beside_paper(supernovae):
        metrics["table4"] = distances
    if "truth" not in origin and prepared.sample.observations.photometry:
        metrics |= comparison.templates_beside_paper(predictor.templates)
        if len(fits := comparison.fits_beside_paper(supernovae)):
            tables["table2_comparison"] = fits, None
            metrics["table2"] = comparison.median_differences(fits)
        if errors := comparison.example_errors(supernovae):
            metrics["beta_J_err"] = errors
    trainer = settings["options"]["trainer"]
    summary = {
        "model": settings["model"],
        "engine": settings["engine"] if trainer == "stan" else trainer,
        "n_supernovae": len(supernovae),
        **describe(posterior),
        "metrics": metrics,
        "data": {"points": supernovae["n_points"].sum(), "credit": origin["credit"]},
        "remarks": with_note(settings, results.remarks),
        "warnings": warnings_among(results.remarks),
        "provenance": provenance(settings, posterior.run["versions"], origin["inputs"]),
    }
    return summary, tables


def write_outputs(
    prepared: Prepared,
    predictor: Predictor,
    posterior: Posterior,
    fits: pd.DataFrame,
    replicates: Sequence[Replicate],
    settings: Mapping[str, Any],
    folder: Path,
) -> dict[str, Any]:
    results = collect(prepared, predictor, fits, replicates, Nir(**settings["options"]))
    summary, tables = summarise(prepared, predictor, posterior, results, settings)
    if prepared.calibrators:
        rows = add_hubble_constant(summary, prepared.calibrators, predictor, settings)
        tables["calibrators"] = rows, None
    write_tables(folder / "tables", tables)
    csv_text.write(results.supernovae, folder / "supernovae.csv")
    files.write_json(folder / "summary.json", summary)
    return summary
