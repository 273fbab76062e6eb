"""Replicas of a fitted catalogue, made through light curves.

Each real supernova keeps its redshift, host and sample, and is given dates and a noise that
reproduce its errors. In a replica, others are drawn in its place until one is found and passes the
cuts. So a replica's errors depend on brightness, and its cuts on those errors, as the real ones do.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from candlewick.core.files import PathLike
from candlewick.data import cuts, salt2
from candlewick.data.columns import COVARIANCES, SHIFTS
from candlewick.data.options import Range
from candlewick.data.table import Table
from candlewick.errors import InputError, some
from candlewick.inference.posterior import Posterior
from candlewick.models.method import Replicator, Row
from candlewick.reporting import csv_text
from candlewick.studies.options import Observed
from candlewick.survey import conditions, observing, quality
from candlewick.survey.conditions import Conditions
from candlewick.survey.cuts import Windows
from candlewick.survey.population import MEASURED, Draw, Events
from candlewick.survey.simulated import Observing

MATCHED = ["x1_err", "c_err"]  # mb_err may hold lensing, velocities and intrinsic scatter
CHOICES = 4  # of dates, that each supernova is offered
NOISE = (0.1, 10.0)  # the factors by which the noise of those dates may be scaled
NEARBY, DISTANT = 0.1, 1.1  # redshifts, between which optical filters from the ground serve
LEAST_CUT = {"x1_err": 0.5, "c_err": 0.05}  # nobody cuts below these, and a fitter has a floor
CANDIDATES = 30  # for each light curve, of which the fitted efficiency finds some
PILOTS, MOST_PILOTS = 40, 600  # candidates for each of at most so many supernovae of a sample
DEEPER, CLOSE_ENOUGH = np.linspace(0, 2, 21), 0.003  # magnitudes
# Light curves in each round, for each supernova that still has none.
TRIES = (1, 1, 2, 4, 12, 30, 100)
CUT_ON = (*MEASURED, *salt2.ERRORS, "chi2_dof", "fit_probability")

Offered = Mapping[str, Conditions]


def offered(table: Table, observed: Observed, fetched: Sequence[str] = ()) -> Offered:
    """The conditions that were named, or else the dataset's own, or else general ones."""
    if observed.conditions:
        found = conditions.of(observed.conditions)
    elif observed.photometry:
        found = conditions.of_photometry(observed.photometry.placed(fetched))
    else:
        found = conditions.recorded(observed.source) or {}
    if not found:
        found = conditions.of(Observing(preset="des"))
        if table["z"].max() > DISTANT:
            # Roman's filters stand for Hubble's, whose few supernovae were not cut by any rule.
            space = conditions.of(Observing(preset="roman"))["Roman_deep"]
            found = found | {"distant": replace(space, trigger_snr=0.0, cuts={})}
    return {name: one.with_cuts(_shown_cuts(table)) for name, one in found.items()}


def _shown_cuts(table: Table) -> dict[str, Range]:
    """For each measure of quality that the table has, where it was cut, if anywhere."""
    found = {}
    for name, column in quality.columns_of(table).items():
        one, values = quality.QUALITIES[name], table.rows[column].to_numpy(float)
        edge = one.edge(np.where(values > 0, values, np.nan) ** one.power)
        error = min(edge, one.stated(table.cuts.get(column, Range())))
        limit = {"max": error} if one.power > 0 else {"min": 1 / error}
        found[name] = Range(**limit) if error < np.inf else Range()
    return found


def _observations(table: Table, choices: Offered, rng: np.random.Generator) -> pd.DataFrame:
    """For each row, the `conditions`, `log`, `t0` and `noise` that come closest to its errors.

    `scatter` is what else its mb_err holds, where the table says that it holds more.
    """
    tried = []
    rows = table.rows[["z", "z_hel", *MEASURED, *MATCHED]].assign(row=np.arange(len(table)))
    own_logs = pd.DataFrame({name: _own_log(table, one) for name, one in choices.items()})
    has_none = own_logs.isna().all(axis=1).to_numpy()
    for name, one in choices.items():
        own = rows.assign(log=own_logs[name].to_numpy()).dropna(subset="log")
        others = pd.concat([rows[has_none & _suits(table, name, choices)]] * CHOICES)
        for part in filter(len, (own, others)):
            repeated = part.reset_index(drop=True)
            tried.append(_matched(repeated, one, rng).assign(conditions=name))
    best = pd.concat(tried).dropna().sort_values("misfit", kind="stable").drop_duplicates("row")
    found = best.set_index("row").reindex(rows["row"]).reset_index(drop=True)
    unexplained = (table["mb_err"] ** 2 - found["mb_err"] ** 2).clip(lower=0)
    found["scatter"] = unexplained**0.5 * bool(table.errors_include)
    found = found[["conditions", "log", "t0", "noise", "scatter"]]
    return found.fillna({"conditions": "", "log": 0}).astype({"log": int})


def read(path: PathLike) -> pd.DataFrame:
    """A `schedule` that was written as CSV."""
    return csv_text.read(path, text=["conditions"]).fillna({"conditions": ""})


