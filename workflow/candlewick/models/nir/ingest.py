"""From observed light curves to rest-frame ones, listing whatever is left out and why."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from candlewick.data import calibrators, cuts
from candlewick.data.options import Range
from candlewick.data.redshifts import is_photometric
from candlewick.errors import InputError, count, some
from candlewick.models.nir.options import Nir, OwnFilter
from candlewick.models.nir.peak_date import with_dates
from candlewick.models.nir.sample import LEFT_OUT, WHOLE, Ingested
from candlewick.photometry import filters, host_redshifts
from candlewick.photometry.light_curves import (
    DISTANCES,
    MAG_PER_FLUX,
    LightCurves,
    identity,
    system_of,
)
from candlewick.photometry.metadata import completed
from candlewick.photometry.spectral_template import MILKY_WAY, SpectralTemplate, Uncovered
from candlewick.reporting.marks import WARNING

SOURCE = "the light curves' metadata"
_FEWEST_IN_BAND = 4  # supernovae; fewer leave a band's dispersion unbounded
PHOTOMETRY = ["name", "band", "filter", "mjd", "phase", "mag", "mag_err"]
PHOTOMETRY += ["mag_observed", "k_correction", "milky_way"]


@dataclass(frozen=True)
class Purpose:
    """What a dataset is read for. Prediction needs no redshift, and ignores `exclude`."""

    training: bool = True
    limits: Mapping[str, Range] = field(default_factory=dict)  # the analysis's `cuts`
    listed: pd.DataFrame | None = None  # the dataset's `calibrator_distances`, as read
    # By name, what a first prediction has found of supernovae that lack a date or a redshift.
    dates: dict[str, float] = field(default_factory=dict)
    redshifts: dict[str, float] = field(default_factory=dict)


TRAINING = Purpose()


def _name_filters(points: pd.DataFrame, options: Nir) -> pd.DataFrame:
    """Adds each point's filter, and turns its label into a band. An unknown filter is ""."""

    def meaning(label: str, dialect: str, instrument: str) -> tuple[str, str]:
        given = options.filters.get(label, label)
        if isinstance(given, OwnFilter):
            return label, given.band
        known = filters.resolve(given, dialect, instrument)
        return (known, filters.band_of(known)) if known else ("", label)

    named = list(map(meaning, points["band"], points["dialect"], points["instrument"]))
    return points.assign(
        label=points["band"], filter=[name for name, _ in named], band=[band for _, band in named]
    )


def _on_vega_system(
    points: pd.DataFrame, spectra: SpectralTemplate | None, remarks: list[str]
) -> pd.DataFrame:
    """Converts AB magnitudes whose filter is known. Adds `system`, which each is then on."""
    points = points.assign(system=points["zpsys"].map(system_of))
    convertible = (points["system"] == "ab") & (points["filter"] != "")
    for name, own in points[convertible].groupby("filter"):
        assert spectra is not None
        offset = spectra.bands[str(name)].ab_offset
        points.loc[own.index, "mag"] -= offset
        points.loc[own.index, "system"] = "vega"
        remarks.append(f"AB magnitudes in {name} are lowered by {offset:.3f}, to Vega's system")
    return points


def _refuse_other_systems(used: pd.DataFrame) -> None:
    if len(other := used[used["system"] != "vega"]):
        first = other.iloc[0]
        cure = "Write vega or ab in its column or in MAGREF, whichever is right"
        if first["system"] == "ab":
            cure = "To have it converted to Vega's, give that filter's curve under `filters`"
        raise InputError(
            f"{first['name']}: {first['label']} is on the system {first['zpsys'].upper()}. {cure}."
        )


def _unknown_filters(points: pd.DataFrame) -> str:
    """Names those of the points' labels that may be infrared but mean no filter, and the cure."""
    labels = points["label"][points["filter"] == ""].unique()
    if not (unknown := [label for label in labels if not filters.is_optical(label)]):
        return ""
    first, *others = unknown
    more = f", nor {'are' if len(others) > 1 else 'is'} {some(others)}" if others else ""
    return (
        f"The filter {first} is not known{more}. Set filters.{first} to the known filter that it "
        "matches, such as J_2MASS or H_WFCAM, or to its own `band` and `curve`"
    )


