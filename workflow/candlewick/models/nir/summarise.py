"""The stage that turns a trained model and its replicates into the summary and the tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.errors import count, some
from candlewick.inference.posterior import Posterior
from candlewick.models.method import Finished
from candlewick.models.nir import tables
from candlewick.models.nir.cross_validation import Replicate
from candlewick.models.nir.hubble_constant import measure
from candlewick.models.nir.options import EXTENSIONS, PAPER_SETTINGS, Nir
from candlewick.models.nir.sample import Ingested, Observations
from candlewick.models.nir.trained import Predictor
from candlewick.reporting.summary import of_fit

BOOTSTRAP_WEIGHT = 0.632
_INTERVALS = {"coverage_68": 1.0, "coverage_95": 1.959964}  # half-widths in sd


def _terms(predictions: pd.DataFrame) -> np.ndarray:
    """Rows: each prediction's weighted squared residual, and its weight."""
    weight = 1 / (predictions["mu_err"] ** 2 + predictions["mu_z_err"] ** 2)
    return np.array([weight * (predictions["mu"] - predictions["mu_z"]) ** 2, weight])


def _sums(terms: np.ndarray, groups: pd.Series, labels: pd.Index) -> np.ndarray:
    index = labels.get_indexer(groups)
    return np.array([np.bincount(index, row, len(labels)) for row in terms])


def _jackknife(statistic: Callable[[np.ndarray], np.ndarray], sums: np.ndarray) -> np.ndarray:
    """The standard error from leaving out each column of `sums` in turn."""
    with np.errstate(invalid="ignore", divide="ignore"):
        without = statistic(sums.sum(axis=1, keepdims=True) - sums)
    return np.sqrt(sums.shape[1] - 1) * without.std(axis=-1)


def _rms(sums: np.ndarray) -> np.ndarray:
    return np.sqrt(sums[0] / sums[1])


def _bootstrap_errors(sums: np.ndarray) -> np.ndarray:
    """Eqs. 32 and 33, and the excess of the latter over Eq. 31."""
    resub, held_out = _rms(sums[:2]), _rms(sums[2:])
    blend = np.sqrt(BOOTSTRAP_WEIGHT * held_out**2 + (1 - BOOTSTRAP_WEIGHT) * resub**2)
    return np.array([held_out, blend, blend - resub])


def _coverage(predictions: pd.DataFrame, suffix: str) -> dict[str, float]:
    """How often the redshift's distance falls within the interval, widened by its own error."""
    pull = np.sqrt(_terms(predictions)[0])
    found: dict[str, float] = {}
    for name, width in _INTERVALS.items():
        each = pd.Series(pull < width).groupby(predictions["name"].to_numpy()).mean()
        found |= {name + suffix: each.mean(), f"{name}{suffix}_err": each.sem()}
    return found


def score(resubstituted: pd.DataFrame, held_out: pd.DataFrame) -> dict[str, float]:
    """Both tables have `name mu mu_err mu_z mu_z_err`, and `held_out` has `replicate` too.

    Each `_err` is a jackknife over supernovae, plus in quadrature one over replicates.
    """
    metrics: dict[str, float] = {"n_hubble_flow": len(resubstituted)}
    if len(resubstituted) < 2:
        return metrics
    own = _terms(resubstituted)
    metrics["err_resub"] = float(_rms(own.sum(axis=1)))
    metrics |= {"err_resub_err": float(_jackknife(_rms, own)), **_coverage(resubstituted, "_resub")}
    if held_out.empty:
        return metrics
    terms, replicates = _terms(held_out), pd.Index(held_out["replicate"].unique())
    names = pd.Index(pd.concat([resubstituted["name"], held_out["name"]]).unique())
    each = _sums(own, resubstituted["name"], names), _sums(terms, held_out["name"], names)
    by_name = np.vstack(each)
    # An equal share of the resubstitution sums leaves their ratio the same in every deletion.
    shared = np.outer(own.sum(axis=1), np.ones(len(replicates)))
    by_replicate = np.vstack([shared, _sums(terms, held_out["replicate"], replicates)])
    values = _bootstrap_errors(by_name.sum(axis=1))
    errors = np.hypot(*(_jackknife(_bootstrap_errors, sums) for sums in (by_name, by_replicate)))
    for name, value, error in zip(
        ("err_loo_boot", "err_632", "err_gap"), values, errors, strict=True
    ):
        metrics |= {name: value, f"{name}_err": error}
    return metrics | _coverage(held_out, "")