def _own_log(table: Table, one: Conditions) -> np.ndarray:
    """The log that is each supernova's own light curve, or NaN."""
    patches = one.logs.patches
    place = {name: at for at, name in enumerate(patches["name"])} if "z" in patches else {}
    return table.rows["name"].map(place).to_numpy(float)


def _suits(table: Table, name: str, choices: Offered) -> np.ndarray:
    """A sample takes the conditions of its own name, and otherwise any for its redshifts."""
    z, sample = table["z"], table["sample"]
    by_redshift = {"low_z": z < NEARBY, "distant": z > DISTANT - 0.1}
    others = (z >= NEARBY) | ("low_z" not in choices)
    suited = by_redshift.get(name, others) | (len(choices) == 1)
    return np.where(np.isin(sample, list(choices)), sample == name, suited)


def _matched(rows: pd.DataFrame, one: Conditions, rng: np.random.Generator) -> pd.DataFrame:
    """Random dates for each row, with the noise that suits it and what mismatch then remains."""
    truths = rows.drop(columns=[*MATCHED, "row"])

    def excess(errors: pd.DataFrame) -> pd.DataFrame:
        return errors[MATCHED] / rows[MATCHED]

    first = observing.expected(truths, one, rng)
    truths = truths.assign(log=first["log"], t0=first["sim_t0"])
    plain = (excess(first) ** 2).prod(axis=1, skipna=False) ** 0.5
    step = np.where(plain > 1, 0.5, 2.0)
    other = observing.expected(truths.assign(noise=step), one, rng)
    # A variance is that of the light-curve model, plus a multiple of the photometric one.
    slope = ((excess(other) ** 2).prod(axis=1, skipna=False) ** 0.5 - plain) / (step**2 - 1)
    noise = (1 + (1 - plain) / slope).clip(*np.square(NOISE)).fillna(1.0) ** 0.5
    last = observing.expected(truths.assign(noise=noise), one, rng)
    misfit = (np.log(excess(last)) ** 2).sum(axis=1, skipna=False) + 0.01 * np.log(noise) ** 2
    misfit += ~last["passed"]
    found = {"row": rows["row"], "noise": noise, "misfit": misfit, "mb_err": last["mb_err"]}
    return truths[["log", "t0"]].assign(**found)


