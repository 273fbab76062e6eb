"""The stage that turns a trained model and its replicates into the summary and the tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.errors import count, some
from candlewick.inference.posterior import Posterior
from candlewick.models.method import Finished
from candlewick.models.nir import scores, tables
from candlewick.models.nir.cross_validation import Replicate
from candlewick.models.nir.hubble_constant import measure
from candlewick.models.nir.options import EXTENSIONS, PAPER_SETTINGS, Nir
from candlewick.models.nir.sample import Observations, Prepared
from candlewick.models.nir.tables import OUTLIER
from candlewick.models.nir.trained import Predictor
from candlewick.reporting.summary import of_fit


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


def _held_out(replicates: Sequence[Replicate], options: Nir) -> pd.DataFrame:
    """Every prediction of every replicate."""
    parts = [
        one.predictions.assign(replicate=number, converged=one.converged)
        for number, one in enumerate(replicates, 1)
        if len(one.predictions)
    ]
    columns = {"replicate": int, "name": str, "mu": float, "mu_err": float, "converged": bool}
    if options.outliers:
        columns |= {"chi2_dof": float, "p_normal": float, "reliable": int}
    held_out = pd.concat(parts) if parts else pd.DataFrame(columns=list(columns))
    return held_out[list(columns)].astype(columns)


def error_metrics(supernovae: pd.DataFrame, held_out: pd.DataFrame, options: Nir) -> dict[str, Any]:
    """Only here do predictions meet the redshifts of the supernovae that they are for."""
    flow = supernovae[supernovae["hubble_flow"]]
    metrics: dict[str, Any] = _score(flow, held_out)
    if options.outliers:
        metrics["reliable"] = _score(flow, held_out, cut=True)
        cuts = options.cross_validation.selection
        chosen = (flow["z"] > cuts.min_z) & ~(flow["first_phase"] > cuts.latest_start)
        metrics["selected"] = _score(flow[chosen], held_out, cut=True)
        metrics["without_outliers"] = _score(flow[flow["p_outlier"] <= OUTLIER], held_out)
        metrics["outliers"] = list(tables.outliers_among(supernovae)["name"])
    if supernovae["sample"].nunique() > 1:
        groups = flow.groupby("sample")
        metrics["by_sample"] = {name: _score(rows, held_out) for name, rows in groups}
    if not held_out["converged"].all():
        metrics["converged_only"] = _score(flow, held_out[held_out["converged"]])
    return metrics


def _precision_metrics(predictor: Predictor) -> dict[str, float]:
    layout = predictor.layout
    subsets: dict[str, Sequence[str]] = {peak: [peak] for peak in layout.peaks}
    subsets |= {"with_rise": layout.peaks + layout.rises} if layout.rises else {}
    subsets |= {"all": layout.apparent}
    return {f"precision_{k}": scores.expected_precision(predictor, v) for k, v in subsets.items()}


def _population_metrics(predictor: Predictor, table3: pd.DataFrame) -> dict[str, Any]:
    estimates = table3.set_index("parameter")["estimate"]
    metrics = {"modes": estimates[~estimates.index.str.startswith("mean_")].to_dict()}
    if correlations := predictor.layout.correlations:
        draws = predictor.population.named(predictor.layout)
        metrics["p_positive"] = {key: (draws[key] > 0).mean() for key in correlations}
    return metrics


def _remarks(predictor: Predictor, metrics: Mapping[str, Any], options: Nir) -> Iterator[str]:
    if unsettled := [band for band, one in predictor.templates.items() if not one.converged]:
        yield f"the FLIRT template of {some(unsettled)} was still changing when it stopped"
    if found := metrics.get("outliers"):
        listed = count(len(found), "supernova is an outlier", "supernovae are outliers")
        yield f"{listed}, as tables/outliers.csv shows: {some(found)}"
    yield from option_remarks(options)
    if metrics["n_hubble_flow"] < 2:
        yield "too few supernovae are beyond `min_velocity` to measure an error"


def summarise(
    prepared: Prepared,
    predictor: Predictor,
    posterior: Posterior,
    fits: pd.DataFrame,
    replicates: Sequence[Replicate],
    settings: Mapping[str, Any],
) -> Finished:
    """`fits` are those of `trained_on`."""
    options, origin, seen = (
        Nir(**settings["options"]),
        prepared.origin,
        prepared.sample.observations,
    )
    held_out = _held_out(replicates, options)
    supernovae = fits.join(scores.pool_predictions(held_out), on="name")
    supernovae = supernovae.assign(
        n_pred=supernovae["n_pred"].fillna(0).astype(int),
        hubble_flow=fits["z"] * SPEED_OF_LIGHT > options.cross_validation.min_velocity,
    )
    made = tables.paper_tables(supernovae, predictor)
    made |= {"precision.csv": scores.precision_table(predictor), "predictions.csv": held_out}
    if predictor.outliers:
        made["outliers.csv"] = tables.outliers_among(supernovae)

    metrics = error_metrics(supernovae, held_out, options)
    metrics["replicates"] = sum(not one.failure for one in replicates)
    metrics["replicates_converged"] = sum(one.converged for one in replicates)
    metrics |= _precision_metrics(predictor) | _template_metrics(seen, predictor, supernovae)
    metrics |= _population_metrics(predictor, made["table3_population.csv"])
    if "truth" in origin:
        metrics["truth"] = origin["truth"]
    elif distances := tables.distances_beside_paper(supernovae):
        metrics["table4"] = distances
    if "truth" not in origin and seen.photometry:
        metrics |= tables.templates_beside_paper(predictor.templates)
        if len(beside := tables.fits_beside_paper(supernovae)):
            made["table2_comparison.csv"] = beside
            metrics["table2"] = tables.median_differences(beside)
        if errors := tables.example_errors(supernovae):
            metrics["beta_J_err"] = errors

    remarks = [*prepared.remarks, *_replicate_remarks(replicates)]
    remarks += _remarks(predictor, metrics, options)
    data = {"points": supernovae["n_points"].sum(), "credit": origin["credit"]}
    summary = of_fit(posterior, settings, len(supernovae), metrics, data, remarks, origin["inputs"])
    summary["engine"] = settings["engine"] if options.trainer == "stan" else options.trainer
    if prepared.calibrators:
        seed = seeds.derive(settings["seed"], "calibrators")
        h0 = measure(prepared.calibrators, predictor, options, seed)
        h0.add_to(summary)
        made["calibrators.csv"] = h0.rows
    further = {f"tables/{k}": v if isinstance(v, str) else v.round(5) for k, v in made.items()}
    return Finished(summary, posterior, supernovae, further)
