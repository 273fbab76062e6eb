"""One analysis in this process: the stages that the rules call, one after another."""

import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from candlewick.analysis import ensemble, summary, table, validation
from candlewick.analysis.options import TableAnalysis
from candlewick.analysis.services import InProcess, Progress, all_cores
from candlewick.analysis.setup import FIT, Keywords, Setup
from candlewick.api import default_model, results
from candlewick.api.results import Result
from candlewick.api.tables import plain
from candlewick.data import load
from candlewick.data.formats import sheet
from candlewick.data.options import LightCurveFiles, Source
from candlewick.data.raw_table import RawTable
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.inference.posterior import Posterior
from candlewick.models import registry
from candlewick.models.method import Fitted, OwnStages, Row
from candlewick.reporting import marks
from candlewick.studies import comparison, leave_one_out
from candlewick.studies.options import KnownSurvey, OneSurvey
from candlewick.studies.reweighting import Reweighter
from candlewick.studies.validation import conclude
from candlewick.studies.variants import Fitter


def fit(
    source: Any,
    model: str | None = None,
    *,
    cores: int | None = None,
    quiet: bool = False,
    **settings: Any,
) -> Result:
    """Fit a model, with the same numbers as ``candlewick fit`` and the workflow give.

    Parameters
    ----------
    source
        A `Table`, or anything that `read` takes. For ``nir``, also a folder or a list of files.
    model
        ``unity_dust``, ``chi2``, ``beams``, ``nir``, ``bayesn``, ``unity`` or ``tripp``. By default
        the one that suits the source.
    cores
        How many chains run at once. By default, one for each core. It changes no number.
    quiet
        Print no remarks and no progress bar. Warnings are raised all the same.
    **settings
        The keys of ``fit --set``: ``seed``, ``engine``, ``sampler``, ``cuts``, ``variants``,
        ``leave_one_out``, ``ensemble``, ``validate``, ``reweight``, ``blinding_key``, a dataset's
        keys, or the model's options.

    Raises
    ------
    InputError
        For a fault in the table or in a setting. The message names it, and the cure.

    Examples
    --------
    >>> result = cw.fit("distances.csv", model="chi2", cuts={"z": {"min": 0.05}}, seed=2)
    >>> omega_m = result.summary["parameters"]["omega_m"]
    >>> abs(omega_m["mean"] - 0.3) < 3 * omega_m["sd"]
    True
    """
    if cores is not None and not (isinstance(cores, int) and cores > 0):
        raise InputError("cores: give a whole number above zero.")
    given, progress, raw = plain(settings), Progress(quiet), None
    if model is None:
        model, raw = default_model.choose(source, given)
        given = default_model.noted(model, given, progress.say)
    keywords, data = Keywords.of(model, given), registry.get(model).data
    if data == "toy":
        raise InputError(f"the model {model} fits no table. Run it from a config.")
    if isinstance(source, Table):
        if data == "light_curves":
            raise InputError(f"the model {model} fits light curves, which this table lacks.")
        if stray := keywords.dataset:
            raise InputError(
                f"{min(stray)}: says how a table is read. Give it to `read`, not `fit`."
            )
        result = run(keywords.checked(None, "fit"), progress, cores, source)
    else:
        placed = sheet.all_placed if data == "light_curves" else sheet.placed
        file = raw.source.file if raw else placed(source)
        result = run(keywords.checked(file, "fit"), progress, cores, raw)
    for problem in marks.warnings(result.summary):
        warnings.warn(problem, stacklevel=2)
    if not result.summary["diagnostics"]["converged"]:
        warnings.warn(repr(result), stacklevel=2)
    return result


def run(
    setup: Setup, progress: Progress, cores: int | None, given: Table | RawTable | None = None
) -> Result:
    """`given` is the table, if that has been read."""
    analysis = setup.analysis
    for remark in setup.remarks:
        progress.say(remark)
    threads = (cores or all_cores()) if setup.takes_threads() else 1
    # One BLAS thread, as in a job, for the same numbers on any machine.
    with TemporaryDirectory(prefix="candlewick_") as downloads, threadpool_limits(1):
        services = InProcess(Path(downloads), progress, setup.engine, threads, setup.seeds)
        if isinstance(analysis.method, OwnStages):
            curves = setup.datasets[FIT]
            assert isinstance(curves, LightCurveFiles)
            finished = analysis.method.run(curves, analysis.options, setup.settings(), services)
            return results.of(finished)
        assert isinstance(analysis, TableAnalysis)
        if given is None:
            dataset = setup.datasets[FIT]
            assert isinstance(dataset, Source)
            paths = table.fetched(dataset, services.fetched(FIT, dataset))
            given = table.read_raw(dataset, analysis.table, paths)
        rows = load.for_fit(given, analysis.table, analysis.all_cuts(), analysis.has_calibrators())
        blinding = analysis.blinding_key, analysis.blinded()
        rows = table.completed(rows, *blinding, analysis.probes(), {}, services.say)
        return _of_table(setup, analysis, services, rows)


