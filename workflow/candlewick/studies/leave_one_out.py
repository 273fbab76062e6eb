"""`leave_one_out.csv`: how far the estimates shift when each sample in turn is left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from candlewick.core import seeds
from candlewick.data.options import Range
from candlewick.errors import InputError, some
from candlewick.inference.about_peak import NoPeak
from candlewick.models import registry
from candlewick.models.common.covariates import column_of
from candlewick.models.method import Row, Validated
from candlewick.reporting import marks
from candlewick.studies import refits, shifts
from candlewick.studies.options import Case, LeaveOneOut
from candlewick.studies.shifts import Estimates
from candlewick.studies.variants import Fitter

MOST = 60  # samples

Each = Callable[[Callable[[str], Row], Sequence[str]], Any]  # as `map`


def study(fitter: Fitter, main: Case, settings: LeaveOneOut, each: Each = map) -> pd.DataFrame:
    """A row for each sample, by median redshift."""
    table, where = fitter.table, f"leave_one_out.column: {settings.column}"
    if not (column := column_of(table, settings.column)):
        raise InputError(f"{where} is not in the table. Use {some(table.rows.columns, 100)}.")
    samples = table.rows.groupby(column)["z"].median().sort_values().index
    if not 1 < len(samples) <= MOST:
        raise InputError(
            f"{where} must divide the supernovae into 2 to {MOST} samples, not {len(samples)}. "
            "Name another column."
        )
    method = registry.get(main.model)
    suits = isinstance(method, Validated) and refits.suits_peak(main.parsed())
    at_peak = settings.refit == "peak" or (settings.refit == "auto" and suits)
    left_out = _LeftOut(fitter, main.model_copy(update={"reweight": None}), column, at_peak)
    left_out.whole(at_peak)  # before any threads start, and so that its faults stop the study
    names = [f"{one:.15g}" if isinstance(one, float) else str(one) for one in samples]
    return marks.if_blinded(pd.DataFrame(list(each(left_out, names))), table)


@dataclass(frozen=True)
class _LeftOut:
    """Both fits of a shift are made in the same way, so that what a peak misses cancels."""

    fitter: Fitter
    main: Case
    column: str
    at_peak: bool

    def _fit(self, case: Case, at_peak: bool) -> Estimates:
        seed = seeds.derive(self.fitter.seed, str(case.cuts))
        fitter = replace(self.fitter, seed=seed)
        return Estimates(fitter.table, case, fitter.at_peak(case) if at_peak else fitter(case))

    @cached_property
    def _by_chains(self) -> Estimates:
        return self._fit(self.main, False)

    @cached_property
    def _by_peak(self) -> Estimates:
        try:
            return self._fit(self.main, True)
        except NoPeak:
            return self._by_chains

    def whole(self, at_peak: bool) -> Estimates:
        return self._by_peak if at_peak else self._by_chains

    def _without(self, sample: str) -> Estimates:
        case = self.main.model_copy(update={"cuts": {self.column: Range(not_in=[sample])}})
        try:
            return self._fit(case, not self.whole(self.at_peak).is_sampled)
        except NoPeak:
            return self._fit(case, False)

    def __call__(self, sample: str) -> Row:
        try:
            rest = self._without(sample)
        except InputError as fault:  # as when it alone has a covariate
            return {"name": sample, "converged": False, "failure": str(fault)}
        whole = self.whole(not rest.is_sampled)
        sampled = (one.posterior for one in (whole, rest) if one.is_sampled)
        row = {
            "name": sample,
            "n_left_out": len(whole.table) - len(rest.selected.table),
            "refit": "chains" if rest.is_sampled else "peak",
            "converged": all(one.verdict().converged for one in sampled),
        }
        for name, error in shifts.errors(whole, rest).items():
            shift = rest.draws[name].mean() - whole.draws[name].mean()
            row |= {f"{name}_shift": shift, f"{name}_shift_err": error}
        return row
