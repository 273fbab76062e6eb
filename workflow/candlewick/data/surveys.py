"""What surveys say of their supernovae: samples, filters of discovery and spectroscopic types."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from candlewick.data import columns
from candlewick.data.plausible import Doubt
from candlewick.errors import InputError, count, some

Value = TypeVar("Value")

# The numbers are those of SNANA's SURVEY.DEF. One that is not here stays a number.
NAMES = {
    "1": "SDSS", "3": "ESSENCE", "4": "SNLS", "5": "CSP", "6": "Subaru", "10": "DES",
    "11": "VIDEO", "12": "LSST", "15": "PS1", "16": "JPAS", "17": "ZTF_MSIP", "18": "ASASSN",
    "49": "JRK07", "50": "LOWZ", "51": "KAIT", "52": "SNF", "53": "CfA3", "54": "CfA4",
    "56": "Swift", "57": "KAITM", "58": "KAITW", "61": "CfA1", "62": "CfA2", "63": "CfA3S",
    "64": "CfA3K", "65": "CfA4p1", "66": "CfA4p2", "67": "CfA4p3", "68": "CfA5", "69": "CfAIR2",
    "100": "HST", "101": "SNAP", "102": "Roman", "103": "WFIRST", "104": "JWST", "105": "Euclid",
    "106": "CANDELS", "107": "CLASH", "150": "Foundation",
}  # fmt: skip


def names_in(found: Mapping[str, str]) -> Mapping[str, str]:
    """Number -> name, if the samples of a file with these columns are SNANA's surveys."""
    return NAMES if columns.key(found.get("sample", "")) == "idsurvey" else {}


def by_name(given: Mapping[str, Value], samples: Collection[str], key: str) -> dict[str, Value]:
    """The setting `key`, which may call a survey by its number, under the names in `samples`."""
    named = {}
    for label, value in given.items():
        name = NAMES[label] if label not in samples and NAMES.get(label) in samples else label
        if name in named:
            raise InputError(f"{key}: gives {name} both by name and by number. Remove one.")
        named[name] = value
    return named


def name_samples(
    rows: pd.DataFrame, groups: Mapping[str, list[str]], names: Mapping[str, str], path: object
) -> tuple[pd.DataFrame, pd.Series]:
    """Put each row in its group, or in one sample called "all" if the file names none.

    `names` are those of numbered samples. A group may list either. Also says which rows are in
    none of the `groups`, and keep their own label.
    """
    given = rows["sample"] if "sample" in rows else pd.Series("all", index=rows.index)
    given = given.replace(names)
    group_of = {names.get(one, one): name for name, members in groups.items() for one in members}
    if len(group_of) < sum(map(len, groups.values())):
        raise InputError(f"{path}: `samples` lists a value twice. Put each in one group.")
    return rows.assign(sample=given.replace(group_of)), ~given.isin(group_of) & bool(groups)


def surfaces(rows: pd.DataFrame) -> pd.Series:
    """That of each row's fit. One that is not stated is taken to differ from any that is."""
    stated = rows.reindex(columns=["surface"])["surface"].astype(object).fillna("")
    return stated.mask(stated == "", "one that is not stated").astype(str)


def check_surfaces(rows: pd.DataFrame, offsets: Mapping[str, Sequence[str]]) -> None:
    """Refuse fits of several surfaces, unless the `offsets` of samples take up the difference."""
    if "surface" not in rows:
        return
    used, known = surfaces(rows), set(rows["sample"])
    groups = (by_name(dict.fromkeys(one), known, "sample_offsets") for one in offsets.values())
    for _, own in used.groupby([used.notna(), *(rows["sample"].isin(one) for one in groups)]):
        if own.nunique() > 1:
            *minor, _ = used.value_counts(ascending=True).index
            samples = ", ".join(rows["sample"][used.isin(minor)].unique())
            raise InputError(
                f"the fits come from different SALT surfaces ({some(used.unique())}), whose "
                "magnitudes differ by an offset. Fit it with unity_dust or tripp and "
                f"sample_offsets: {{NAME: [{samples}]}}, where no sample or group holds two "
                "surfaces. If they are the same surface, give each table that `surface`."
            )


