"""Fits of many simulations: the toy model's, and those of the calibration.

The first give the 2007 paper's Tables I to IV and Figs. 3 and 4. The second are of a small
photometric survey, under the priors that every fit has.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import seeds
from candlewick.cosmology import BOUNDS
from candlewick.data.load import Simulation
from candlewick.data.table import Table
from candlewick.inference.coverage import Study, Trial
from candlewick.inference.engine import Loader
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.beams import simulate
from candlewick.models.beams.options import Beams, Ensemble, Population, Survey, Toy
from candlewick.models.beams.prepare import ODDS, SIGMA_IA, SIGMA_OTHER, TERMS, prepare

TOY_SAMPLER = Sampler(method="laplace", chains=2, draws=300)  # only a mean and an error are kept
SHIFTS = (0.1, 0.2, 0.4, -0.4)
SIZES = (30, 300, 3000)
CUTS = (0.0, 0.5, 0.8, 0.9, 0.95, 0.99)
POWERS = (1, 2, 5, 10, 30, 100)


@dataclass(frozen=True)
class Case:
    study: str
    setting: float = 0.0
    toy: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """As a key of the claims ledger, in which a dot would mean nesting."""
        if self.study in ("basic", "global", "spectroscopic"):
            return self.study
        return f"{self.study}_{self.setting:g}".replace(".", "p").replace("-", "minus_")


def cases() -> Iterator[Case]:
    yield Case("basic")
    yield from (Case("shifted", s, {"shift": s}) for s in SHIFTS)
    for shift in (0.0, *SHIFTS):
        yield Case("refitted", shift, {"shift": shift}, {"probabilities": "shift"})
    yield Case("global", options={"probabilities": "global"})
    for law in ("rising", "flat", "falling"):
        yield from (Case(law, size, {"law": law, "n_photometric": size}) for size in SIZES)
    yield Case("spectroscopic", options={"estimator": "spectroscopic"})
    yield from (Case("cut", p, options={"estimator": "cut", "cut": p, "clip": None}) for p in CUTS)
    yield from (Case("weighted", n, options={"estimator": "weighted", "power": n}) for n in POWERS)


def member(
    load_model: Loader, toy: Toy, options: Beams, sizes: Ensemble, seed: int, draw: int
) -> Iterator[dict[str, Any]]:
    """A row for each fit of one draw, whose cases share their random numbers."""
    tables: dict[Toy, Table] = {}
    for case in cases():
        if draw >= (sizes.draws if case.study == "basic" else sizes.comparisons):
            continue
        settings = toy.model_copy(update=case.toy)
        if settings not in tables:
            tables[settings] = table_of(settings, seeds.derive(seed, draw))
        changed = options.model_copy(update={**case.options, "evidence": False})
        row = _fit(load_model, tables[settings], changed, seeds.derive(seed, draw, case.name))
        yield {"name": case.name, "study": case.study, "setting": case.setting, "draw": draw} | row


def table_of(toy: Toy, seed: int) -> Table:
    """One draw. Checking a table would take as long as its fit, so only the first is checked."""
    first, drawn = _first_table(toy), simulate.toy(toy, seed).rows
    random = {key: drawn[key].astype(first[key].dtype) for key in ("mu", "p_ia", "true_ia")}
    return replace(first, rows=first.rows.assign(**random))


@cache
def _first_table(toy: Toy) -> Table:
    return simulate.toy(toy, 0).table("distances")


def _fit(load_model: Loader, table: Table, options: Beams, seed: int) -> dict[str, Any]:
    posterior = fit(load_model, prepare(table, options), TOY_SAMPLER, seed)
    means, n_effective = posterior.means(), table["p_ia"].sum()  # Eq. 17
    return {
        "converged": posterior.is_weighted or posterior.verdict().converged,
        "mu_a": means["mu_offset"],
        "error": posterior.draws["mu_offset"].std(),
        "n_effective": n_effective,
        "expected_error": table["mu_err"][0] / np.sqrt(n_effective),  # Eq. 16
        "mu_b": means["mu_offset"] + means.get("non_ia_a0", np.nan),
        "sigma_b": means.get("non_ia_sigma", np.nan),
        "fitted_p": means.get("p_shift", means.get("p_global", np.nan)),
    }


OPTIONS = Beams(
    populations={"non_ia": Population(offset="linear")},
    offset_scale=1,
    catch_all=False,
    evidence=False,
)
CHANGES = {"beams": {}, "beams_cut": {"estimator": "cut"}}
CALIBRATION_SAMPLER = Sampler(method="laplace", chains=2, warmup=150, draws=500, max_extensions=1)
PHOTOMETRIC, SPECTROSCOPIC = 300, 30
CERTAIN = 1e30  # odds that make every object a Ia


def simulated(rng: np.random.Generator) -> Simulation:
    """The offset of the distances has a flat prior, so any one true value stands for all."""
    sigma_ia, sigma_other, odds = (
        np.exp(rng.uniform(*np.log(bounds))) for bounds in (SIGMA_IA, SIGMA_OTHER, ODDS)
    )
    settings = Survey(
        size=PHOTOMETRIC,
        spectroscopic_fraction=0,
        omega_m=rng.uniform(*BOUNDS["omega_m"]),
        offset=list(rng.normal(0, OPTIONS.offset_scale, TERMS["linear"])),
        sigma_ia=sigma_ia,
        sigma_other=sigma_other,
        odds=odds,
    )
    confirmed = {"size": SPECTROSCOPIC, "spectroscopic_fraction": 1, "odds": CERTAIN}
    photometric, spectroscopic = (
        simulate.survey(one, int(rng.integers(2**31)))
        for one in (settings, settings.model_copy(update=confirmed))
    )
    rows = pd.concat([photometric.rows, spectroscopic.rows], ignore_index=True)
    return replace(photometric, rows=rows.assign(name=[f"sim{i + 1}" for i in rows.index]))


def studies() -> dict[str, Study]:
    return {
        "beams": Study("exact", "BEAMS with fitted odds, by Laplace draws or else NUTS"),
        "beams_cut": Study("wrong", "a cut on the probability in place of BEAMS"),
    }


def trials(seed: int, load_model: Loader) -> dict[str, Trial]:
    simulation = simulated(np.random.default_rng(seed))
    table, found = simulation.table(None), {}
    for name, changes in CHANGES.items():
        problem = prepare(table, OPTIONS.model_copy(update=changes))
        found[name] = Trial(
            simulation.truth, fit(load_model, problem, CALIBRATION_SAMPLER, seed).draws
        )
    return found
