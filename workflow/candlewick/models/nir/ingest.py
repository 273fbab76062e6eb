"""From observed light curves to rest-frame ones, listing whatever is left out and why."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from candlewick.data import calibrators, cuts
from candlewick.data.options import Range
from candlewick.errors import InputError, count, some
from candlewick.models.nir import corrections
from candlewick.models.nir.options import Nir
from candlewick.models.nir.peak_date import with_dates
from candlewick.models.nir.sample import LEFT_OUT, WHOLE, Observations, observations_of
from candlewick.photometry.light_curves import DISTANCES, MAG_PER_FLUX, LightCurves, identity
from candlewick.photometry.metadata import completed
from candlewick.photometry.spectral_template import SpectralTemplate

SOURCE = "the light curves' metadata"
_FEWEST_IN_BAND = 4  # supernovae; fewer leave a band's dispersion unbounded
PHOTOMETRY = ["name", "band", "filter", "mjd", "phase", "mag", "mag_err"]
PHOTOMETRY += ["mag_observed", "k_correction", "milky_way"]


@dataclass(frozen=True)
class Ingested:
    observations: Observations
    metadata: pd.DataFrame  # a row for each of `observations`
    photometry: pd.DataFrame  # the points that are used, with their corrections
    left_out: pd.DataFrame
    remarks: tuple[str, ...]
    listed: pd.DataFrame | None = None  # the dataset's `calibrator_distances`
    rest_filters: Mapping[str, str] = field(default_factory=dict)  # that `common_filter` chose


@dataclass(frozen=True)
class Guesses:
    """By name, what a first prediction has found of supernovae that lack a date or a redshift."""

    dates: dict[str, float] = field(default_factory=dict)
    redshifts: dict[str, float] = field(default_factory=dict)


def marked(metadata: pd.DataFrame, wanted: bool, listed: pd.DataFrame | None) -> pd.DataFrame:
    """With the column `calibrator`, which is false throughout unless they are `wanted`."""
    table = metadata.assign(**{key: np.nan for key in DISTANCES if key not in metadata})
    return calibrators.mark(table, SOURCE, listed) if wanted else table.assign(calibrator=False)


def complete_redshifts(
    metadata: pd.DataFrame, training: bool, remarks: list[str], options: Nir
) -> pd.DataFrame:
    """Fills z from z_hel and the position, and z_hel from z. Then applies vpec and z_group."""
    in_flow = ~metadata["calibrator"] & training
    table = completed(metadata, options.vpec, remarks, in_flow)
    if training and "z_group" in table and (grouped := table["z_group"].notna()).any():
        if options.group_redshifts:
            table["z"] = table["z_group"].fillna(table["z"])
            remarks.append(f"z is that of the host's group: {some(table['name'][grouped])}")
        else:
            remarks.append("z_group is not used, because `group_redshifts` is off")
    if names := some(table["name"][(at_rest := table["z_hel"].isna() & ~in_flow)]):
        remarks.append(f"with no z_hel, time dilation and redshift are not corrected for: {names}")
        table["z_hel"] = table["z_hel"].mask(at_rest, 0.0)
    return table.assign(z_err=table["z_err"].fillna(0.0))


def supernova_faults(
    metadata: pd.DataFrame, options: Nir, training: bool, limits: Mapping[str, Range] | None
) -> pd.Series:
    """Why each supernova cannot be used whatever its light curve, or ""."""
    reasons = pd.Series("", metadata.index, dtype=object)
    if training:
        if limits:
            failed = cuts.failures(metadata, limits, SOURCE)
            reasons[failed != ""] = "fails the cut " + failed
        in_flow = ~metadata["calibrator"]
        reasons[in_flow & (metadata["z"] <= 0)] = "its redshift is not positive"
        reasons[in_flow & metadata["z"].isna()] = "no redshift: give z, or z_hel with ra and dec"
        for exclusion in options.exclude:
            if identity(exclusion.name) not in metadata.index:
                raise InputError(f"exclude: there is no {exclusion.name}. Check its spelling.")
            if not exclusion.bands:
                reasons[identity(exclusion.name)] = exclusion.reason
    return reasons


def _every_point(curves: LightCurves) -> pd.DataFrame:
    """With those that the reader set aside, so that they too are listed with their `reason`."""
    dialects = curves.points.groupby("name")["dialect"].first()
    aside = curves.set_aside.assign(dialect=curves.set_aside["name"].map(dialects))
    points = pd.concat([curves.points, aside], ignore_index=True) if len(aside) else curves.points
    blank = {"reason": "", "zpsys": "", "dialect": "table", "instrument": ""}
    done = {"dereddened": False, "k_corrected": False}
    filled = {
        k: points[k].where(points[k].notna(), v) if k in points else v
        for k, v in (blank | done).items()
    }
    return points.assign(**filled).astype(dict.fromkeys(done, bool))


def _screen(
    points: pd.DataFrame, options: Nir, spectra: SpectralTemplate | None, training: bool
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Corrects the points, and gives each the first reason that rules it out.

    Also returns the rest filters that `common_filter` chose.
    """
    reddened = options.milky_way & ~points["dereddened"] & points["mw_ebv"].notna()
    points = points.assign(reddened=reddened)

    def rule_out(bad: pd.Series, reason: str) -> None:
        points.loc[bad & (points["reason"] == ""), "reason"] = reason

    by_wavelength = points["band"].isin([k for k, b in options.bands.items() if b.wavelength])
    needs_curve = options.k_correction | (reddened & ~by_wavelength)
    rule_out(
        needs_curve & (points["filter"] == ""), "not a known near-infrared filter; see `filters`"
    )
    rule_out(~points["band"].isin(list(options.bands)), "not one of the model's `bands`")
    for exclusion in options.exclude if training else ():
        named = points["name"].map(identity) == identity(exclusion.name)
        rule_out(named & points["band"].isin(exclusion.bands), exclusion.reason)
    rule_out(
        points.duplicated(["name", "filter", "band", "mjd", "mag"]), "repeats an earlier point"
    )
    noisy = ~(points["mag_err"] * options.min_snr < MAG_PER_FLUX)
    rule_out(noisy, f"signal-to-noise ratio not above {options.min_snr:g}")
    if not options.error_floor:
        rule_out(points["mag_err"] == 0, "an error of zero, and no `error_floor`")
    for name, band in options.bands.items():
        outside = (points["band"] == name) & ~points["phase"].between(*band.phases)
        rule_out(outside, "outside days {:g} to {:g}".format(*band.phases))
    chooses = training and options.k_correction and options.common_filter
    rest_filters = (
        corrections.commonest_filters(points[points["reason"] == ""], options) if chooses else {}
    )
    points = corrections.correct(points, options.with_rest_filters(rest_filters), spectra)
    rule_out(points["mag"].isna(), "the redshifted filter lies beyond the template spectra")
    return points, rest_filters