def _commonest_filters(used: pd.DataFrame, options: Nir) -> dict[str, str]:
    """For each band with no `rest_filter`, the filter that most supernovae have."""
    return {
        str(band): str(own.groupby("filter")["name"].nunique().idxmax())
        for band, own in used.groupby("band")
        if options.bands[str(band)].rest_filter is None
    }


def _filter_remarks(used: pd.DataFrame, options: Nir) -> list[str]:
    """Which filters the corrections assumed, and which of those the files did not name."""
    remarks = [f"filters: {', '.join(sorted(used['filter'].unique()))}"]
    for band, name in sorted(set(zip(used["band"], used["filter"], strict=True))):
        if (rest := options.rest_filter(band, name)) != name:
            remarks[0] += f"; {name} is converted to {rest}"
    guessed = np.array(list(map(filters.is_guess, used["label"], used["instrument"])), bool)
    guesses = used[guessed & ~used["label"].isin(list(options.filters))]
    if len(guesses):
        pairs = sorted(set(guesses["label"] + " is " + guesses["filter"]))
        named = [text for text in guesses["instrument"].unique() if text]
        why = f"{some(named)} is no known instrument" if named else "no instrument is named"
        remarks.append(
            f"{why}, so it is a guess that {', '.join(pairs)} for "
            f"{some(guesses['name'].unique())}; if that is wrong, give `instrument` or `filters`"
        )
    return remarks


def _with_reddening(metadata: pd.DataFrame, options: Nir) -> pd.DataFrame:
    """With the `mw_ebv` to correct each supernova by, and its `mw_ebv_err`."""
    if (typical := options.unknown_mw_ebv) is None:
        return metadata.assign(mw_ebv_err=0.0)
    given = metadata.reindex(columns=["mw_ebv", "mw_ebv_err"])
    error = given["mw_ebv_err"].fillna(0.0).mask(given["mw_ebv"].isna(), typical.sd)
    return metadata.assign(mw_ebv=given["mw_ebv"].fillna(typical.mean), mw_ebv_err=error)


def _extinction(
    points: pd.DataFrame, options: Nir, spectra: SpectralTemplate
) -> tuple[np.ndarray, np.ndarray]:
    """In magnitudes, with its error, for the points of one supernova in one filter."""
    first, phase = points.iloc[0], points["phase"].to_numpy()

    def at(mw_ebv: float) -> np.ndarray:
        if first["filter"]:
            return spectra.milky_way(first["filter"], first["z_hel"], mw_ebv, phase)
        wavelength = np.full(len(phase), options.wavelength(first["band"]))
        return MILKY_WAY.r_v * mw_ebv * MILKY_WAY.extinction(wavelength)

    best, error = at(first["mw_ebv"]), first["mw_ebv_err"]
    return best, at(first["mw_ebv"] + error) - best if error else np.zeros_like(best)


def _dust_remarks(metadata: pd.DataFrame, options: Nir) -> list[str]:
    """`metadata` is as given, for the supernovae whose points are not already corrected."""
    if not options.milky_way:
        dusty = some(metadata["name"][metadata["mw_ebv"] > 0])
        return [f"`milky_way` is off, so mw_ebv is not applied to {dusty}"] if dusty else []
    if not (lacking := some(metadata["name"][metadata["mw_ebv"].isna()])):
        return []
    if typical := options.unknown_mw_ebv:
        return [
            f"with no mw_ebv, the Milky Way's E(B-V) is taken as {typical.mean:g} +- "
            f"{typical.sd:g}, which widens the error of {lacking}. Give it in a metadata table, or "
            "say that the magnitudes are `dereddened`"
        ]
    return [
        f"{WARNING}with no mw_ebv, Milky Way dust is not corrected for in {lacking}; an E(B-V) of "
        "0.05 dims J by 0.04 mag"
    ]


def _correct(points: pd.DataFrame, options: Nir, spectra: SpectralTemplate | None) -> pd.DataFrame:
    """K and Galactic corrections of the usable points; rules out any beyond the spectra."""
    terms = pd.DataFrame(0.0, points.index, ["k_correction", "milky_way", "milky_way_err"])
    reasons = points["reason"].copy()
    wanted = (reasons == "") & (options.k_correction | points["reddened"])
    keys = ["name", "band", "filter", "k_corrected", "reddened"]
    for (_, band, name, k_corrected, reddened), own in points[wanted].groupby(keys):
        assert spectra is not None
        z, phase = own["z_hel"].iloc[0], own["phase"].to_numpy()
        try:
            if options.k_correction:
                # What is already in the rest frame may still need the change of filter.
                change = name, options.rest_filter(band, name), 0.0 if k_corrected else z
                terms.loc[own.index, "k_correction"] = spectra.k_correction(*change, phase)
            if reddened:
                dust = _extinction(own, options, spectra)
                terms.loc[own.index, ["milky_way", "milky_way_err"]] = np.transpose(dust)
        except Uncovered:
            reasons[own.index] = "the redshifted filter lies beyond the template spectra"
    corrected = points["mag"] - (terms["k_correction"] + terms["milky_way"])
    return points.assign(**terms, mag_observed=points["mag"], mag=corrected, reason=reasons)


