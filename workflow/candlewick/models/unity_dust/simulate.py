"""Surveys of dusty supernovae. Unlike the likelihood, they select outliers too."""

from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology.velocities import Field
from candlewick.data import salt2, surveys
from candlewick.data.load import Simulation
from candlewick.models.unity_dust.design import Design, linear_terms
from candlewick.models.unity_dust.method import DustSample, DustSurvey, Truth, UnityDust
from candlewick.models.unity_dust.population import Supernovae
from candlewick.survey import simulator
from candlewick.survey.cuts import UNCUT, Windows
from candlewick.survey.population import MEASURED

OUTLIER_SPREAD = (0.5, 1.5, 0.15)  # added to mB, x1 and c
LEAST_BATCH = 200
LEAST_VARIANCE = 1e-12  # of mB, which keeps the covariance regular in a survey without scatter


def simulate(survey: DustSurvey, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    for sample in survey.samples:
        surveys.edges(sample.band, "the band of a simulated sample")
    truth, field = survey.model_dump(include=set(Truth.model_fields)), None
    if survey.f_sigma8:
        truth["f_sigma8"], field = survey.f_sigma8, Field.random(survey.f_sigma8, rng)
    samples = [generate(survey, sample, rng, field) for sample in survey.samples]
    return simulator.catalogue(survey, samples, truth)


def parameters(survey: DustSurvey, offset: float) -> dict[str, Any]:
    """As a fit would name them, for one sample with a node for light and for massive hosts."""
    return {
        **dict(survey),
        **{key: [fast, getattr(survey.slow, key)] for key, fast in survey.fast},
        "tau": [survey.tau] * 2,
        "colour_offset": [offset] * 2,
        "offset_dustiness": 1.0,
        "sigma_sample": [survey.sigma_grey],
        "sigma_fast": 0.0,
    }


def population(
    survey: DustSurvey, z: np.ndarray, offset: float, rng: np.random.Generator
) -> pd.DataFrame:
    """Supernovae at redshifts `z` as they would be measured, before any selection."""
    size, (mu, external) = len(z), simulator.moduli(survey, z)
    massive = rng.integers(2, size=size).astype(float)
    known = {"z": z, "p_high_mass": massive}
    design = Design(
        z,
        massive,
        sample_of=np.zeros(size, int),
        covariance=np.outer(external + LEAST_VARIANCE, np.eye(6)[0]),
        node_weights=np.column_stack([1 - massive, massive]),
        nodes=["light", "massive"],
        terms=linear_terms(pd.DataFrame(known), UnityDust(host_step="evolving", model_error=0)),
    )
    made, rows = Supernovae.of(design, mu, parameters(survey, offset)), np.arange(size)
    slow = made.component(rows, 1 - rng.uniform(size=(size, 1)))
    normals, u = [*rng.standard_normal((2, size, 1))], rng.standard_exponential((size, 1))
    normals.append(rng.standard_normal((size, 1)))
    true = made.events(rows, slow, u, normals, order=(1, 2, 0))

    outlier = rng.uniform(size=size) < survey.f_outlier
    noise = np.hypot(survey.errors, np.outer(outlier, OUTLIER_SPREAD))
    measured = rng.normal(np.hstack([true[name] for name in MEASURED]), noise)
    latents = {
        "sim_mu": mu,
        "sim_x1": true["x1"][:, 0],
        "sim_c": true["c"][:, 0],
        "sim_reddening": true["reddening"][:, 0] + offset,
        "sim_slow": slow[:, 0] == 1,
        "sim_outlier": outlier,
    }
    return pd.DataFrame(dict(zip(MEASURED, measured.T, strict=True)) | known | latents)


def generate(
    survey: DustSurvey, sample: DustSample, rng: np.random.Generator, field: Field | None = None
) -> pd.DataFrame:
    """Every event of one sample up to the one that fills it, and whether each was `found`."""
    zero_point = sample.zero_point_err * rng.normal()
    offset = sample.colour_offset + survey.colour_offset_sd * rng.normal()

    def observe(z: np.ndarray, is_ia: bool) -> pd.DataFrame:
        rows = population(survey, z, offset, rng)
        rows = simulator.carried(rows, field, rng) if field else rows
        return rows if is_ia else simulator.contaminate(rows, salt2.TYPICAL_BETA, rng)

    typical = population(survey, np.full(5000, sample.z_complete), offset, rng)
    windows = Windows(survey.x1_range or UNCUT, survey.c_range or UNCUT)
    search = simulator.Search(survey.limit_width, sample.band, windows=windows)
    search = search.half_complete(typical) if survey.selection else search
    rows = simulator.fill(survey, sample, observe, search, rng, LEAST_BATCH)
    rows["mb"] += zero_point  # an error of calibration, made after the discovery
    return search.described(rows)