REST_FRAME = "rest_B"  # a limit on mB itself
# Blue and red edges, in Angstrom, of a box with about the filter's mean and width.
FILTERS = {
    "u": (3250, 3900),
    "g": (4050, 5500),
    "r": (5500, 6950),
    "i": (6900, 8400),
    "z": (8200, 9700),
    "y": (9300, 10400),
    "B": (3800, 4950),
    "V": (4850, 6100),
    "R": (5450, 7550),
    "I": (7200, 8800),
    "J": (11200, 13600),
    "H": (15100, 17900),
    "F606W": (4700, 7050),
    "F775W": (6900, 8450),
    "F814W": (6900, 9200),
    "F850LP": (8100, 9950),
    "F105W": (9050, 12000),
    "F110W": (9000, 13900),
    "F125W": (10950, 13950),
    "F140W": (11900, 15850),
    "F160W": (13900, 16800),
}
WAVELENGTHS = (2500, 50_000)  # Angstrom; a number outside these is in some other unit
HALF_WIDTH = 0.11  # of a filter given by its wavelength, as a share of that


def edges(band: str | float, where: str = "discovery_bands") -> tuple[float, float] | None:
    """Of a named filter or one at a wavelength, and None for the rest frame."""
    if band == REST_FRAME:
        return None
    if band in FILTERS:
        return FILTERS[str(band)]
    centre = pd.to_numeric(str(band), errors="coerce")
    if not WAVELENGTHS[0] <= centre <= WAVELENGTHS[1]:
        raise InputError(
            f"{where}: {band!r} is not a known filter. Use {', '.join(FILTERS)}, {REST_FRAME}, "
            f"or a wavelength in Angstrom from {WAVELENGTHS[0]} to {WAVELENGTHS[1]}."
        )
    return centre * (1 - HALF_WIDTH), centre * (1 + HALF_WIDTH)


def bands_of(
    given: Mapping[str, str | float], samples: list[str], path: object
) -> dict[str, str | float]:
    """A dataset's `discovery_bands`, checked, and under the names in `samples`."""
    bands = by_name(given, samples, key := f"{path}: discovery_bands")
    for sample, band in bands.items():
        if sample not in samples:
            raise InputError(f"{key}.{sample} names no sample. Use {some(samples, 30)}.")
        edges(band, f"{key}.{sample}")
    return bands


def name_bands(rows: pd.DataFrame, bands: Mapping[str, str | float]) -> pd.DataFrame:
    """Add the column `discovery_band`. A sample that `bands` leaves out has the rest frame."""
    named = rows["sample"].map({sample: str(band) for sample, band in bands.items()})
    named = named.where(named.notna(), rows.get("discovery_band", REST_FRAME))
    return rows.assign(discovery_band=named.fillna(REST_FRAME)) if bands else rows


# SNANA's TYPE uses the same code. Its others stand for no spectrum, a doubtful Ia or another type.
CONFIRMED_IA = 1


def confirmed_ia(rows: pd.DataFrame) -> np.ndarray:
    """Which rows a spectrum shows to be Type Ia."""
    if "spectroscopic" not in rows:
        return np.zeros(len(rows), dtype=bool)
    return (rows["spectroscopic"] == CONFIRMED_IA).to_numpy()


def prior_ia(rows: pd.DataFrame, column: str = "p_ia") -> np.ndarray:
    """Each row's probability of being a Ia: the classifier's, or 1 for a confirmed Ia.

    A row with no probability counts as confirmed, because releases classify only the others.
    """
    return np.where(confirmed_ia(rows), 1.0, rows[column].fillna(1.0))


def recode(rows: pd.DataFrame, ia_types: Sequence[int], remarks: list[str]) -> pd.DataFrame:
    """Give the code of a confirmed Ia to the rows that have one of `ia_types`, and to no others."""
    if "spectroscopic" not in rows:
        return rows
    codes = rows["spectroscopic"]
    confirmed = codes.isin(ia_types)
    if others := sorted(set(codes[~confirmed].dropna()) - {0}):
        remarks.append(
            f"spectroscopic marks {count(confirmed.sum(), 'row')} as confirmed Ia, but not those "
            f"of type {some((f'{code:g}' for code in others), 20)}; set ia_types to change that"
        )
    return rows.assign(
        spectroscopic=codes.mask(codes == CONFIRMED_IA, 0).mask(confirmed, CONFIRMED_IA)
    )


def unclassified(rows: pd.DataFrame) -> Iterator[Doubt]:
    """Of rows that `recode` has seen."""
    if {"spectroscopic", "p_ia"} <= set(rows):
        bare = rows["spectroscopic"].notna() & ~confirmed_ia(rows) & rows["p_ia"].isna()
        if bare.any():
            yield Doubt(
                "types",
                f"{some(rows['name'][bare])} would count as certain Ia for want of a p_ia, though "
                "spectroscopic does not confirm that; fill in p_ia, or add the type to ia_types",
            )