def _of_table(setup: Setup, analysis: TableAnalysis, services: InProcess, rows: Table) -> Result:
    model, options, sampler = analysis.model, analysis.options, analysis.sampler
    cases, say, sample = analysis.cases(), services.say, partial(services.sample, model)
    problem = registry.of_table(model).prepare(rows, options)
    for remark in problem.remarks:
        say(remark)
    posterior = marks.on_draws(sample(problem, sampler, setup.seeds.fit), rows)

    loaders = {name: services.loader(name) for name in analysis.models()}
    events = setup.event_sources(cases.values())  # all are public, as there is no config
    folders = [services.fetched(name, Source(**source)) for name, source in events.items()]
    lists = table.event_lists(events, folders)

    def variant(name: str) -> Posterior:
        return Fitter(rows, loaders, sampler, setup.seeds.variant(name), lists, say)(cases[name])

    def member(survey: OneSurvey) -> list[Row]:
        own = ensemble.survey_table(survey, _inputs(survey, "survey", services))
        return ensemble.survey_fits(survey, own, loaders, lists, say)

    further: dict[str, Any] = {}  # outputs, by their paths in the result's folder
    if analysis.reweight:
        further["approximate.nc"] = posterior
        weighed = rows, options, problem, analysis.reweight, loaders[model]
        stage = Reweighter(*weighed, setup.seeds.reweight, model, lists)
        posterior, further["weights.csv"] = stage.correct(posterior, sampler, sample, say)
    if analysis.ensemble:
        members = services.each("ensemble", member, setup.surveys())
        fits = pd.DataFrame([row for one in members for row in one])
        further |= {"surveys.csv": fits, "comparison.csv": comparison.of_ensemble(fits)}
    elif names := list(analysis.variants):
        found = dict(zip(names, services.each("variants", variant, names), strict=True))
        further |= {f"variants/{name}.nc": one for name, one in found.items()}
        further["comparison.csv"] = comparison.of_variants(rows, cases, {"main": posterior} | found)
    if analysis.leave_one_out:
        fitter = Fitter(rows, loaders, sampler, setup.seeds.leave_one_out, say=say)
        asked = cases["main"], analysis.leave_one_out, partial(services.each, "leave one out")
        further["leave_one_out.csv"] = leave_one_out.study(fitter, *asked)

    fitted = Fitted(rows, options, problem, posterior)
    settings = setup.settings() | {"source": rows.origin.get("source") or setup.source()}
    if analysis.validation:
        members = _refits(setup, services, fitted, settings["source"])
        again = partial(sample, sampler=sampler, seed=setup.seeds.fit)
        correct = analysis.validation.correct
        fitted, further["validation.csv"] = conclude(model, fitted, members, correct, again)
    studies = map(further.get, ("comparison.csv", "leave_one_out.csv"))
    finished = summary.finish(fitted, settings, *studies)
    return results.of(replace(finished, further={**further, **finished.further}), fitted)


def _inputs(survey: KnownSurvey, label: str, services: InProcess) -> dict[str, Path]:
    if "simulator" in survey.source:
        return {}
    return {"fetched": services.fetched(f"{label}_{survey.number}", Source(**survey.source))}


def _refits(setup: Setup, services: InProcess, first: Fitted[Any], source: Row) -> list[Row]:
    """The members of a validation."""
    rows, check = first.table, setup.check()
    members = validation.Members(rows, check, services.loader(setup.analysis.model))

    def given(survey: KnownSurvey) -> Row:
        return members.given(survey, _inputs(survey, "known", services))

    if setup.known:
        return services.each("validation", given, setup.known_surveys())
    maker = validation.replicas(rows, first.posterior, check.case, setup.observed(source))
    schedule = maker.schedule(setup.seeds.validation("schedule"))
    made = partial(members.simulated, maker=maker, schedule=schedule)
    return services.each("validation", made, setup.known_surveys())
