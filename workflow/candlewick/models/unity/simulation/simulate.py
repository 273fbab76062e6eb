"""The simulated surveys of Sec. 3."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr

from candlewick import cosmology
from candlewick.data.catalogues import host_step
from candlewick.data.simulation import Simulation
from candlewick.errors import InputError
from candlewick.models.unity.options import SimulatedSample, Survey

COLOUR_WIDTH = COLOUR_TAIL = 0.1
OUTLIER_SPREAD = (1.0, 2.0, 0.5)
LOWEST_EFFICIENCY = 1e-3
MEASURED = ["mb", "x1", "c"]


def simulate(survey: Survey, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    drawn = rng.uniform()
    survey = survey.model_copy(
        update={"delta_ratio": drawn if survey.delta_ratio is None else survey.delta_ratio}
    )
    samples = [
        generate(survey, s, rng).assign(sample=f"S{i}") for i, s in enumerate(survey.samples, 1)
    ]
    rows = pd.concat(samples).query("found").drop(columns="found").reset_index(drop=True)
    rows.insert(0, "name", [f"sim{i + 1}" for i in rows.index])
    rows[["mb_err", "x1_err", "c_err"]] = survey.errors
    systematics = pd.DataFrame(
        {
            "name": rows["name"],
            "systematic": "zero_point_" + rows["sample"],
            "d_mb": rows.pop("zero_point_err"),
            "d_x1": 0.0,
            "d_c": 0.0,
        }
    )
    known = {"omega_m", "w", "M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0", "delta_ratio"}
    return Simulation(rows, survey.model_dump(include={*known, "f_outlier"}), systematics)


def population(survey: Survey, z: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Supernovae at redshifts `z` as they would be measured, before any selection."""
    size = len(z)
    x1 = rng.normal(size=size)
    c = rng.normal(0, COLOUR_WIDTH, size) + rng.exponential(COLOUR_TAIL, size) - COLOUR_TAIL
    high_mass = rng.integers(2, size=size).astype(float)
    mu = cosmology.distance_modulus(z, {"omega_m": survey.omega_m, "w": survey.w})
    centre = (
        survey.M_B + mu - high_mass * host_step.step(z, survey.delta_0, survey.delta_ratio or 0.0)
    )
    external = cosmology.external_variance(z, 0.0, survey.peculiar_velocity, survey.lensing)
    mb = (
        centre
        - (survey.alpha * x1 + survey.d_alpha / 2 * np.abs(x1))
        + (survey.beta * c + survey.d_beta / 2 * np.abs(c))
        + rng.normal(0, np.sqrt(survey.sigma_grey**2 + external))
    )
    normal = rng.normal(np.column_stack([mb, x1, c]), survey.errors)
    wild = rng.normal(np.outer(centre, [1, 0, 0]), OUTLIER_SPREAD)
    outlier = rng.uniform(size=size) < survey.f_outlier
    rows = pd.DataFrame(np.where(outlier[:, None], wild, normal), columns=MEASURED)
    return rows.assign(z=z, p_high_mass=high_mass, sim_x1=x1, sim_c=c, sim_outlier=outlier)


def generate(survey: Survey, sample: SimulatedSample, rng: np.random.Generator) -> pd.DataFrame:
    """Every event of one sample up to the one that fills it, and whether each was `found`.

    Outliers and contaminants pass through the same selection as the rest.
    """
    size = max(1, round(sample.size * survey.scale))
    at_limit = population(survey, np.full(20_000, sample.z_complete), rng)
    limit = float(np.median(at_limit["mb"] + survey.limit_colour * at_limit["c"]))
    zero_point = sample.zero_point_err * rng.normal()
    low, high = sample.z_range

    def fill(wanted: int, make: Callable[..., pd.DataFrame]) -> pd.DataFrame:
        batches: list[pd.DataFrame] = []
        total = 0
        while total < wanted:
            if len(batches) > 1 / LOWEST_EFFICIENCY:
                raise InputError(
                    f"the simulated sample with z_range {list(sample.z_range)} detects almost "
                    "nothing. Raise its z_complete."
                )
            # The density rises linearly from zero at the sample's lowest redshift.
            batch = make(survey, low + (high - low) * np.sqrt(rng.uniform(size=size)), rng)
            batch["mb"] += zero_point
            margin = limit - batch["mb"] - survey.limit_colour * batch["c"]
            found = rng.uniform(size=size) < survey.plateau * ndtr(margin / survey.limit_width)
            batches.append(batch.assign(found=found | (not survey.selection)))
            total += batches[-1]["found"].sum()
        events = pd.concat(batches, ignore_index=True)
        return events.head(np.searchsorted(events["found"].cumsum(), wanted) + 1)

    others = min(size - 1, rng.binomial(size, survey.f_contaminant)) if survey.f_contaminant else 0
    rows = fill(size - others, population)
    if survey.f_contaminant:
        parts = [rows.assign(true_ia=1)]
        parts += [fill(others, contaminants).assign(true_ia=0)] if others else []
        rows = _classify(survey, pd.concat(parts, ignore_index=True), rng)
    rows = rows.assign(zero_point_err=sample.zero_point_err)
    if survey.selection:
        return rows.assign(mag_limit=limit, mag_limit_width=survey.limit_width)
    return rows


def contaminants(survey: Survey, z: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Fainter, redder and broader than a Ia, with a skewed scatter that no fit here assumes."""
    rows, size = population(survey.model_copy(update={"f_outlier": 0.0}), z, rng), len(z)
    redder = rng.normal(0.05, 0.1, size)
    rows["mb"] += survey.beta * redder + rng.gamma(2.0, 0.5, size) - 0.3
    return rows.assign(c=rows["c"] + redder, x1=rows["x1"] + rng.normal(0.3, 1.0, size))


def _classify(survey: Survey, rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Calibrated probabilities, from a score whose mean differs between the types."""
    gap = survey.classifier_gap
    score = rng.normal(gap * (rows["true_ia"] - 0.5))
    return rows.assign(p_ia=expit(gap * score - logit(survey.f_contaminant)))
