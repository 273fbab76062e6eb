"""Correcting the fit of any `Reweighted` model to its exact selection efficiency."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import softmax

from candlewick.core import seeds
from candlewick.core.options import Options
from candlewick.data import surveys
from candlewick.data.table import Table
from candlewick.errors import InputError, some
from candlewick.inference import packing
from candlewick.inference.engine import Loader
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Reweighted
from candlewick.reporting import marks
from candlewick.survey import selection, weights
from candlewick.survey.options import EVERY_SAMPLE, Reweighting
from candlewick.survey.population import SelectedSample
from candlewick.survey.weights import Chunk, combine

BATCH = 2_000_000  # draws times supernovae whose generated values are held at once
PILOT_DRAWS_A_PARAMETER = 6
LONGER = 3  # times as many draws, if the weights leave too few

Sample = Callable[[Problem, Sampler, int], Posterior]  # the last is a seed


@dataclass(frozen=True)
class Reweighter:
    table: Table
    options: Options
    problem: Problem
    settings: Reweighting
    load_model: Loader
    seed: int  # the same for every chunk, so that all draws see the same random numbers
    model: str
    lists: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # of events, by dataset

    def __post_init__(self) -> None:
        samples = set(self.table["sample"])
        named = {
            key: surveys.by_name(getattr(self.settings, key), samples, f"reweight.{key}")
            for key in ("selection", "pools")
        }
        object.__setattr__(self, "settings", self.settings.model_copy(update=named))

    @property
    def method(self) -> Reweighted:
        method = registry.get(self.model)
        assert isinstance(method, Reweighted)
        return method

    @cached_property
    def samples(self) -> dict[str, SelectedSample]:
        """The samples that are selected, by the fit or by the settings."""
        found = self.method.populations(self.table, self.options, self.problem)
        for key in ("selection", "pools"):
            if stray := getattr(self.settings, key).keys() - {*found, EVERY_SAMPLE}:
                raise InputError(
                    f"reweight.{key}.{min(stray)}: no such sample. Use {some(found, 30)}."
                )
        replaced = [name for name in found if self.settings.function_of(name)]
        if fitted := [name for name in replaced if found[name].is_fitted]:
            raise InputError(
                f"reweight.selection replaces the selection of {fitted[0]}, so its limit cannot be "
                f"fitted. Give options.limits.{fitted[0]} a rough `limit`, or `mode: none`."
            )
        if not (kept := {k: v for k, v in found.items() if v.is_selected or k in replaced}):
            raise InputError(
                "reweight: no sample is selected. Give `selection`, or remove this key."
            )
        return kept

    def weigh(self, posterior: Posterior, rows: np.ndarray) -> Chunk:
        """The weights of those `rows` of the pooled draws."""
        began, data = time.perf_counter(), self.problem.data
        model = self.load_model({**data, "lists_efficiency": data["has_selection"]})
        parts = selection.strata(
            self.samples, self.settings, posterior.means(), self.seed, self.lists
        )
        pooled, positions = posterior.pooled(), np.concatenate(posterior.statistics["position"])
        names, chunks = self.problem.per_object, []
        for batch in np.array_split(rows, min(len(rows), 1 + len(rows) * len(self.table) // BATCH)):
            found = model.generate(packing.unmap(data, positions[batch]), [*names, "p_detect"])
            draws = {name: values[batch] for name, values in pooled.items()}
            draws |= {name: values for name, values in found.items() if values.size}
            tilt = weights.tilt(data, positions[batch])
            table = weights.log_weights(parts, draws) - tilt[:, None]
            share = softmax(table[:, 0])
            moments = {k: np.stack([share @ found[k], share @ found[k] ** 2]) for k in names}
            chunks.append(Chunk(table, moments, 0.0))
        return replace(Chunk.join(chunks), seconds=time.perf_counter() - began)

    def chunk(self, posterior: Posterior, number: int) -> Chunk:
        size = posterior.statistics["lp"].size
        if size < self.settings.chunks:
            raise InputError(f"reweight.chunks: there are only {size} draws to share. Lower it.")
        return self.weigh(posterior, np.array_split(np.arange(size), self.settings.chunks)[number])

    def tuned(
        self, posterior: Posterior, sampler: Sampler, sample: Sample, say: Callable[[str], None]
    ) -> tuple["Reweighter", Posterior]:
        """Tune and fit again, while a pilot's log weights are widely spread."""
        current, refits, seconds, spreads = self, 0, posterior.run["seconds"], []
        while refits < self.settings.tune:
            positions = np.concatenate(posterior.statistics["position"])
            stride = max(1, len(positions) // (PILOT_DRAWS_A_PARAMETER * positions.shape[1]))
            rows = np.arange(0, len(positions), stride)
            pilot = current.weigh(posterior, rows)
            spreads.append(pilot.table[:, 0].std())
            seconds += pilot.seconds
            if spreads[-1] < weights.GOOD_SPREAD:
                break
            refits += 1
            say(f"the log weights spread by {spreads[-1]:.2f}; tuning, and fitting again")
            if refits == 1:
                problem = self._closest_problem(posterior)
            else:
                problem = weights.tilted(current.problem, positions[rows], pilot.table[:, 0])
            current = replace(current, problem=problem)
            posterior = sample(problem, sampler, seeds.derive(self.seed, "refit", refits))
            seconds += posterior.run["seconds"]
        metrics = {"refits": refits, "replaced_selection": list(self.settings.selection)}
        metrics |= {"log_weight_sd_untuned": spreads[0]} if spreads else {}
        run = {**posterior.run, "seconds": seconds, "metrics": metrics}
        return current, replace(posterior, run=run)

    def finish(
        self,
        first: Posterior,
        tuned: Posterior,
        chunks: Sequence[Chunk],
        sampler: Sampler,
        sample: Sample,
        say: Callable[[str], None],
    ) -> tuple[Posterior, pd.DataFrame]:
        """The corrected posterior and its weights.

        Weights cost effective draws. If too few are left, it draws once more, and longer.
        """
        found, rows = combine(first, tuned, chunks, self.seed)
        if sampler.max_extensions and found.is_weighted and not found.verdict().converged:
            say("the reweighted draws miss the convergence rule; drawing more")
            sampler = sampler.model_copy(update={"draws": LONGER * tuned.statistics["lp"].shape[1]})
            longer = sample(self.problem, sampler, seeds.derive(self.seed, "longer"))
            seconds = found.run["seconds"] + longer.run["seconds"]
            longer = replace(longer, run={**tuned.run, "seconds": seconds})
            found, rows = combine(first, longer, self._chunks(longer), self.seed)
        return marks.on_draws(found, self.table), marks.if_blinded(rows, self.table)

    def correct(
        self, first: Posterior, sampler: Sampler, sample: Sample, say: Callable[[str], None]
    ) -> tuple[Posterior, pd.DataFrame]:
        """Every step in one process, where the workflow has a job for each."""
        stage, tuned = self.tuned(first, sampler, sample, say)
        return stage.finish(first, tuned, stage._chunks(tuned), sampler, sample, say)

    def _chunks(self, posterior: Posterior) -> list[Chunk]:
        return [self.chunk(posterior, number) for number in range(self.settings.chunks)]

    def _closest_problem(self, posterior: Posterior) -> Problem:
        """The problem with the error functions that are closest to the truth."""
        cuts, centre = {}, posterior.means()
        for name, sample in self.samples.items():
            if spec := self.settings.function_of(name):
                select, rng = selection.selector(spec, self.lists), np.random.default_rng(self.seed)
                cuts[name] = selection.closest_cut(sample, select, centre, rng)
        return self.method.closest_problem(self.table, self.options, cuts)
