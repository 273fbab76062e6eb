"""What the refits of simulated surveys show, and the correction of a fit for their bias."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from candlewick.data.table import CORRECTION, Table
from candlewick.errors import InputError, count, some
from candlewick.inference import coverage
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted, Row
from candlewick.reporting import marks
from candlewick.reporting.marks import WARNING
from candlewick.reporting.numbers import with_error
from candlewick.studies.refits import basis, parameters, redshifts

RARE = 0.005  # the chance of a bias that is warned of
FEWEST = 10  # surveys, for a correction
MOST_ASTRAY = 0.02  # of the supernovae, that the surveys may fail to stand for
UNLIKE = 1.25  # the ratio of simulated to real errors that is warned of
NAME, BEYOND = "validate", "of the supernovae lie beyond the surveys' redshifts"


@dataclass(frozen=True)
class Findings:
    """What the refits of an analysis's surveys show."""

    table: Table
    options: Any
    members: Sequence[Row]  # a survey that was simulated here has its `likeness` too

    @cached_property
    def fits(self) -> pd.DataFrame:
        """`validation.csv`."""
        rows = pd.DataFrame([{k: one[k] for k in one if k != "likeness"} for one in self.members])
        return rows.assign(failure=[one.get("failure", "") for one in self.members])

    @cached_property
    def _good(self) -> pd.DataFrame:
        if len(good := self.fits[self.fits["failure"] == ""]) < 2:
            raise InputError(
                f"{NAME}: only {len(good)} of {len(self.fits)} surveys could be refitted: "
                f"{self.fits['failure'].max()}. Check the surveys, or simplify the model."
            )
        return good

    @cached_property
    def _z(self) -> np.ndarray:
        return redshifts(self.table, self.options)

    @cached_property
    def _misses(self) -> np.ndarray:
        """By survey and redshift."""
        return self._good[[f"mu_bias_{k + 1}" for k in range(len(self._z))]].to_numpy(float)

    @cached_property
    def metrics(self) -> Row:
        good, misses = self._good, self._misses
        errors = misses.std(axis=0, ddof=1) / np.sqrt(len(good))
        distances = zip(self._z, misses.mean(axis=0), errors, strict=True)
        ways = good.filter(like="refit")
        found = {
            "surveys": len(good),
            "failed": len(self.fits) - len(good),
            "fitted_by_chains": int((ways != "peak").any(axis=1).sum()),
            "corrected": False,
            "parameters": {name: _bias(good, name) for name in parameters(self.options)},
            "distances": {
                str(number): {"z": z, "bias": bias, "bias_err": error}
                for number, (z, bias, error) in enumerate(distances, 1)
            },
        }
        alike = [row for one in self.members for row in one.get("likeness", ())]
        if alike:
            by_sample = pd.DataFrame(alike).groupby("sample", sort=False).mean()
            found["samples"] = by_sample.to_dict("index")
        return found

    def _astray(self) -> float:
        """The share of the supernovae that lie beyond the surveys' redshifts."""
        z, good = self.table["z"], self._good
        return float(
            np.mean((z < good["z_min"].median() / 1.5) | (z > 1.1 * good["z_max"].median()))
        )

    def remarks(self, is_corrected: bool) -> Iterator[str]:
        metrics = self.metrics
        if len(failed := self.fits[self.fits["failure"] != ""]):
            yield (
                f"{WARNING}{NAME}: {len(failed)} of {len(self.fits)} refits failed, and the bias "
                f"is that of the others: {some(failed['failure'].unique(), 2)}; see validation.csv"
            )
        if is_corrected and metrics["surveys"] < FEWEST:
            yield (
                f"{WARNING}{NAME}: {metrics['surveys']} surveys say little of the correction's "
                f"error; give at least {FEWEST}"
            )
        yield from _on_likeness(metrics.get("samples", {}))
        if (astray := self._astray()) > MOST_ASTRAY:
            yield f"{WARNING}{NAME}: {astray:.0%} {BEYOND}"
        for name, one in metrics["parameters"].items():
            text = (
                f"in {count(metrics['surveys'], 'simulated survey')}, {name} is biased by "
                f"{with_error(one['bias'], one['bias_err'])}"
            )
            chance = 2 * stdtr(metrics["surveys"] - 1, -abs(one["bias"]) / one["bias_err"])
            if is_corrected:
                yield f"{text} before the correction"
            else:
                yield f"{WARNING}{text}; see {NAME}.correct" if chance < RARE else text

    def corrected(self) -> Table:
        """The table less the bias of its distances, whose error joins its systematics."""
        if (astray := self._astray()) > MOST_ASTRAY:
            raise InputError(
                f"{NAME}.correct: {astray:.0%} {BEYOND}, where their bias is unknown. "
                "Give surveys like the catalogue, or cut it in z."
            )
        misses, spline = self._misses, basis(self.table["z"], self._z)
        size, bias = len(misses), misses.mean(axis=0)
        _, widths, modes = np.linalg.svd((misses - bias) / np.sqrt(size * (size - 1)), False)
        rank = min(size, len(bias)) - 1  # the level is not measured
        # A mode's sign is arbitrary, and must not depend on the linear algebra library.
        errors = modes[:rank].T * widths[:rank] * np.sign(np.sum(modes[:rank] ** 3, axis=1))
        names = [f"{CORRECTION}: mode {number + 1}" for number in range(rank)]
        table = self.table.fainter(shift := -spline @ bias).with_shifts(spline @ errors, names)
        remark = "each mb is corrected by its mb_correction, for the bias in simulated surveys"
        return replace(table, rows=table.rows.assign(mb_correction=shift)).remarking(remark)


