"""The filter and the magnitude system of each point, and what had to be guessed of them."""

import numpy as np
import pandas as pd

from candlewick.errors import InputError, some
from candlewick.models.nir.options import Nir, OwnFilter
from candlewick.photometry import filters
from candlewick.photometry.light_curves import system_of
from candlewick.photometry.spectral_template import SpectralTemplate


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
    points: pd.DataFrame, passbands: SpectralTemplate | None, remarks: list[str]
) -> pd.DataFrame:
    """Converts AB magnitudes whose filter is known. Adds `system`, which each is then on."""
    points = points.assign(system=points["zpsys"].map(system_of))
    convertible = (points["system"] == "ab") & (points["filter"] != "")
    for name, own in points[convertible].groupby("filter"):
        assert passbands is not None
        offset = passbands.bands[str(name)].ab_offset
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
