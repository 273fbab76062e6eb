"""Each supernova's distance, dust and type; the checks of the fit; and its exported distances.

A distance is one step of Fisher scoring on the supernova's own likelihood, from the fitted
universe. That likelihood is normalised for selection, so its slope averages to zero at every
redshift.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtr, softmax

from candlewick.cosmology import BOUNDS
from candlewick.cosmology.hubble_diagram import HubbleDiagram, Spline
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.common import classifier, photometric, redshift_sum, unity_summary
from candlewick.models.common.influence import Influence
from candlewick.models.common.redshift_sum import Nodes, as_distance_errors
from candlewick.models.common.unity_summary import some_draws
from candlewick.models.method import Fitted, Row, Settings
from candlewick.models.unity_dust import bulk_flow
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import LOG_ROOT_TWO_PI, Laws, Reddened, populations
from candlewick.reporting import export, marks
from candlewick.survey.population import Draw

STEP = 0.002  # magnitudes, of a numerical derivative
# A grid in mB, in units of a width that is generous for a supernova of known x1 and c.
MAGNITUDE_NODES, POPULATION_WIDTH = np.linspace(-5, 5, 41), 0.2
LEAST_SHARE = 1e-4  # of its weight, that a certain outlier keeps in the export
FOR_DISTANCES, FOR_COVARIANCE = (5, 30, 100_000), (200, 500, 750_000)  # budgets of `some_draws`
PINNED = 20_000  # supernovae
# Options that tell the fit something of the distances which the supernovae themselves do not.
OUTSIDE_KNOWLEDGE = ("cosmology_prior", "probes", "calibrators")


@dataclass(frozen=True)
class Normal:
    """A normal Ia. `score` is the derivative of its log likelihood with the distance modulus."""

    log_density: np.ndarray  # without the chance of detection, which `log_detected` holds
    log_detected: np.ndarray
    score: np.ndarray
    plain_score: np.ndarray  # if the efficiency did not change with the distance
    reddening: np.ndarray  # the mean colour excess


class Likelihood:
    def __init__(self, laws: Laws, draw: Draw) -> None:
        self._laws, self._draw, self._made = laws, draw, laws.at(draw)
        self._measured, self._threshold = laws.measured - self._made.shifts, laws.threshold(draw)
        self._margin, self._width, seen = self._threshold.given(
            self._measured, laws.shifts, laws.fit_covariance
        )
        made = self._made
        self._reddened = Reddened(seen - made.mean, made.covariance, made.reddened())

    def total(self, shifts: np.ndarray) -> np.ndarray:
        """Log likelihoods, with a row for each of the shifts of every distance modulus."""
        moves = shifts[:, None, None]
        each = self._reddened.at(moves)[0] + np.log(self._made.share) - self._log_kept(moves)
        normal = np.logaddexp.reduce(each, axis=1) + self._log_detected(0.0)
        return self._with_non_ia(normal, shifts)

    def normal(self, fainter: Any = 0.0) -> Normal:
        """As if each supernova's mB had been measured that much `fainter`."""
        density, slope, dustiness = self._reddened.at(-fainter)
        nearer, farther = self._kept_around
        density += np.log(self._made.share) - (nearer + farther) / 2
        total = np.logaddexp.reduce(density)
        weight = np.exp(density - total)
        return Normal(
            total,
            self._log_detected(fainter),
            np.sum(weight * (slope - (farther - nearer) / (2 * STEP)), axis=0),
            np.sum(weight * slope, axis=0),
            np.sum(weight * dustiness, axis=0) * self._made.dust[:, 2],
        )

    def information(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean square score of supernovae like each but for their mB; and without selection.

        Unlike the curvature, it is never small by chance, and is not correlated with the residual.
        """
        miss = self._from_line()
        width = np.sqrt(self._laws.residual_errors[0] + POPULATION_WIDTH**2)
        grid = [self.normal(width * node - miss) for node in MAGNITUDE_NODES]
        seen = softmax([one.log_density + one.log_detected for one in grid], axis=0)
        made = softmax([one.log_density for one in grid], axis=0)
        return (
            np.sum(seen * np.square([one.score for one in grid]), axis=0),
            np.sum(made * np.square([one.plain_score for one in grid]), axis=0),
        )

    @cached_property
    def _kept_around(self) -> np.ndarray:
        return self._log_kept(np.array([-STEP, STEP])[:, None, None])

    def _log_kept(self, moves: np.ndarray) -> np.ndarray:
        laws, made = self._laws, self._made
        kept = laws.options.epsilon + laws.efficiency(made, self._threshold, moves)
        if not laws.options.normalises_each_mode:
            kept = np.sum(made.share * kept, axis=1, keepdims=True)
        return np.asarray(np.log(kept))

    def _log_detected(self, fainter: Any) -> np.ndarray:
        return np.asarray(log_ndtr((self._margin - fainter) / self._width))

    def _from_line(self) -> np.ndarray:
        """The residual from the line of a typical supernova."""
        (mb, x1, c), line = self._measured.T, self._made.line
        return np.asarray(mb - line[0] - line[1] * x1 - line[2] * c)

    def _broad(self, residual: np.ndarray, centre: Any, widths: Any) -> np.ndarray:
        """The log density of independent Gaussians in the residual, x1 and c, inside the cuts."""
        laws, values = self._laws, (residual, *self._laws.measured.T[1:])
        windows = (None, laws.windows.x1, laws.windows.c)
        each = zip(values, centre, widths, laws.residual_errors, windows, strict=True)
        found = np.zeros_like(residual)
        for value, mean, width, variance, ends in each:
            sd = np.sqrt(variance + width**2)
            found -= ((value - mean) / sd) ** 2 / 2 + np.log(sd) + LOG_ROOT_TWO_PI
            if ends:
                found -= np.log(ndtr((ends[1] - mean) / sd) - ndtr((ends[0] - mean) / sd) + 1e-10)
        return found

    def _with_non_ia(self, total: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        options, table, draw = self._laws.options, self._laws.catalogue.table, self._draw
        residual = self._from_line() - shifts[:, None]
        if options.outliers:
            share = draw["f_outlier"]
            outlier = self._broad(residual, np.zeros(3), draw["outlier_sd"])
            total = np.logaddexp(np.log1p(-share) + total, np.log(share) + outlier)
        if options.contaminants:
            p_ia = classifier.probabilities(table)
            prior = np.clip(draw["A"] * p_ia / (1 + (draw["A"] - 1) * p_ia), 1e-300, 1)
            residual = residual - draw["contaminant_drift"] * (table["z"] - np.median(table["z"]))
            other = self._broad(residual, draw["contaminant_mean"], draw["contaminant_sd"])
            total = np.logaddexp(np.log(prior) + total, np.log(1 - prior + 1e-300) + other)
        return total


def supernovae(
    table: Table, options: UnityDust, problem: Problem, posterior: Posterior
) -> pd.DataFrame:
    laws = Laws.of(table, options)
    own = per_supernova(laws, posterior, Nodes.of(table, options))
    if options.velocities == "correlated":
        own = own.join(bulk_flow.columns(laws, posterior))
    return unity_summary.supernovae(laws.catalogue, posterior, own)


def metrics(fitted: Fitted[UnityDust], rows: pd.DataFrame, settings: Settings) -> Row:
    samples = populations(fitted.table, fitted.options, most=unity_summary.MOST)
    found = dict(unity_summary.metrics(fitted, samples))
    if fitted.options.velocities == "correlated":
        laws = Laws.of(fitted.table, fitted.options)
        found["bulk_flow"] = bulk_flow.measured(laws, fitted.posterior, rows)
    return found | redshift_sum.metrics(fitted.table, fitted.options, fitted.posterior)


def influence(table: Table, options: UnityDust, posterior: Posterior) -> Influence:
    redshifts = Nodes.of(table, options)
    laws = Laws.of(table, options).at_nodes(redshifts)

    def log_likelihoods(draw: Draw, farther: float) -> np.ndarray:
        found = np.asarray(Likelihood(laws, draw).total(np.array([farther]))[0])
        return redshifts.log_total(found, draw) if redshifts else found

    return Influence.of(log_likelihoods, posterior.means())


def per_supernova(laws: Laws, posterior: Posterior, redshifts: Nodes | None = None) -> pd.DataFrame:
    """Posterior means. But for its redshift, each is as if the supernova were a normal Ia."""
    rows, shares = laws.at_nodes(redshifts), np.zeros(())
    if redshifts:  # for the information, which is that of one row with a wider error
        table, same = as_distance_errors(laws.catalogue.table), np.arange(len(laws.design.z))
        catalogue = laws.catalogue.as_rows(table, same)
        design = replace(laws.design, covariance=catalogue.covariance)
        laws = replace(laws, catalogue=catalogue, design=design)
    total, draws = 0.0, list(some_draws(posterior, len(rows.design.z), FOR_DISTANCES))
    if len(laws.design.z) > PINNED:  # the mean is then a far better guide than a few draws
        draws = [posterior.means()]
    mu_model, flow = laws.distances.moduli(posterior.means()), laws.flow.mean_shift(posterior)
    for draw in draws:
        likelihood = Likelihood(laws, draw)
        normal, (information, plain) = likelihood.normal(), likelihood.information()
        if redshifts:
            by_node = Likelihood(rows, draw)
            normal = _over_nodes(by_node.normal(), redshifts, draw)
            shares = shares + redshifts.shares(by_node.total(np.zeros(1))[0], draw) / len(draws)
        step = normal.score / information
        columns = {
            # The fitted universe moves with the other parameters, and leaves the step steady.
            "mu": mu_model + step + laws.flow.shift(draw) - flow,
            "variance": 1 / information,
            "mu_correction": step - normal.plain_score / plain,
            "reddening": normal.reddening,
        }
        total += np.array(list(columns.values()))
    means = pd.DataFrame(np.transpose(total) / len(draws), columns=list(columns))
    return means.assign(mu_model=mu_model, **(redshifts.redshifts(shares) if redshifts else {}))


def _over_nodes(normal: Normal, redshifts: Nodes, draw: Draw) -> Normal:
    whole = normal.log_density + normal.log_detected
    share, total = redshifts.shares(whole, draw).sum(axis=0), redshifts.log_total(whole, draw)
    means = (
        redshifts.summed(share * v) for v in (normal.score, normal.plain_score, normal.reddening)
    )
    return Normal(total, 0 * total, *means)


def hubble_diagram(laws: Laws, posterior: Posterior) -> HubbleDiagram:
    table, own = laws.catalogue.table, per_supernova(laws, posterior)
    spline, level = Spline.of(table["z"]), posterior.means()["M_B"]
    names = [name for name in (*BOUNDS, "bin_offset", "M_B") if name in posterior.draws]
    weight = (
        np.maximum(1 - unity_summary.p_other(posterior), LEAST_SHARE) / own["variance"].to_numpy()
    )
    smooth = spline.smoothed((own["mu"] - own["mu_model"]).to_numpy(), weight)
    free, models, scores, leverage, information = [], [], [], [], []
    for draw in some_draws(posterior, len(table), FOR_COVARIANCE):
        free.append(np.hstack([draw[name] for name in names]))
        models.append(laws.distances.moduli(draw)[spline.rows] + draw["M_B"] - level)
        nearer, here, farther = Likelihood(laws, draw).total(np.array([-STEP, 0, STEP]))
        curvature = (2 * here - nearer - farther) / STEP**2
        scores.append((farther - nearer) / (2 * STEP) @ spline.basis)
        leverage.append((curvature * smooth) @ spline.basis)
        information.append(curvature.sum())
    # A draw with less dispersion has a steeper likelihood. That is no shift of the distances.
    steady = np.array(scores) - (leverage - np.mean(leverage, axis=0))
    # Not knowing which are outliers costs a little more information than their own.
    weight *= np.mean(information) / weight.sum()
    rows = table.rows[["name", "z", "z_hel"]].assign(
        mu=own["mu"], mu_model=own["mu_model"], curvature=weight
    )
    return HubbleDiagram.of(rows, spline, np.array(free), np.array(models), steady)


def write(fitted: Fitted[UnityDust], folder: Path) -> None:
    table, options, posterior = fitted.table, fitted.options, fitted.posterior
    noted = marks.of_fit(table, posterior)
    unity_summary.export_bins(fitted, folder)
    obstacles = [f"options.{key}" for key in OUTSIDE_KNOWLEDGE if getattr(options, key, None)]
    if posterior.run.get("metrics", {}).get("replaced_selection"):
        obstacles.append("reweight.selection")
    if obstacles:
        note = f"There is no Hubble diagram here. To export one, fit without {obstacles[0]}."
        export.note(note, folder)
        return
    if photometric.integrated(table).any():
        note = "Uncertain redshifts have no Hubble diagram. To export distances, set distance_bins."
        export.note(note, folder)
        return
    diagram = hubble_diagram(Laws.of(table, options), posterior)
    export.hubble_diagram(diagram.rows, diagram.modes, folder, noted)
    if not options.distance_bins:
        export.cobaya(diagram.node_z, diagram.node_mu, diagram.node_covariance, folder, noted)
