"""Reweighting a UNITY fit: where `unity` and `selection` meet."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from candlewick.core import seeds
from candlewick.core.files import PathLike
from candlewick.core.wording import some
from candlewick.data.catalogues.table import Table
from candlewick.errors import InputError
from candlewick.inference import packing
from candlewick.inference.engines.engine import Loader
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models.unity.options import MagnitudeLimit, Unity
from candlewick.models.unity.population import SamplePopulation, populations
from candlewick.models.unity.prepare import prepare
from candlewick.selection import efficiency, functions, strata, tilt, weights
from candlewick.selection.chunks import Chunk
from candlewick.selection.options import EVERY_SAMPLE, Reweighting
from candlewick.selection.surrogate import ErrorFunction

BATCH = 2_000_000  # draws times supernovae whose generated values are held at once
PILOT_DRAWS_A_PARAMETER = 6
CLOSEST_POINTS = 32  # events a supernova, to fit an error function to


@dataclass(frozen=True)
class Reweighter:
    table: Table
    options: Unity
    problem: Problem
    settings: Reweighting
    load_model: Loader
    seed: int  # the same for every chunk, so that all draws see the same random numbers
    lists: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def read(
        cls,
        table: PathLike,
        problem: PathLike,
        given: Any,
        load_model: Loader,
        lists: Mapping[str, pd.DataFrame],
    ) -> "Reweighter":
        """`given` has the analysis's `options` and `reweight` as plain data, and a `seed`."""
        settings = Unity(**given.options), Problem.read(problem), Reweighting(**given.reweight)
        return cls(Table.read(table), *settings, load_model, given.seed, lists)

    @cached_property
    def samples(self) -> dict[str, SamplePopulation]:
        """The samples that are selected, by the fit or by the settings."""
        found = populations(self.table, self.options, self.problem)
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
        parts = strata.build(self.samples, self.settings, posterior.means(), self.seed, self.lists)
        pooled, positions = posterior.pooled(), np.concatenate(posterior.statistics["position"])
        names, chunks = self.problem.per_object, []
        for batch in np.array_split(rows, min(len(rows), 1 + len(rows) * len(self.table) // BATCH)):
            found = model.generate(packing.unmap(data, positions[batch]), [*names, "p_detect"])
            draws = {name: values[batch] for name, values in pooled.items()}
            draws |= {name: values for name, values in found.items() if values.size}
            table = (
                weights.log_weights(parts, draws) - tilt.applied(data, positions[batch])[:, None]
            )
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
        self,
        posterior: Posterior,
        refit: Callable[[Problem, int], Posterior],
        say: Callable[[str], None] = print,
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
            if spreads[-1] < tilt.GOOD_SPREAD:
                break
            refits += 1
            say(f"the log weights spread by {spreads[-1]:.2f}; tuning, and fitting again")
            if refits == 1:
                problem = self._closest_problem(posterior)
            else:
                problem = tilt.tuned(current.problem, positions[rows], pilot.table[:, 0])
            current = replace(current, problem=problem)
            posterior = refit(problem, seeds.derive(self.seed, "refit", refits))
            seconds += posterior.run["seconds"]
        metrics = {"refits": refits, "replaced_selection": list(self.settings.selection)}
        metrics |= {"log_weight_sd_untuned": spreads[0]} if spreads else {}
        run = {**posterior.run, "seconds": seconds, "metrics": metrics}
        return current, replace(posterior, run=run)

    def _closest_problem(self, posterior: Posterior) -> Problem:
        """The problem with skewed efficiencies, and the error functions closest to the truth."""
        rows, limits, centre = self.table.rows.copy(), dict(self.options.limits), posterior.means()
        for name, sample in self.samples.items():
            if not (spec := self.settings.function_of(name)):
                continue
            numbers = efficiency.uniforms(sample, CLOSEST_POINTS, np.random.default_rng(self.seed))
            events = sample.events(centre, sample.nodes(numbers))
            guess = sample.limit if sample.is_selected else np.median(sample.observed["mb"])
            cut = ErrorFunction.closest(events, functions.build(spec, self.lists)(events), guess)
            rows.loc[sample.rows, "mag_limit"] = np.ravel(guess + cut.shift).astype(float).squeeze()
            rows.loc[sample.rows, ["mag_limit_offset", "mag_limit_c"]] = (
                -self.options.limit_shift,
                0.0,
            )
            limits[name] = MagnitudeLimit(mode="fixed", width=cut.width, a=cut.a, b=cut.b)
        if not self.options.selection:
            limits = {name: cut for name, cut in limits.items() if self.settings.function_of(name)}
        unlisted = (
            self.options.default_limit if self.options.selection else MagnitudeLimit(mode="none")
        )
        changes = {
            "selection": True,
            "limits": limits,
            "default_limit": unlisted,
            "efficiency": "skewed",
        }
        return prepare(replace(self.table, rows=rows), self.options.model_copy(update=changes))
