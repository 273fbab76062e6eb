"""Which of the shared figures a result gets."""

from collections.abc import Iterator

import pandas as pd

from candlewick.reporting import (
    plot_distances,
    plot_posterior,
    plot_redshifts,
    plot_shifts,
    plot_validation,
)
from candlewick.reporting.plot_distances import hubble
from candlewick.reporting.plot_posterior import corner
from candlewick.reporting.result import Result
from candlewick.reporting.theme import Captioned


def of_any_table(result: Result) -> Iterator[Captioned]:
    """For a model that chooses no figures."""
    yield hubble(result, "")
    yield corner("corner", result, list(result.posterior.draws)[:8], "The fitted parameters.")
    yield from of_studies(result)


def of_chi2(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Distances are shifted by the fitted offset; errors are the diagonal's.")
    names = [*result.cosmology, "H0", "mu_offset"]
    yield corner("corner", result, names, "Cosmology and the offset.")
    yield from of_studies(result)


def of_tripp(result: Result) -> Iterator[Captioned]:
    yield hubble(result, "Crosses were clipped.", rejected=result.supernovae["clipped"])
    names = [*result.cosmology, "M_B", "alpha", "beta", "delta_0", "delta_ratio"]
    yield corner("corner", result, names, "Cosmology and standardisation.")
    yield from of_studies(result)


def of_studies(result: Result) -> Iterator[Captioned]:
    """Of reweighting, predictive checks, bins, validation, and an ensemble or variants."""
    settings, metrics = result.summary["provenance"]["options"], result.summary["metrics"]
    if "corrected" in metrics:
        yield plot_posterior.weights(result)
    if metrics.get("predictive_checks"):
        yield plot_posterior.predictive_checks(result)
    if "bin_offset" in result.posterior.draws:
        yield plot_distances.binned(result)
    if "validation" in metrics:
        yield plot_validation.validation(result)
    if settings.get("ensemble"):
        yield plot_posterior.ensemble(result)
    elif any("omega_m_middle" in row for row in metrics.get("comparison", {}).values()):
        yield plot_posterior.ladder(result)


def of_cosmology(result: Result) -> Iterator[Captioned]:
    """What any model gains from probes, w0-wa, calibrators, photo-z, systematics or studies."""
    metrics = result.summary["metrics"]
    if "measurements" in metrics.get("probes", {}):  # which a blinded fit withholds
        yield plot_distances.lcdm_residuals(result)
    if "wa" in result.cosmology:
        yield plot_posterior.w0_wa("w0_wa", {"": {plot_posterior.of_data(result): result}})
    if "calibrator" in (rows := result.supernovae):
        own, h0 = rows[rows["calibrator"]], result.summary["parameters"]["H0"]
        yield plot_distances.each_calibrator(own.sort_values("mu_model"), h0, "supernovae.csv")
    if "redshift_laws" in metrics:
        yield plot_redshifts.redshifts(result)
    if "error_budget" in metrics:
        yield plot_posterior.error_budget(metrics["error_budget"])
    if "leave_one_out" in metrics:
        yield from plot_shifts.leave_one_out(result)


def of_outliers(result: Result) -> Iterator[Captioned]:
    if "f_outlier" in result.posterior.draws:
        yield plot_distances.outliers(result)
    if "A" in result.posterior.draws:
        names = ["A", "contaminant_mean[mb]", "contaminant_drift", "contaminant_sd[mb]"]
        caption = "The classifier's odds factor, the contaminants' Hubble residuals, and cosmology."
        yield corner("corner_contaminants", result, [*names, *result.cosmology], caption)


def rejected(rows: pd.DataFrame) -> pd.Series:
    return rows["p_outlier"] + rows.get("p_contaminant", 0.0) > 0.5
