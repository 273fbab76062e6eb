"""The simulated surveys of Sec. 3, whose colours have an exponential tail that no fit assumes."""

import numpy as np
import pandas as pd

from candlewick.data.load import Simulation
from candlewick.models.unity.method import Survey
from candlewick.models.unity.population import Supernovae, step
from candlewick.survey import simulator
from candlewick.survey.options import SimulatedSample
from candlewick.survey.population import MEASURED

OUTLIER_SPREAD = (1.0, 2.0, 0.5)
TRUTH = {"M_B", "alpha", "beta", "d_alpha", "d_beta", "delta_0", "delta_ratio", "f_outlier"}


def simulate(survey: Survey, seed: int) -> Simulation:
    rng = np.random.default_rng(seed)
    drawn = rng.uniform()
    if survey.delta_ratio is None:
        survey = survey.model_copy(update={"delta_ratio": drawn})
    samples = [generate(survey, sample, rng) for sample in survey.samples]
    return simulator.catalogue(survey, samples, survey.model_dump(include=TRUTH))


def population(survey: Survey, z: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Supernovae at redshifts `z` as they would be measured, before any selection."""
    truth = survey.model_dump(include=TRUTH) | {"delta_ratio": survey.delta_ratio or 0.0}
    size, tail = len(z), survey.colour_tail
    of_x1, of_core = rng.standard_normal((2, size, 1))
    of_tail = rng.standard_exponential((size, 1))
    high_mass = rng.integers(2, size=size).astype(float)
    mu, external = simulator.moduli(survey, z)
    centre = survey.M_B + mu - high_mass * step(truth, z)
    made = Supernovae(
        slopes=truth,
        centres=(rng.normal(centre, np.sqrt(survey.sigma_grey**2 + external)), 0.0, 0.0),
        x1_mean=0.0,
        x1_sd=1.0,
        c_edge=-tail,
        c_core=survey.colour_width,
        c_tail=tail,
        noise=np.append(np.square(survey.errors), np.zeros(3)),
    )
    events = made.events(of_x1, of_core, of_tail, rng.standard_normal((size, 3)).T[..., None])
    wild = rng.normal(np.outer(centre, [1, 0, 0]), OUTLIER_SPREAD)
    outlier = rng.uniform(size=size) < survey.f_outlier
    measured = np.where(outlier[:, None], wild, np.hstack([events[name] for name in MEASURED]))
    columns = dict(zip(MEASURED, measured.T, strict=True)) | {"z": z, "p_high_mass": high_mass}
    latents = {f"sim_{name}": events[f"true_{name}"][:, 0] for name in ("x1", "c")}
    return pd.DataFrame(columns | latents | {"sim_outlier": outlier})


def generate(survey: Survey, sample: SimulatedSample, rng: np.random.Generator) -> pd.DataFrame:
    """Every event of one sample up to the one that fills it, and whether each was `found`."""
    typical = population(survey, np.full(20_000, sample.z_complete), rng)
    search = simulator.Search(survey.limit_width, None, survey.limit_colour, survey.plateau)
    search = search.half_complete(typical) if survey.selection else search
    zero_point = sample.zero_point_err * rng.normal()
    tame = survey.model_copy(update={"f_outlier": 0.0})

    def observe(z: np.ndarray, is_ia: bool) -> pd.DataFrame:
        rows = population(survey if is_ia else tame, z, rng)
        rows = rows if is_ia else simulator.contaminate(rows, survey.beta, rng)
        return rows.assign(mb=rows["mb"] + zero_point)  # the limit is on what is measured

    return search.described(simulator.fill(survey, sample, observe, search, rng))
