"""Each point's filter and magnitude system, and its K-correction and Milky Way extinction."""

import numpy as np
import pandas as pd

from candlewick.errors import InputError, some
from candlewick.models.nir.options import Nir, OwnFilter
from candlewick.photometry import filters
from candlewick.photometry.light_curves import system_of
from candlewick.photometry.spectral_template import MILKY_WAY, SpectralTemplate, Uncovered
from candlewick.reporting.marks import WARNING


def name_filters(points: pd.DataFrame, options: Nir) -> pd.DataFrame:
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


def on_vega_system(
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


def refuse_other_systems(used: pd.DataFrame) -> None:
    if len(other := used[used["system"] != "vega"]):
        first = other.iloc[0]
        cure = "Write vega or ab in its column or in MAGREF, whichever is right"
        if first["system"] == "ab":
            cure = "To have it converted to Vega's, give that filter's curve under `filters`"
        raise InputError(
            f"{first['name']}: {first['label']} is on the system {first['zpsys'].upper()}. {cure}."
        )


def unknown_filters(points: pd.DataFrame) -> str:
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


def commonest_filters(used: pd.DataFrame, options: Nir) -> dict[str, str]:
    """For each band with no `rest_filter`, the filter that most supernovae have."""
    return {
        str(band): str(own.groupby("filter")["name"].nunique().idxmax())
        for band, own in used.groupby("band")
        if options.bands[str(band)].rest_filter is None
    }


def filter_remarks(used: pd.DataFrame, options: Nir) -> list[str]:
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


def with_reddening(metadata: pd.DataFrame, options: Nir) -> pd.DataFrame:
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


def dust_errors(used: pd.DataFrame) -> dict[str, float]:
    """By name, the mean over its bands of each supernova's `milky_way_err`.

    That error is taken to move all bands alike. Its colour is far below a light curve's noise.
    """
    by_band = used.groupby(["name", "band"])["milky_way_err"].mean()
    return {str(name): error for name, error in by_band.groupby("name").mean().items() if error}


def dust_remarks(metadata: pd.DataFrame, options: Nir) -> list[str]:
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


def correct(points: pd.DataFrame, options: Nir, spectra: SpectralTemplate | None) -> pd.DataFrame:
    """K and Galactic corrections of the usable points; NaN where the spectra fall short."""
    terms = pd.DataFrame(0.0, points.index, ["k_correction", "milky_way", "milky_way_err"])
    wanted = (points["reason"] == "") & (options.k_correction | points["reddened"])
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
            terms.loc[own.index] = np.nan
    corrected = points["mag"] - (terms["k_correction"] + terms["milky_way"])
    return points.assign(**terms, mag_observed=points["mag"], mag=corrected)


def declared_remarks(used: pd.DataFrame, options: Nir) -> list[str]:
    spared = {
        "K-corrected": used["k_corrected"] & options.k_correction,
        "corrected for Milky Way dust": used["dereddened"] & options.milky_way,
    }
    return [
        f"already {what}, and not corrected again: {some(used['name'][chosen].unique())}"
        for what, chosen in spared.items()
        if chosen.any()
    ]