def _coverage_fault(own: pd.DataFrame, options: Nir) -> str:
    usable = own[own["reason"] == ""]
    if usable.empty:
        modelled = own[own["band"].isin(list(options.bands))]
        if (modelled.empty or corrections.unknown_filters(modelled)) and (
            unknown := corrections.unknown_filters(own)
        ):
            return unknown
        if modelled.empty:
            return f"no points in {', '.join(options.bands)}; it has {some(own['band'].unique())}"
        first, last = modelled["phase"].agg(["min", "max"])
        why = modelled["reason"].mode()[0]
        return f"no usable points ({why}); they span days {first:.0f} to {last:.0f}"
    if usable["band"].value_counts().max() < options.min_points:
        return f"fewer than {options.min_points} usable points in every band"
    if options.latest_start is not None and usable["phase"].min() > options.latest_start:
        return f"no usable point by day {options.latest_start:g}"
    return ""


def ingest(
    curves: LightCurves,
    options: Nir,
    spectra: SpectralTemplate | None,
    training: bool = True,
    limits: Mapping[str, Range] | None = None,
    listed: pd.DataFrame | None = None,
    guesses: Guesses | None = None,
) -> Ingested:
    """Prediction (`training` false) needs no cosmological redshift, and ignores `exclude`.

    `listed` is a file of calibrators' distances, as read.
    """
    remarks, guesses = list(curves.remarks), guesses or Guesses()
    every = corrections.name_filters(_every_point(curves), options)
    every = corrections.on_vega_system(every, spectra, remarks)
    metadata = marked(curves.metadata, training and options.calibrators, listed)
    if guesses.redshifts:
        guess = metadata["name"].map(guesses.redshifts).where(metadata["z"].isna())
        if names := some(metadata["name"][guess.notna() & metadata["z_hel"].isna()]):
            remarks.append(f"with no redshift, z_hel is that of a first distance: {names}")
        metadata["z_hel"] = metadata["z_hel"].fillna(guess)
    metadata = complete_redshifts(metadata, training, remarks, options)
    metadata = with_dates(metadata, every, options, spectra, guesses.dates, remarks)
    faults = supernova_faults(metadata, options, training, limits)
    no_date = "no t_bmax, and no B-band peak to fit it to; give it in a metadata table"
    no_date += "" if options.fit_t_bmax else ", or set `fit_t_bmax`"
    faults[(faults == "") & metadata["t_bmax"].isna()] = no_date
    observed = metadata["name"].isin(every["name"][~every["dereddened"] & (every["reason"] == "")])
    if training and options.milky_way and not options.unknown_mw_ebv:
        lacking = (faults == "") & observed & metadata["mw_ebv"].isna()
        faults[lacking] = "no mw_ebv, which `milky_way` needs"

    points = every.merge(corrections.with_reddening(metadata[faults == ""], options), on="name")
    points["phase"] = (points["mjd"] - points["t_bmax"]) / (1 + points["z_hel"])
    points, rest_filters = _screen(points, options, spectra, training)
    for band, own in points[points["reason"] == ""].groupby("band") if training else ():
        if own["name"][~own["calibrator"]].nunique() < _FEWEST_IN_BAND:
            points.loc[own.index, "reason"] = f"fewer than {_FEWEST_IN_BAND} supernovae have {band}"
    for name, own in points.groupby("name"):
        faults[identity(str(name))] = _coverage_fault(own, options)

    kept = metadata[faults == ""]
    points = points[points["name"].isin(kept["name"])]
    used = points[points["reason"] == ""]
    corrections.refuse_other_systems(used)
    if raised := int((used["mag_err"] < options.error_floor).sum()):
        remarks.append(f"errors are raised to {options.error_floor:g} in {count(raised, 'point')}")
    used = used.assign(mag_err=used["mag_err"].clip(lower=options.error_floor))
    if options.k_correction and len(used):
        remarks += corrections.filter_remarks(used, options.with_rest_filters(rest_filters))
    if unknown := corrections.unknown_filters(points[~points["label"].isin(used["label"])]):
        remarks.append(unknown)
    remarks += corrections.declared_remarks(used, options)
    remarks += corrections.dust_remarks(kept[observed[kept.index]], options)

    sizes = every["name"].map(identity).value_counts()
    whole = metadata.assign(band=WHOLE, points=sizes, reason=faults)[faults != ""]
    parts = points[points["reason"] != ""].groupby(["name", "band", "reason"], sort=False).size()
    left_out = pd.concat([whole[LEFT_OUT], parts.reset_index(name="points")[LEFT_OUT]])
    seen = observations_of(used, list(kept["name"]))
    undated = frozenset(kept["name"][kept["t_bmax_from"] == "infrared"])
    return Ingested(
        replace(seen, undated=undated, milky_way_err=corrections.dust_errors(used)),
        kept.reset_index(drop=True),
        used[PHOTOMETRY].reset_index(drop=True),
        left_out.reset_index(drop=True),
        tuple(remarks),
        listed,
        rest_filters,
    )
