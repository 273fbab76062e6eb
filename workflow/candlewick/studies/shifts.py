"""The error of the shift between two fits of one table, which share some of their noise.

Each estimate is nearly linear in independent sources of noise: supernovae, probes and systematics.
A shift's variance is the sum of squares of how differently its two fits follow each of those. That
holds whether or not the data or the models are nested.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.data.table import Table
from candlewick.inference.error_budget import MODEL_ERROR
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Arrays
from candlewick.models import registry
from candlewick.models.common import cosmology_terms, terms
from candlewick.models.common.influence import Influence
from candlewick.studies.options import Case
from candlewick.studies.variants import Selected

OF_DISTANCES = (*cosmology.BOUNDS, "H0")
BATCHES = 8  # of the draws, whose Monte Carlo errors are nearly independent
EXPLAINED = 0.8  # sources that explain a whole variance can add up to only this share, by chance


@dataclass(frozen=True)
class Response:
    """How far one sigma of each source moves an estimate, with a row for each batch of draws."""

    rows: pd.DataFrame  # by position in the analysis's table
    probes: pd.DataFrame
    priors: pd.DataFrame


@dataclass(frozen=True)
class Estimates:
    """A fit of `table`, which is the analysis's, before the case's own cuts."""

    table: Table
    case: Case
    posterior: Posterior

    @cached_property
    def selected(self) -> Selected:
        return Selected.of(self.table, self.case)

    @cached_property
    def draws(self) -> Arrays:
        return self.posterior.pooled()

    @cached_property
    def influence(self) -> Influence | None:
        method, own = registry.of_table(self.case.model), self.selected
        return method.influence(own.table, own.options, self.posterior)

    @property
    def names(self) -> list[str]:
        """The parameters whose shifts are wanted."""
        return [name for name in self.draws if name in OF_DISTANCES or terms.is_further(name)]

    @property
    def is_sampled(self) -> bool:
        return "peak" not in self.posterior.run

    def noise(self, name: str) -> float:
        """The Monte Carlo variance of its mean."""
        if not self.is_sampled:
            return 0.0
        most = self.posterior.run["metrics"]["ess"] if self.posterior.is_weighted else np.inf
        return float(self.draws[name].var() / min(self.posterior.mixing[name][1], most))

    @cached_property
    def responses(self) -> dict[str, Response]:
        return {name: self._response(self.draws[name]) for name in self.names}

    def left_to_priors(self, name: str) -> float:
        """The part of its error that no source explains, as when the data hardly measure it."""
        assert self.influence
        own = self.responses[name]
        whole = np.hstack([self.influence.separated(own.rows.to_numpy()), own.probes, own.priors])
        rest = EXPLAINED * self.draws[name].var() - _sum_of_squares(whole)[0]
        return float(np.sqrt(max(rest, 0)))

    def _response(self, values: np.ndarray) -> Response:
        assert self.influence
        grid, draws, sd = self.selected.table.grid(), self.draws, values.std()
        scaled = (values - values.mean()) / sd
        parts = np.array_split(np.arange(len(values)), BATCHES if self.is_sampled else 1)

        def along(other: np.ndarray) -> np.ndarray:
            """How far it moves with one standard deviation of the values, in each batch."""
            centred = other - other.mean(axis=0)
            return np.array([np.tensordot(scaled[k], centred[k], 1) / len(k) for k in parts])

        def by_batch(pulls: Mapping[Any, np.ndarray]) -> pd.DataFrame:
            return pd.DataFrame({k: sd * along(one) for k, one in pulls.items()}, range(len(parts)))

        farther = np.zeros((len(parts), len(grid.basis)))
        if "omega_m" in draws:
            farther += along(grid.node_moduli(draws)) @ grid.basis.T
        if grid.calibrator is not None:
            farther += np.outer(along(cosmology.ladder_shift(draws["H0"])), grid.calibrator)
        moves = {name: along(one) for name, one in draws.items() if name not in OF_DISTANCES}
        rows = [
            sd * self.influence.pulls(one, {name: move[k] for name, move in moves.items()})
            for k, one in enumerate(farther)
        ]
        found = pd.DataFrame(np.array(rows), columns=self.selected.positions)
        frames = found, by_batch(self._probes), by_batch(dict(self._priors()))
        return Response(*(one.reindex(range(BATCHES), method="ffill") for one in frames))

    @cached_property
    def _probes(self) -> dict[str, np.ndarray]:
        """The pull of each draw on each outside measurement."""
        table, options = self.selected.table, self.selected.options
        pulls: dict[str, np.ndarray] = {}
        if probes := cosmology_terms.likelihood(table, options):
            given = zip(options.probes, cosmology_terms.measurements(table, options), strict=True)
            labels = [f"{probe} {k}" for probe, one in given for k in range(len(one.values))]
            pulls |= zip(labels, cosmology_terms.pulls(probes, self.draws).T, strict=True)
        if priors := getattr(options, "cosmology_prior", None):
            free = cosmology.FREE_PARAMETERS[options.cosmology]
            values = np.column_stack([self.draws[name] for name in free])
            found = cosmology_terms.prior_pulls(options.prior_data(), values).T
            pulls |= {f"{k} {priors.get(k)}": one for k, one in zip(free, found, strict=True)}
        return pulls

    def _priors(self) -> Iterator[tuple[str, np.ndarray]]:
        """And on each prior that stands for a systematic error."""
        for name, values in self.posterior.scalars().items():
            if name == MODEL_ERROR or name.startswith("systematic["):
                yield name, values.ravel()
        if drift := getattr(self.selected.options, terms.DRIFT, None):
            yield terms.DRIFT, self.draws[terms.DRIFT] / drift.sd


def errors(main: Estimates, other: Estimates) -> dict[str, float]:
    """Of the shift in each parameter that both have. NaN where it cannot be worked out."""
    variance = _from_responses if main.influence and other.influence else _from_widths
    return {
        name: float(np.sqrt(variance(main, other, name) + main.noise(name) + other.noise(name)))
        for name in main.names
        if name in other.names
    }


def _from_responses(main: Estimates, other: Estimates, name: str) -> float:
    """A systematic that only one fit has is taken to be absent, as the other fit takes it."""
    assert main.influence
    first, second = main.responses[name], other.responses[name]
    rows = main.influence.separated(first.rows.sub(second.rows, fill_value=0).to_numpy())
    probes, priors = first.probes.sub(second.probes, fill_value=0), first.priors - second.priors
    rest = main.left_to_priors(name) - other.left_to_priors(name)
    return max(_sum_of_squares(np.hstack([rows, probes, priors.fillna(0.0)]))) + rest**2


def _sum_of_squares(responses: np.ndarray) -> tuple[float, float]:
    """With its error. It takes products of different batches, as a noisy square is too large."""
    products = responses @ responses.T
    by_batch = (products.sum(axis=1) - products.diagonal()) / (BATCHES - 1)
    return float(by_batch.mean()), float(2 * by_batch.std(ddof=1) / np.sqrt(BATCHES))


def _from_widths(main: Estimates, other: Estimates, name: str) -> float:
    """For any model, if the second fit only has fewer rows."""
    settings = [one.case.model_dump(exclude={"cuts", "sampler"}) for one in (main, other)]
    if settings[0] != settings[1]:
        return np.nan
    wide, narrow = other.draws[name].var(), main.draws[name].var()
    return float(
        max(wide - narrow, np.sqrt(2 * (wide * other.noise(name) + narrow * main.noise(name))))
    )