@dataclass(frozen=True)
class Replicas:
    table: Table
    posterior: Posterior
    replicator: Replicator
    choices: Offered

    def schedule(self, seed: int) -> pd.DataFrame:
        """How each row is observed in every replica. `conditions` is empty if it cannot be."""
        rng = np.random.default_rng(seed)
        found = _observations(self.table, self.choices, rng).assign(deeper=0.0)
        rows = np.flatnonzero(found["conditions"] != "")
        if len(rows) < len(found) / 2:
            raise InputError(
                f"validate: only {len(rows)} of the {len(found)} supernovae can be measured in the "
                f"filters of {some(self.choices)}. Name other `validate.conditions`."
            )
        generate = self.replicator.generator(self.posterior.means())
        for name in np.unique(self.table["sample"][rows]):
            own = rows[self.table["sample"][rows] == name]
            few = own[:: -(-len(own) // MOST_PILOTS)]
            events = _scattered(generate(few, PILOTS, rng), found.loc[few], rng)
            truths = self._truths(few, events, np.ones(events["mb"].shape, bool), found)
            passes = self._passes(self._observed(observing.expected, truths, rng))
            inside = Windows.of(self.table).passes(events)
            found.loc[own, "deeper"] = _deeper(events, inside, passes.reshape(inside.shape))
        return found.round(4)  # so that it is the same when read from a file

    def make(self, schedule: pd.DataFrame, seed: int) -> tuple[Table, Draw, list[Row]]:
        """A replica, the posterior draw that is its truth, and how like the table each sample is.

        The objects that the fit takes for outliers or contaminants stay as they were measured.
        """
        rng, table, pooled = np.random.default_rng(seed), self.table, self.posterior.pooled()
        index = rng.integers(len(pooled["M_B"]))
        truth = {name: values[index] for name, values in pooled.items()}
        objects = self.posterior.objects
        p_other = objects["p_outlier"] + objects.get("p_contaminant", 0.0)
        stays = rng.uniform(size=len(table)) < p_other
        shifts = np.zeros((len(table), len(MEASURED)))
        if "systematic" in truth and table.derivatives is not None:
            fitted = np.isin(table.systematics, self.posterior.coords["source"])
            shifts = (table.derivatives @ (fitted * rng.spawn(1)[0].normal(size=len(fitted)))).T
        fits = self._found(schedule[~stays & (schedule["conditions"] != "")], truth, shifts, rng)
        likeness = _likeness(table, fits, stays)
        # The replica has the table's columns and no more, so that a model treats both alike.
        columns = {name: name for name in (*MEASURED, *salt2.ERRORS, *COVARIANCES, *SHIFTS)}
        columns |= {theirs: ours for ours, theirs in quality.columns_of(table).items()}
        rows, made = table.rows.reset_index(drop=True), fits.reindex(range(len(table)))
        rows = rows.assign(**{k: made[v].fillna(rows[k]) for k, v in columns.items() if k in rows})
        kept = np.union1d(fits.index, np.flatnonzero(stays))
        return replace(table, rows=rows).take(kept), truth, likeness

    def _found(
        self, schedule: pd.DataFrame, truth: Draw, shifts: np.ndarray, rng: np.random.Generator
    ) -> pd.DataFrame:
        """The fit of one supernova for each of these rows, unless all its tries fail.

        The `shifts` of the systematics come after its discovery, and before the cuts.
        """
        generate, rows, found = self.replicator.generator(truth), schedule.index.to_numpy(), []
        for tries in TRIES:
            events = _scattered(generate(rows, CANDIDATES * tries, rng), schedule.loc[rows], rng)
            chance = _chance(events, schedule["deeper"][rows].to_numpy()[:, None])
            is_found = rng.uniform(size=chance.shape) < chance
            if not (is_tried := is_found & (is_found.cumsum(axis=1) <= tries)).any():
                continue
            truths = self._truths(rows, events, is_tried, schedule)
            fits = self._observed(observing.measure, truths, rng)
            fits["mb_err"] = np.hypot(fits["mb_err"], truths["scatter"])
            fits[list(MEASURED)] += shifts[truths["row"]]
            fits = fits.set_index(truths["row"].to_numpy())[self._passes(fits)]
            found.append(fits[~fits.index.duplicated()])
            if not len(rows := np.setdiff1d(rows, fits.index)):
                break
        return pd.concat(found).sort_index()

    def _truths(
        self, rows: np.ndarray, events: Events, chosen: np.ndarray, schedule: pd.DataFrame
    ) -> pd.DataFrame:
        place = rows[np.nonzero(chosen)[0]]
        known = {"row": place, **{name: self.table[name][place] for name in ("z", "z_hel")}}
        truths = pd.DataFrame(known | {name: events[name][chosen] for name in MEASURED})
        return truths.join(schedule, on="row")

    def _observed(
        self, observe: Callable[..., pd.DataFrame], truths: pd.DataFrame, rng: np.random.Generator
    ) -> pd.DataFrame:
        groups = truths.groupby("conditions")
        return pd.concat(observe(own, self.choices[str(k)], rng) for k, own in groups).sort_index()

    def _passes(self, fits: pd.DataFrame) -> np.ndarray:
        """The cuts of the conditions, those of the analysis, and any that the table shows."""
        table = self.table
        stated = {column: limits for column, limits in table.cuts.items() if column in CUT_ON}
        passes = fits["passed"] & (cuts.first_failed(fits, stated) == "")
        for column in MATCHED:  # whether or not anybody cut there, no real row lies beyond
            passes &= fits[column] <= max(table[column].max(), LEAST_CUT[column])
        return np.asarray(passes & Windows.of(table).passes(fits))


def _scattered(events: Events, schedule: pd.DataFrame, rng: np.random.Generator) -> Events:
    fainter = schedule[["scatter"]].to_numpy() * rng.normal(size=events["mb"].shape)
    less = {name: events[name] - fainter for name in ("headroom", "whole_headroom")}
    return {**events, **less, "mb": events["mb"] + fainter}


def _chance(events: Events, deeper: np.ndarray | float) -> np.ndarray:
    return np.asarray(ndtr((events["headroom"] + deeper) / events["width"]))


def _deeper(events: Events, inside: np.ndarray, passes: np.ndarray) -> float:
    """By how much a sample's fitted limit must give way, for the cuts not to be counted twice.

    That limit also stands for any cuts that the fit does not know of. With those, a deeper one
    finds supernovae that are as bright on average.
    """

    def mean_mb(weights: np.ndarray) -> np.ndarray:
        return np.ma.average(events["mb"], axis=1, weights=np.ma.masked_equal(weights, 0))

    fitted = mean_mb(ndtr(events["whole_headroom"] / events["whole_width"]) * inside)
    gaps = [np.ma.mean(mean_mb(_chance(events, one) * passes) - fitted) for one in DEEPER]
    excess = np.maximum.accumulate(np.ma.filled(np.ma.array(gaps), 0.0))
    return float(np.interp(-CLOSE_ENOUGH, excess, DEEPER))


def _likeness(table: Table, fits: pd.DataFrame, stays: np.ndarray) -> list[Row]:
    real, found = table.rows.reset_index(drop=True), []
    ratios = (fits[list(salt2.ERRORS)] / real[list(salt2.ERRORS)]).add_suffix("_ratio")
    paired = ratios.assign(fainter=fits["mb"] - real["mb"], is_lost=ratios.isna().all(axis=1))
    for sample, own in paired[~stays].groupby(real["sample"], sort=False):
        row = {"sample": sample, "n": np.sum(table["sample"] == sample)}
        row |= {"left_out": own["is_lost"].sum(), **own[ratios.columns].median().to_dict()}
        found.append(row | {"mb_excess": own["fainter"].mean()})
    return found
