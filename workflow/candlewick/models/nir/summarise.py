"""The content of a near-infrared analysis's `summary.json` and of its folder of tables."""

from collections.abc import Mapping
from typing import Any

from candlewick.inference.posterior import Posterior
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.outputs import comparison
from candlewick.models.nir.outputs.results import Results, outliers_among
from candlewick.models.nir.outputs.tables import Tables, paper_tables
from candlewick.models.nir.prediction.precision import precision_table
from candlewick.models.nir.prediction.predict import Predictor
from candlewick.reporting.headline import warnings_among
from candlewick.reporting.summary import describe, provenance, with_note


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
