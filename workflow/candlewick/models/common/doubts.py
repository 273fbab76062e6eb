"""Doubts of a finished fit: parameters that their prior sets, and predictive checks that fail."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from candlewick.core.options import Options
from candlewick.cosmology import BOUNDS
from candlewick.errors import count, some
from candlewick.inference import packing
from candlewick.inference.diagnostics import COSMOLOGICAL
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.reporting.marks import WARNING

# A posterior is pressed if more than SHARE of its draws lie within NEAR standard deviations of a
# bound. A Gaussian does that when the bound is within 1.5 sigma of its peak.
NEAR, SHARE = 0.2, 0.03
WIDE = 0.9  # of the prior's standard deviation
GRID = 2001
FAILS = 4.0  # a predictive check fails beyond this pull


@dataclass(frozen=True)
class Prior:
    """Uniform between its bounds, times a Gaussian."""

    lower: float
    upper: float
    mean: float = 0.0
    sd: float = np.inf

    def width(self) -> float:
        """Its standard deviation."""
        centre, reach = np.clip(self.mean, self.lower, self.upper), 6 * self.sd
        low, high = max(self.lower, centre - reach), min(self.upper, centre + reach)
        if not np.isfinite(high - low):
            return np.inf
        x = np.linspace(low, high, GRID)
        squares = ((x - self.mean) / self.sd) ** 2
        return float(np.sqrt(np.cov(x, aweights=np.exp((squares.min() - squares) / 2), ddof=0)))

    def is_filled_by(self, draws: np.ndarray) -> bool:
        return bool(draws.std() > WIDE * self.width())

    def bound_under(self, draws: np.ndarray) -> float | None:
        """The bound against which the draws are pressed, if there is one."""
        shares = {
            bound: np.mean(np.abs(draws - bound) <= NEAR * draws.std())
            for bound in (self.lower, self.upper)
        }
        return max(shares, key=shares.__getitem__) if max(shares.values()) > SHARE else None


def of_cosmology(options: Options, posterior: Posterior) -> list[str]:
    """Remarks. One is a warning, unless a `cosmology_prior` is there to let others be measured."""
    given, filled, found = getattr(options, "cosmology_prior", {}), [], []
    names = [name for name in BOUNDS if name in posterior.draws]
    for name in names:
        gaussian = (given[name].mean, given[name].sd) if name in given else ()
        prior, draws = Prior(*BOUNDS[name], *gaussian), posterior.draws[name]
        if prior.is_filled_by(draws):
            filled.append(name)
        elif (bound := prior.bound_under(draws)) is not None:
            found.append(
                f"{WARNING}{name} is pressed against its prior's bound of {bound:g}, so its mean "
                "and error depend on that bound"
            )
    for name in filled:
        is_meant = name in given and (posterior.draws.keys() & COSMOLOGICAL).difference(filled)
        found.append(
            f"{WARNING * (not is_meant)}the posterior of {name} is no narrower than its prior, so "
            "these data do not measure it"
        )
    return found


def of_others(problem: Problem, posterior: Posterior) -> Iterator[str]:
    """Remarks on the model's other parameters."""
    filled, pressed = [], []
    for name, prior, draws in _with_priors(problem, posterior):
        if prior.is_filled_by(draws):
            filled.append(name)
        elif (bound := prior.bound_under(draws)) is not None:
            pressed.append(f"{name} (at {bound:.3g})")
    if pressed:
        yield f"these posteriors are pressed against a bound of their prior: {some(pressed, 10)}"
    if filled:
        yield f"these posteriors are no narrower than their prior: {some(filled, 10)}"


def of_checks(checks: Mapping[str, Mapping[str, Mapping[str, float]]]) -> Iterator[str]:
    """A warning that names the predictive checks that fail, the worst first."""
    pulls = {
        f"{statistic} in {sample}": abs(found["pull"])
        for sample, own in checks.items()
        for statistic, found in own.items()
        if abs(found["pull"]) > FAILS
    }
    if failed := sorted(pulls, key=pulls.__getitem__, reverse=True):
        listed = some(f"{name} ({pulls[name]:.1f} sigma)" for name in failed)
        yield (
            f"{WARNING}the model fails {count(len(failed), 'predictive check')} by over {FAILS:g} "
            f"sigma, so the result may be biased: {listed}. Look for a cut that is not stated in "
            "`cuts`, contaminants, or unlike surveys in one sample"
        )


def _with_priors(problem: Problem, posterior: Posterior) -> Iterator[tuple[str, Prior, np.ndarray]]:
    """The parameters that are sampled as they are reported. Systematics are meant to stay wide."""
    for name, draws in posterior.draws.items():
        if name in (*BOUNDS, "systematic") or name not in problem.keep:
            continue
        labels = posterior.coords[posterior.dims[name]] if name in posterior.dims else None
        names = [f"{name}[{label}]" for label in labels] if labels else [name]
        columns = draws.reshape(draws.shape[0] * draws.shape[1], -1).T
        if len(priors := _priors(problem, problem.keep[name])) == len(names) == len(columns):
            yield from zip(names, priors, columns, strict=True)


def _priors(problem: Problem, variable: str) -> list[Prior]:
    """Of each element of a Stan variable, or of `variable[index]`."""
    name, *index = re.findall(r"\w+", variable)
    data = problem.data
    if name in problem.starts:
        table = np.reshape([problem.starts[name].lower, problem.starts[name].upper], (2, -1))
    elif f"at_{name}" in data:
        table = _packed(data)[:, packing.block(data, name)]
    elif name == "values" and "packed_is_log" in data:
        table = _packed(data)
        np.exp(table, out=table, where=np.asarray(data["packed_is_log"]) > 0)
    else:
        return []
    priors = [Prior(*column) for column in table.T]
    return [priors[int(index[0])]] if index and priors else priors


def _packed(data: Mapping[str, np.ndarray]) -> np.ndarray:
    """The fields of `Prior` as rows, for each element of `packed`."""
    rows = [data["packed_lower"], data["packed_upper"]]
    if "prior_inverse_sd" in data:
        with np.errstate(divide="ignore"):
            rows += [data["prior_mean"], 1 / np.asarray(data["prior_inverse_sd"])]
    return np.array(rows, dtype=float)
