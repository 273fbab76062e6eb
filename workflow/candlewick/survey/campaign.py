"""A whole survey through its light curves: each sample is drawn, observed and fitted until full."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from candlewick.core import seeds
from candlewick.data import surveys
from candlewick.data.load import Simulation
from candlewick.errors import InputError, some
from candlewick.photometry.light_curves import SNANA_ZERO_POINT
from candlewick.survey import calibration, conditions, explosions, heads, observing, simulator
from candlewick.survey.bayesn import Supernovae
from candlewick.survey.conditions import Conditions
from candlewick.survey.simulated import SIZE, Z_RANGE, Sample, ThroughLightCurves

_BATCHES = (1000, 40_000)  # the first and the most supernovae that are drawn at once
_HOPELESS = 1e-3  # the share that a sample must find
_KNOWN = ["name", "z", "z_hel", "host_logmass", "host_logmass_err", "z_host", "z_host_err"]


def _discovery_label(name: str, sample: Sample, own: Conditions) -> str:
    labels = [own.logs.labels[at] for at in np.argsort([b.mean_wavelength for b in own.bands])]
    if (label := sample.discovery_band or labels[len(labels) // 2]) not in labels:
        raise InputError(f"samples.{name}.discovery_band: give one of its bands, {some(labels)}.")
    return label


def _discovery_band(label: str, own: Conditions) -> str | float:
    """As a fit knows it: by its name if that means the same filter, or else by its wavelength."""
    mean = own.bands[own.logs.labels.index(label)].mean_wavelength
    blue, red = surveys.FILTERS.get(label, (0, 0))
    return label if blue < mean < red else round(mean)


def _chance(
    rows: pd.DataFrame, label: str, sample: Sample, own: Conditions, source: Supernovae | None
) -> np.ndarray:
    """Of a redshift."""
    efficiency = sample.efficiency
    if efficiency.of == "none":
        return np.ones(len(rows))
    magnitude = rows["sim_host_r"].to_numpy()
    if efficiency.of == "peak":
        magnitude = (source or observing).peak_magnitudes(rows, own, label)
    return np.asarray(ndtr((efficiency.limit - magnitude) / efficiency.width))


def _observed(
    survey: ThroughLightCurves,
    truths: pd.DataFrame,
    own: Conditions,
    rng: np.random.Generator,
    source: Supernovae | None = None,
) -> pd.DataFrame:
    scatter, light = survey.population.model_scatter, source.noiseless if source else None
    fits = observing.measure(truths, own, rng, scatter, survey.keep_light_curves, light)
    return _beside(truths, fits.drop(columns=["triggered", "log"]))


def _beside(truths: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    fits = fits.rename(columns={"passed": "found"})
    known = truths.filter([name for name in _KNOWN if name not in fits])
    return pd.concat([known, fits, truths.filter(regex="^sim_")], axis=1)


def _observer(
    survey: ThroughLightCurves,
    name: str,
    own: Conditions,
    rng: np.random.Generator,
    source: Supernovae | None = None,
) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """From truths to the rows of that sample, with the redshifts that its hosts have."""
    own = replace(own, calibration_errors=survey.calibration_errors)
    observe = partial(_observed, survey, own=own, rng=rng, source=source)
    if not ((hosts := survey.photo_z) and hosts.covers(name)):
        return observe
    seen: list[float] = []  # the true redshifts of those found so far, which lend the wrong hosts

    def in_hosts(truths: pd.DataFrame, z: ArrayLike) -> pd.DataFrame:
        """The stated error follows the measured redshift, so that it gives no truth away."""
        stretch = np.add(1, z) * np.maximum(rng.normal(1, hosts.error, len(truths)), 0.1)
        return observe(truths.assign(z_host=stretch - 1, z_host_err=hosts.error * stretch))

    def observed(truths: pd.DataFrame) -> pd.DataFrame:
        is_exact = rng.uniform(size=len(truths)) < hosts.f_spectroscopic
        is_wrong = ~is_exact & (rng.uniform(size=len(truths)) < hosts.f_wrong_host)
        truths = truths.assign(sim_z_hel=truths["z_hel"], sim_wrong_host=is_wrong * 1)
        right = truths[~is_exact & ~is_wrong]
        parts = [observe(truths[is_exact]), rows := in_hosts(right, right["z_hel"])]
        seen.extend(rows["sim_z_hel"][rows["found"]])
        parts.append(
            in_hosts(truths[is_wrong], rng.choice(seen or truths["z_hel"], is_wrong.sum()))
        )
        return pd.concat(parts).loc[truths.index]

    return observed


def _filled(
    survey: ThroughLightCurves,
    name: str,
    own: Conditions,
    rng: np.random.Generator,
    pool: pd.DataFrame | None,
    source: Supernovae | None,
) -> pd.DataFrame:
    sample, z = survey.chosen()[name], own.logs.patches.get("z")
    size = sample.size or (SIZE if z is None else len(z))
    label, observe = _discovery_label(name, sample, own), _observer(survey, name, own, rng, source)
    counts = {True: np.zeros(2), False: np.zeros(2)}  # of each type: those drawn, and those found
    fault = f"{name} finds almost nothing. Lower its z_range, or loosen its efficiency or cuts"

    def draw(wanted: int, is_ia: bool) -> pd.DataFrame:
        drawn, found = counts[is_ia]
        if found + 10 < _HOPELESS * drawn:
            raise InputError(f"the simulated sample {fault}.")
        batch = (wanted + wanted**0.5 + 1) * drawn / (found + found**0.5 + 1)
        batch = int(np.clip(batch, 100, _BATCHES[1])) if drawn else min(_BATCHES[0], 20 * wanted)
        if z is None or sample.z_range:
            truths = explosions.in_range(survey, sample.z_range or Z_RANGE, batch, is_ia, rng, pool)
        else:  # each takes the place of a real supernova
            log = own.logs.random_logs(batch, rng)
            truths = explosions.at(survey, z.to_numpy()[log], is_ia, rng).assign(log=log)
        truths, chance = source.at(truths, rng) if source else truths, np.ones(len(truths))
        chance = _chance(truths, label, sample, own, source) if survey.selection else chance
        truths = truths.assign(sim_efficiency=chance)[rng.uniform(size=len(truths)) < chance]
        if source and source.settings.fitted_by == "bayesn":
            rows = _beside(truths, source.measure(truths, own, sample, label, wanted, rng))
        else:
            rows = observe(truths)
        counts[is_ia] += batch, rows["found"].sum()
        return rows

    rows = simulator.until_full(survey, max(1, round(size * survey.scale)), draw, rng, fault)
    rows = rows[rows["found"]]
    return rows.assign(name=[f"{name}_{number + 1}" for number in range(len(rows))])


def _light_curves(
    rows: pd.DataFrame, name: str, own: Conditions
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Files that `candlewick salt` can fit."""
    points = {
        key: np.concatenate([getattr(one, key) for one in rows["points"]])
        for key in ("mjd", "band", "flux", "flux_err")
    }
    points["band"] = np.array(own.logs.labels)[points["band"]]
    known = rows.filter(["name", "z", "z_hel", "mw_ebv", "host_logmass", "z_host", "z_host_err"])
    if "z_host" in known:  # the fitted redshifts are no part of the data
        known.loc[known["z_host"].notna(), ["z", "z_hel"]] = np.nan
    known = known.assign(mw_ebv_err=own.mw_ebv_error * known["mw_ebv"], zp=SNANA_ZERO_POINT)
    yield (
        f"{name}/light_curves.csv",
        known.loc[rows.index.repeat(rows["points"].map(len))].assign(**points),
    )
    for label, band in zip(own.logs.labels, own.bands, strict=True):
        if band.standard is None and not band.magnitude:
            curve = pd.DataFrame(band.curve.T, columns=["wavelength", "transmission"])
            yield f"{name}/filters/{label}.csv", curve


