"""The columns and metadata of light curves, from cells of text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import count, some
from candlewick.data import columns
from candlewick.data.aliases import ALIASES, CURVE_ALIASES
from candlewick.data.formats import values
from candlewick.errors import InputError

POINTS = ("name", "mjd", "band", "mag", "mag_err")
METADATA = ("z", "z_hel", "z_err", "t_bmax", "mw_ebv", "ra", "dec", "sample")
METADATA += ("mw_ebv_err", "vpec", "vpec_err")  # velocities are in km/s, and are not yet in z
HOSTS_AND_TYPES = ("host_logmass", "host_logmass_err", "p_ia")  # read for SALT fits alone
# Read for the near-infrared model alone, from tables. Other formats lack these columns.
DISTANCES = ("z_group", "calibrator_mu", "calibrator_mu_err")
FLUXES = ("flux", "flux_err", "zp", "zpsys")  # a table's alternative to mag and mag_err
FLAGS = ("upper_limit", "detected", "flag")
SET_ASIDE = ("name", "mjd", "band", "reason")
SNANA_ZERO_POINT = 27.5
MAG_PER_FLUX = 2.5 / np.log(10)

_ALIASES = {
    **CURVE_ALIASES,
    **{name: ALIASES[name] for name in (*HOSTS_AND_TYPES, "calibrator_mu")},
    "z_group": ("zhd_group",),
    "instrument": ("camera", "telescope", "survey"),
    "zp": ("zp_fluxcal", *CURVE_ALIASES["zp"], "zeropt", "zpflux"),
    "zpsys": (*CURVE_ALIASES["zpsys"], "system", "mag_system", "photsys", "magref"),
    "upper_limit": ("ul", "uplim", "is_limit", "is_upper_limit", "non_detection", "l_mag"),
    "detected": ("detection", "is_detected", "is_detection"),
    "flag": ("photflag", "flags", "quality_flag", "qflag", "catflags", "dq"),
}


@dataclass(frozen=True)
class LightCurves:
    # POINTS, and `dialect`: the convention by which the file names its filters. A file also gives
    # `zpsys` (in lower case, or ""), and `dereddened` if Milky Way dust is already corrected for.
    # Near-infrared points may have `k_corrected` and `instrument` as well (see `declarations`).
    # `label` is the file's own name for the band, which `filters` may have changed.
    # For a SALT fit there are `flux` and `flux_err` too, on the zero point SNANA_ZERO_POINT.
    points: pd.DataFrame
    # `name` and METADATA, a row a supernova, indexed by `identity`. NaN where unknown.
    metadata: pd.DataFrame
    remarks: tuple[str, ...] = ()
    # Upper limits and rejected points, which are not among `points`.
    set_aside: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=list(SET_ASIDE)))
    source: str = ""  # the file, as the remarks name it

    def as_table(self) -> pd.DataFrame:
        """The long form, with the metadata that are known."""
        known = self.metadata.dropna(axis=1, how="all").reset_index(drop=True)
        return self.points[list(POINTS)].merge(known, on="name", how="left")


def metadata_keys(optical: bool) -> tuple[str, ...]:
    return (*METADATA, *HOSTS_AND_TYPES) if optical else (*METADATA, *DISTANCES)


def identity(name: str) -> str:
    """What SN 2006X, sn2006X and 2006X have in common."""
    return re.sub(r"^sn[ _]?(?=\d)", "", name.strip().lower())


def find_columns(
    cells: pd.DataFrame,
    wanted: Iterable[str],
    path: PathLike,
    required: Sequence[str] = (),
    chosen: columns.Chosen | None = None,
) -> tuple[dict[str, str], list[str]]:
    """Our name -> the file's column, and a remark for each choice made among candidates."""
    found, remarks = columns.find(list(cells.columns), wanted, chosen or {}, path, _ALIASES)
    if lacking := [name for name in required if name not in found]:
        raise InputError(
            f"{path}: needs the column {', '.join(lacking)}. The header has "
            f"{some(cells.columns, 60)}. Rename or add columns."
        )
    return found, [f"{path}: {remark}" for remark in remarks]


def typed_columns(
    cells: pd.DataFrame, found: Mapping[str, str], path: PathLike, required: Sequence[str]
) -> pd.DataFrame:
    typed = {}
    for ours, theirs in found.items():
        if ours in ("name", "band"):
            typed[ours] = values.labels(cells[theirs], ours, path)
        elif ours in columns.LABELS:
            typed[ours] = cells[theirs].where(cells[theirs] != "")
        else:
            # A nearby galaxy may be approaching; ingestion says if that rules it out.
            rule = "z_hel" if ours in ("z", "z_group") else ours
            typed[ours] = values.numbers(cells[theirs], rule, path, ours in required)
    return pd.DataFrame(typed)


def metadata_row(name: str, given: Mapping[str, tuple[int, str]], path: PathLike) -> pd.DataFrame:
    """One supernova's metadata, from our key -> its line and text."""
    row: dict[str, object] = {"name": name, **dict.fromkeys(METADATA, np.nan)}
    for ours, (line, cell) in given.items():
        cells = pd.Series([cell], index=[line], name=ours, dtype=object)
        row[ours] = values.numbers(cells, "z_hel" if ours == "z" else ours, path, False)[line]
    return pd.DataFrame([row], index=[identity(name)])


def _one_row_each(rows: pd.DataFrame, path: PathLike, keys: Sequence[str]) -> pd.DataFrame:
    """Metadata from rows that may repeat a supernova, as long as they agree."""
    rows = rows.reindex(columns=["name", *keys])
    groups = rows.groupby(rows["name"].map(identity).rename("identity"), sort=False)
    for key in keys:
        differs = rows[key].notna() & (rows[key] != groups[key].transform("first"))
        values.refuse(differs, rows[key].astype(object), path, f"give each supernova one {key}")
    return groups.first()


def metadata_from(
    cells: pd.DataFrame,
    path: PathLike,
    chosen: columns.Chosen | None = None,
    keys: Sequence[str] = METADATA,
) -> tuple[pd.DataFrame, list[str]]:
    found, remarks = find_columns(cells, ("name", *keys), path, ["name"], chosen)
    remarks += [f"{path}: {remark}" for remark in cells.attrs.get("remarks", ())]
    if "vpec" in found and columns.key(found.get("z", "")) == "zhd":
        remarks.append(f"{path}: {found.pop('vpec')} is not applied, as {found['z']} holds it")
    return _one_row_each(typed_columns(cells, found, path, ()), path, keys), remarks


def unused_remark(path: PathLike, noun: str, names: Iterable[str]) -> list[str]:
    left = list(dict.fromkeys(name for name in names if name))
    return [f"{path}: {count(len(left), noun)} not used: {', '.join(left)}"] if left else []


def metadata_columns(
    cells: pd.DataFrame,
    path: PathLike,
    chosen: columns.Chosen | None = None,
    keys: Sequence[str] = METADATA,
) -> list[str]:
    return list(find_columns(cells, ("name", *keys), path, (), chosen)[0].values())


def unused_columns(cells: pd.DataFrame, used: Iterable[str], path: PathLike) -> list[str]:
    taken = set(used)
    return unused_remark(path, "column", (name for name in cells if name not in taken))