def _declared_remarks(used: pd.DataFrame, options: Nir) -> list[str]:
    spared = {
        "K-corrected": used["k_corrected"] & options.k_correction,
        "corrected for Milky Way dust": used["dereddened"] & options.milky_way,
    }
    return [
        f"already {what}, and not corrected again: {some(used['name'][chosen].unique())}"
        for what, chosen in spared.items()
        if chosen.any()
    ]


def with_redshifts(
    metadata: pd.DataFrame, options: Nir, purpose: Purpose, remarks: list[str]
) -> pd.DataFrame:
    """Marks any calibrators, fills z and z_hel from each other, and applies vpec and z_group."""
    table = metadata.assign(**{k: np.nan for k in DISTANCES if k not in metadata}, calibrator=False)
    if purpose.training and options.calibrators:
        table = calibrators.mark(table, SOURCE, purpose.listed)
    if purpose.redshifts:
        guess = table["name"].map(purpose.redshifts).where(table["z"].isna())
        if names := some(table["name"][guess.notna() & table["z_hel"].isna()]):
            remarks.append(f"with no redshift, z_hel is that of a first distance: {names}")
        table["z_hel"] = table["z_hel"].fillna(guess)
    in_flow = ~table["calibrator"] & purpose.training
    table = completed(table, options.vpec, remarks, in_flow)
    if purpose.training and (names := some(table["name"][table["z_group"].notna()])):
        if options.group_redshifts:
            table["z"] = table["z_group"].fillna(table["z"])
            remarks.append(f"z is that of the host's group: {names}")
        else:
            remarks.append("z_group is not used, because `group_redshifts` is off")
    if names := some(table["name"][(at_rest := table["z_hel"].isna() & ~in_flow)]):
        remarks.append(f"with no z_hel, time dilation and redshift are not corrected for: {names}")
        table["z_hel"] = table["z_hel"].mask(at_rest, 0.0)
    return table.assign(z_err=table["z_err"].fillna(0.0))


def supernova_faults(metadata: pd.DataFrame, options: Nir, purpose: Purpose) -> pd.Series:
    """Why each supernova cannot be used whatever its light curve, or ""."""
    reasons = pd.Series("", metadata.index, dtype=object)
    is_rough = is_photometric(metadata["z_hel"], metadata["z_err"]) & ~metadata["calibrator"]
    reasons[is_rough] = host_redshifts.NEEDS_EXACT
    if not purpose.training:
        return reasons
    if purpose.limits:
        failed = cuts.failures(metadata, purpose.limits, SOURCE)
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
    return points.assign(**filled).astype(dict.fromkeys(done, bool) | {"mjd": float})


def _screen(points: pd.DataFrame, options: Nir, training: bool) -> pd.Series:
    """The first reason that rules each point out, or ""."""
    by_wavelength = points["band"].isin([k for k, b in options.bands.items() if b.wavelength])
    needs_curve = options.k_correction | (points["reddened"] & ~by_wavelength)
    names, repeats = points["name"].map(identity), ["name", "filter", "band", "mjd", "mag"]
    noisy = ~(points["mag_err"] * options.min_snr < MAG_PER_FLUX)
    tests = [
        (needs_curve & (points["filter"] == ""), "not a known near-infrared filter; see `filters`"),
        (~points["band"].isin(list(options.bands)), "not one of the model's `bands`"),
        *(
            ((names == identity(one.name)) & points["band"].isin(one.bands) & training, one.reason)
            for one in options.exclude
        ),
        (points.duplicated(repeats), "repeats an earlier point"),
        (noisy, f"signal-to-noise ratio not above {options.min_snr:g}"),
        (
            points["mag_err"].eq(0) & (not options.error_floor),
            "an error of zero, and no `error_floor`",
        ),
    ]
    for name, band in options.bands.items():
        outside = (points["band"] == name) & ~points["phase"].between(*band.phases)
        tests.append((outside, "outside days {:g} to {:g}".format(*band.phases)))
    ruled_out, reasons = zip(*tests, strict=True)
    return points["reason"].mask(points["reason"] == "", np.select(ruled_out, reasons, ""))


