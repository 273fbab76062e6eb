"""One analysis in this process."""

import warnings
from collections.abc import Mapping
from typing import Any

from candlewick.analysis.services import InProcess, Progress, all_cores
from candlewick.api import results, tables
from candlewick.api.memory import Scratch
from candlewick.api.results import Result
from candlewick.config import single
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.models import registry
from candlewick.pipeline import default_model
from candlewick.pipeline.in_process import Run
from candlewick.pipeline.plan import Plan
from candlewick.reporting import marks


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
        ``unity_dust``, ``chi2``, ``beams``, ``nir``, ``unity`` or ``tripp``. By default the one
        that suits the source.
    cores
        How many chains run at once. By default, one for each core. It changes no number.
    quiet
        Print no remarks and no progress bar. Warnings are raised all the same.
    **settings
        The keys of ``fit --set``: ``seed``, ``engine``, ``sampler``, ``cuts``, ``variants``,
        ``ensemble``, ``reweight``, ``blinding_key``, a dataset's keys, or the model's options.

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
    scratch, progress = Scratch(), Progress(quiet)
    with scratch.naming_rows():
        given = scratch.settings(settings)
        if model is None:
            model = (
                default_model.of_table(source, given)
                if isinstance(source, Table)
                else default_model.of_files(scratch.files(source), given)
            )
            given = default_model.noted(model, given, progress.say)
        if (data := registry.get(model).data) == "toy":
            raise InputError(f"the model {model} fits no table. Run it from a config.")
        if isinstance(source, Table):
            if data == "light_curves":
                raise InputError(f"the model {model} fits light curves, which this table lacks.")
            result = _of_table(source, model, given, scratch, progress, cores)
        else:
            paths = scratch.files(source) if data == "light_curves" else scratch.file(source)
            plan = Plan(single.config_of(paths, model, given), source="fit")
            result = run(plan, progress, cores, scratch)
    for problem in marks.warnings(result.summary):
        warnings.warn(problem, stacklevel=2)
    if not result.summary["diagnostics"]["converged"]:
        warnings.warn(repr(result), stacklevel=2)
    return result


def _of_table(
    table: Table,
    model: str,
    given: Mapping[str, Any],
    scratch: Scratch,
    progress: Progress,
    cores: int | None,
) -> Result:
    (stand_in := scratch.path / "table").touch()  # a config names a file
    config = single.config_of(str(stand_in), model, given)
    if stray := config["datasets"][single.NAME].keys() - {"file"}:
        raise InputError(f"{min(stray)}: says how a table is read. Give it to `read`, not `fit`.")
    plan = Plan(config, source="fit")
    analysis = plan.analyses[single.NAME]
    calibrators = getattr(analysis.options, "calibrators", False)
    rows, source = tables.for_fit(table, analysis.table, analysis.all_cuts(), calibrators)
    return run(plan, progress, cores, scratch, rows, source)


def run(
    plan: Plan,
    progress: Progress,
    cores: int | None,
    scratch: Scratch,
    rows: Table | None = None,
    source: Mapping[str, Any] | None = None,
) -> Result:
    """The one analysis of `plan`."""
    for remark in plan.remarks:
        progress.say(remark)
    services = InProcess(scratch.path, progress, plan.engine, cores or all_cores(), plan.seeds)
    folder = scratch.path / single.NAME
    fitted = Run(plan, single.NAME, services, folder)(rows, source)
    return results.held_in(scratch, folder, fitted)