def pool_predictions(held_out: pd.DataFrame) -> pd.DataFrame:
    """The last three columns of Table 4, and how many predictions they rest on."""
    groups = held_out.assign(variance=held_out["mu_err"] ** 2).groupby("name")
    scatter = groups["mu"].std()
    return pd.DataFrame(
        {
            "mu_pred": groups["mu"].mean(),
            "s_pred": scatter,
            "sigma_pred": np.sqrt(groups["variance"].mean() + scatter.fillna(0) ** 2),
            "n_pred": groups.size(),
        }
    )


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
            both = np.stack([phi, np.where(predictor.layout.grey, phi, 1.0)])
            misfit = points.mag - predictor.light_curve(band, points.phase, both)
            fitted, fiducial = misfit**2 @ points.weight
            metrics[f"residual_rms_{band}"] = np.sqrt(fitted / points.weight.sum())
            metrics[f"chi2_per_point_{band}"] = fitted / len(points.mag)
            if template.kind == "flirt":  # the scatter that the shapes remove (Fig. 5)
                metrics[f"fiducial_rms_{band}"] = np.sqrt(fiducial / points.weight.sum())
    return metrics


def _errors_of(rows: pd.DataFrame, held_out: pd.DataFrame, cut: bool = False) -> dict[str, float]:
    """With `cut`, a distance counts only if the model that gave it called it reliable."""
    truth = rows[["name", "mu_z", "mu_z_err"]]
    again = truth.assign(mu=rows["mu_resub"], mu_err=rows["mu_resub_err"])
    held_out = held_out.merge(truth, on="name")
    if not cut:
        return score(again, held_out)
    share = held_out.groupby("name")["reliable"].mean() if len(held_out) else rows["reliable"]
    found = score(again[rows["reliable"] == 1], held_out[held_out["reliable"] == 1])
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
    metrics: dict[str, Any] = _errors_of(flow, held_out)
    if options.outliers:
        metrics["reliable"] = _errors_of(flow, held_out, cut=True)
        cuts = options.cross_validation.selection
        chosen = (flow["z"] > cuts.min_z) & ~(flow["first_phase"] > cuts.latest_start)
        metrics["selected"] = _errors_of(flow[chosen], held_out, cut=True)
        metrics["without_outliers"] = _errors_of(
            flow[flow["p_outlier"] <= tables.OUTLIER], held_out
        )
        metrics["outliers"] = list(tables.outliers_among(supernovae)["name"])
    if supernovae["sample"].nunique() > 1:
        groups = flow.groupby("sample")
        metrics["by_sample"] = {name: _errors_of(rows, held_out) for name, rows in groups}
    if not held_out["converged"].all():
        metrics["converged_only"] = _errors_of(flow, held_out[held_out["converged"]])
    return metrics


def _population_metrics(predictor: Predictor, table3: pd.DataFrame) -> dict[str, Any]:
    layout, estimates = predictor.layout, table3.set_index("parameter")["estimate"]
    subsets: dict[str, Sequence[str]] = {peak: [peak] for peak in layout.peaks}
    subsets |= {"with_rise": layout.peaks + layout.rises} if layout.rises else {}
    metrics: dict[str, Any] = {
        f"precision_{name}": tables.expected_precision(predictor, observed)
        for name, observed in (subsets | {"all": layout.apparent}).items()
    }
    metrics["modes"] = estimates[~estimates.index.str.startswith("mean_")].to_dict()
    if layout.correlations:
        draws = predictor.population.named(layout)
        metrics["p_positive"] = {key: (draws[key] > 0).mean() for key in layout.correlations}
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
    prepared: Ingested,
    predictor: Predictor,
    posterior: Posterior,
    fits: pd.DataFrame,
    replicates: Sequence[Replicate],
    settings: Mapping[str, Any],
) -> Finished:
    """`fits` are those of `trained_on`."""
    options = Nir(**settings["options"])
    origin, seen = prepared.origin, prepared.sample.observations
    held_out = _held_out(replicates, options)
    supernovae = fits.join(pool_predictions(held_out), on="name")
    supernovae = supernovae.assign(
        n_pred=supernovae["n_pred"].fillna(0).astype(int),
        hubble_flow=fits["z"] * SPEED_OF_LIGHT > options.cross_validation.min_velocity,
    )
    made = tables.paper_tables(supernovae, predictor)
    made |= {"precision.csv": tables.precision_table(predictor), "predictions.csv": held_out}
    if predictor.outliers:
        made["outliers.csv"] = tables.outliers_among(supernovae)

    metrics = error_metrics(supernovae, held_out, options)
    metrics["replicates"] = sum(not one.failure for one in replicates)
    metrics["replicates_converged"] = sum(one.converged for one in replicates)
    metrics |= _template_metrics(seen, predictor, supernovae)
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
    if options.calibrators:
        seed = seeds.derive(settings["seed"], "calibrators")
        h0 = measure(prepared, predictor, options, seed)
        h0.add_to(summary)
        made["calibrators.csv"] = h0.rows
    further = {f"tables/{k}": v if isinstance(v, str) else v.round(5) for k, v in made.items()}
    return Finished(summary, posterior, supernovae, further)