def _coverage_fault(own: pd.DataFrame, options: Nir) -> str:
    usable = own[own["reason"] == ""]
    if usable.empty:
        modelled = own[own["band"].isin(list(options.bands))]
        if (modelled.empty or _unknown_filters(modelled)) and (unknown := _unknown_filters(own)):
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
    curves: LightCurves, options: Nir, spectra: SpectralTemplate | None, purpose: Purpose = TRAINING
) -> Ingested:
    """`spectra` are needed only for corrections, and to fit a missing t_bmax."""
    remarks, training = list(curves.remarks), purpose.training
    every = _on_vega_system(_name_filters(_every_point(curves), options), spectra, remarks)
    metadata = with_redshifts(curves.metadata, options, purpose, remarks)
    metadata = with_dates(metadata, every, options, spectra, purpose.dates, remarks)
    faults = supernova_faults(metadata, options, purpose)
    no_date = "no t_bmax, and no B-band peak to fit it to; give it in a metadata table"
    no_date += "" if options.fit_t_bmax else ", or set `fit_t_bmax`"
    faults[(faults == "") & metadata["t_bmax"].isna()] = no_date
    observed = metadata["name"].isin(every["name"][~every["dereddened"] & (every["reason"] == "")])
    if training and options.milky_way and not options.unknown_mw_ebv:
        lacking = (faults == "") & observed & metadata["mw_ebv"].isna()
        faults[lacking] = "no mw_ebv, which `milky_way` needs"

    points = every.merge(_with_reddening(metadata[faults == ""], options), on="name")
    points["phase"] = (points["mjd"] - points["t_bmax"]) / (1 + points["z_hel"])
    points["reddened"] = options.milky_way & ~points["dereddened"] & points["mw_ebv"].notna()
    points["reason"] = _screen(points, options, training)
    chooses = training and options.k_correction and options.common_filter
    rest_filters = _commonest_filters(points[points["reason"] == ""], options) if chooses else {}
    options = options.with_rest_filters(rest_filters)
    points = _correct(points, options, spectra)
    for band, own in points[points["reason"] == ""].groupby("band") if training else ():
        if own["name"][~own["calibrator"]].nunique() < _FEWEST_IN_BAND:
            points.loc[own.index, "reason"] = f"fewer than {_FEWEST_IN_BAND} supernovae have {band}"
    for name, own in points.groupby("name"):
        faults[identity(str(name))] = _coverage_fault(own, options)

    kept = metadata[faults == ""]
    points = points[points["name"].isin(kept["name"])]
    used = points[points["reason"] == ""]
    _refuse_other_systems(used)
    if raised := int((used["mag_err"] < options.error_floor).sum()):
        remarks.append(f"errors are raised to {options.error_floor:g} in {count(raised, 'point')}")
    used = used.assign(mag_err=used["mag_err"].clip(lower=options.error_floor))
    if options.k_correction and len(used):
        remarks += _filter_remarks(used, options)
    if unknown := _unknown_filters(points[~points["label"].isin(used["label"])]):
        remarks.append(unknown)
    remarks += _declared_remarks(used, options)
    remarks += _dust_remarks(kept[observed[kept.index]], options)

    sizes = every["name"].map(identity).value_counts()
    whole = metadata.assign(band=WHOLE, points=sizes, reason=faults)[faults != ""]
    parts = points[points["reason"] != ""].groupby(["name", "band", "reason"], sort=False).size()
    left_out = pd.concat([whole[LEFT_OUT], parts.reset_index(name="points")], ignore_index=True)
    # An error of the reddening is taken to move all bands alike: its colour is far below the noise.
    dust = used.groupby(["name", "band"])["milky_way_err"].mean().groupby("name").mean()
    kept = kept.assign(milky_way_err=kept["name"].map(dust)).reset_index(drop=True)
    photometry = used[PHOTOMETRY].reset_index(drop=True)
    return Ingested(kept, photometry, left_out, remarks, rest_filters=rest_filters)
