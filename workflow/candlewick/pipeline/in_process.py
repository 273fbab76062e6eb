"""One analysis without Snakemake: the stages of its rules, in their order and with their seeds."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from candlewick.analysis import ensemble, outputs, summary, table
from candlewick.analysis.options import TableAnalysis
from candlewick.analysis.services import InProcess
from candlewick.data import blinding
from candlewick.data.download import locations
from candlewick.data.options import LightCurveFiles, Source
from candlewick.data.table import Table
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted, OwnStages
from candlewick.pipeline.plan import Plan
from candlewick.pipeline.plan_studies import StudyPlan
from candlewick.reporting import csv_text, marks
from candlewick.studies import ensembles, variants
from candlewick.studies.reweighting import Reweighter


class Job(dict[str, str]):
    """Stands in for Snakemake's wildcards, so that the plans answer as they do for a rule."""

    def __getattr__(self, name: str) -> str:
        return self[name]


class Run:
    def __init__(self, plan: Plan, name: str, services: InProcess, folder: Path) -> None:
        self._plan, self._studies = plan, StudyPlan(plan)
        self._job, self._folder = Job(analysis=name), folder
        self._services = services if plan.takes_threads(self._job) else replace(services, cores=1)

    def __call__(
        self, rows: Table | None = None, source: Mapping[str, Any] | None = None
    ) -> Fitted[Any] | None:
        """Write the outputs up to the summary. `rows` from `source` replace the dataset's."""
        analysis, settings = self._plan.analysis(self._job), self._plan.settings(self._job)
        settings |= {"source": source} if source else {}
        with threadpool_limits(1):  # as in a job, for the same numbers on any machine
            if isinstance(analysis.method, OwnStages):
                given = LightCurveFiles(**settings["source"]), analysis.options
                done = analysis.method.run(*given, settings, self._services)
                made = {"posterior.nc": done.posterior, "supernovae.csv": done.supernovae}
                outputs.write({**made, **done.further, "summary.json": done.summary}, self._folder)
                return None
            assert isinstance(analysis, TableAnalysis)
            fitted = self._main_fit(analysis, self._table(analysis, rows))
            further = self._ensemble() if analysis.ensemble else self._variants(analysis, fitted)
            if further is not None:
                csv_text.write(further, self._folder / "comparison.csv")
            summary.write(fitted, settings, further, self._folder)
        return fitted

    def _table(self, analysis: TableAnalysis, rows: Table | None) -> Table:
        if rows is None:
            given = self._plan.source(self._job)
            inputs = {"fetched": self._services.fetched(analysis.dataset, Source(**given))}
            cuts = analysis.all_cuts()
            rows = table.read(given, analysis.table, cuts, inputs, analysis.has_calibrators())
        if blinded := self._plan.blinding(self._job):
            assert analysis.blinding_key
            rows = blinding.blind(rows, analysis.blinding_key, **blinded)
        rows = table.with_probes(rows, self._plan.probes(self._job), {}, self._services.say)
        self._services.say(table.describe(rows))
        return rows

    def _main_fit(self, analysis: TableAnalysis, rows: Table) -> Fitted[Any]:
        services, model, options = self._services, analysis.model, analysis.options
        problem = registry.of_table(model).prepare(rows, options)
        for remark in problem.remarks:
            services.say(remark)
        sample = partial(services.sample, model)
        posterior = sample(problem, analysis.sampler, self._plan.fit_seed("fit")(self._job))
        posterior = marks.on_draws(posterior, rows)
        if analysis.reweight:
            posterior.write(self._folder / "approximate.nc")
            posterior = self._reweighted(analysis, rows, problem, posterior)
        posterior.write(self._folder / "posterior.nc")
        return Fitted(rows, options, problem, posterior)

    def _reweighted(
        self, analysis: TableAnalysis, rows: Table, problem: Problem, first: Posterior
    ) -> Posterior:
        assert analysis.reweight
        services, model = self._services, analysis.model
        seed = self._plan.fit_seed("reweight")(self._job)
        given = rows, analysis.options, problem, analysis.reweight, services.loader(model), seed
        stage = Reweighter(*given, self._event_lists(), model)
        sample = partial(services.sample, model)
        posterior, weights = stage.correct(first, analysis.sampler, sample, services.say)
        csv_text.write(weights, self._folder / "weights.csv")
        return posterior

    def _event_lists(self) -> dict[str, pd.DataFrame]:
        sources = self._studies.event_sources(self._job)
        places = [
            one["file"]
            if isinstance(one["file"], str)
            else self._services.fetched(k, Source(**one))
            for k, one in sources.items()
        ]
        return locations.event_lists(sources, places)

    def _fitter(self, rows: Table, sampler: Mapping[str, Any], seed: int) -> variants.Fitter:
        models = {case["model"] for case in self._studies.cases(self._job).values()}
        loaders = {model: self._services.loader(model) for model in models}
        lists, say = self._event_lists(), self._services.say
        return variants.Fitter(rows, loaders, Sampler(**sampler), seed, lists, say)

    def _variants(self, analysis: TableAnalysis, fitted: Fitted[Any]) -> pd.DataFrame | None:
        if not (names := list(analysis.variants)):
            return None
        cases = analysis.cases()
        fitters = [
            self._fitter(fitted.table, analysis.sampler.plain(), seed)
            for name in names
            for seed in [self._plan.fit_seed("variant", "variant")({"variant": name})]
        ]
        found = self._services.each(
            "variants", lambda n: fitters[n](cases[names[n]]), range(len(names))
        )
        for name, posterior in zip(names, found, strict=True):
            posterior.write(self._folder / "variants" / f"{name}.nc")
        posteriors = {"main": fitted.posterior, **dict(zip(names, found, strict=True))}
        return variants.compare(fitted.table, cases, posteriors)

    def _ensemble(self) -> pd.DataFrame:
        size = len(self._studies.parts(self._job))
        for model in {case["model"] for case in self._studies.cases(self._job).values()}:
            self._services.loader(model)  # compiled once, before the threads need it

        def survey(number: int) -> ensembles.Rows:
            part = self._studies.part(Job(self._job, part=str(number)))
            folder = self._services.fetched(f"survey_{number}", Source(**part["source"]))
            return ensemble.survey(part, {"fetched": folder}, self._fitter)

        members = self._services.each("ensemble", survey, range(1, size + 1))
        fits = pd.DataFrame(ensembles.join(members)["fits"])
        csv_text.write(fits, self._folder / "surveys.csv")
        return ensembles.tabulate(fits, None)