def simulate(survey: ThroughLightCurves, seed: int) -> Simulation:
    """Each sample has a seed of its own, so that leaving one out changes no other."""
    by_sample = conditions.of(survey)
    seed = seed if survey.fixed_seed is None else survey.fixed_seed
    listed, pool = dict[str, pd.DataFrame](), None
    if survey.heads:
        survey, listed, pool = heads.read(survey, by_sample)
    source = Supernovae.of(survey.bayesn) if survey.bayesn else None
    samples, bands, further = [], {}, dict[str, pd.DataFrame]()
    for name, own in by_sample.items():
        bands[name] = _discovery_band(_discovery_label(name, survey.chosen()[name], own), own)
        rng = np.random.default_rng(seeds.derive(seed, name))
        if name in listed:
            rows = _observer(survey, name, own, rng)(listed[name]).query("found")
        else:
            rows = _filled(survey, name, own, rng, pool, source)
        if rows.empty:
            raise InputError(f"no supernova of the simulated sample {name} passes the cuts.")
        if survey.keep_light_curves:
            further |= dict(_light_curves(rows, name, own))
        samples.append(rows.drop(columns=["found", "points"], errors="ignore").assign(sample=name))
    rows, systematics = calibration.separated(pd.concat(samples, ignore_index=True))
    truth = survey.universe() | survey.model_dump(include={"lensing", "peculiar_velocity"})
    if not survey.heads:
        truth |= source.truth() if source else {"alpha": survey.population.alpha}
    return Simulation(
        rows=rows[list(dict.fromkeys(["name", "sample", *rows]))],
        truth=truth,
        systematics=systematics,
        discovery_bands=bands,
        further=further,
        credit=survey.credit,
        remarks=tuple(dict.fromkeys(one for own in by_sample.values() for one in own.remarks)),
    )