def _bias(fits: pd.DataFrame, name: str) -> Row:
    miss = fits[name] - fits[f"{name}_truth"]
    return {
        "bias": miss.mean(),
        "bias_err": miss.sem(),
        "scatter": miss.std(),
        "mean_sd": fits[f"{name}_err"].mean(),
        **coverage.held(fits[f"{name}_rank"]),
    }


def _on_likeness(samples: Mapping[str, Row]) -> Iterator[str]:
    if not samples:
        return
    rows = pd.DataFrame(samples).T
    if (share := rows["left_out"].sum() / rows["n"].sum()) > MOST_ASTRAY:
        yield (
            f"{WARNING}{NAME}: {share:.0%} of the supernovae could not be simulated, most of all "
            f"in {rows['left_out'].idxmax()}; name other `{NAME}.conditions`"
        )
    is_unlike = np.abs(np.log(rows[["x1_err_ratio", "c_err_ratio"]])).max(axis=1) > np.log(UNLIKE)
    if rows["n"][is_unlike].sum() > rows["n"].sum() / 5:
        yield (
            f"{WARNING}{NAME}: the simulated errors differ from the real ones by over "
            f"{UNLIKE - 1:.0%} in {some(rows.index[is_unlike])}; name other `{NAME}.conditions`"
        )


def conclude(
    model: str,
    first: Fitted[Any],
    members: Sequence[Row],
    correct: bool,
    sample: Callable[[Problem], Posterior],
) -> tuple[Fitted[Any], pd.DataFrame]:
    """The fit with its `metrics.validation`, made again if it is corrected; and the refits."""
    table, options, problem, posterior = first.table, first.options, first.problem, first.posterior
    findings = Findings(table, options, members)
    metrics = findings.metrics
    if correct:
        table = findings.corrected()
        problem = registry.of_table(model).prepare(table, options)
        posterior = marks.on_draws(sample(problem), table)
        moved = {
            name: one | _moved(first.posterior, posterior, name)
            for name, one in metrics["parameters"].items()
        }
        metrics = metrics | {"corrected": True, "parameters": moved}
    table = table.remarking(*findings.remarks(correct))
    run = {**posterior.run, "metrics": {**posterior.run["metrics"], "validation": metrics}}
    fitted = Fitted(table, options, problem, replace(posterior, run=run))
    return fitted, marks.if_blinded(findings.fits, table)


def _moved(first: Posterior, corrected: Posterior, name: str) -> Row:
    before = first.draws[name]
    shift = corrected.draws[name].mean() - before.mean()
    return {"uncorrected": before.mean(), "uncorrected_err": before.std(), "shift": shift}
