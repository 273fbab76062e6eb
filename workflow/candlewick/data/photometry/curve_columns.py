"""The points and metadata of light curves, from cells of text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.core.wording import some
from candlewick.data import columns
from candlewick.data.aliases import CURVE_ALIASES
from candlewick.data.formats import values
from candlewick.errors import InputError

POINTS = ("name", "mjd", "band", "mag", "mag_err")
METADATA = ("z", "z_hel", "z_err", "t_bmax", "mw_ebv", "ra", "dec", "sample")
FLUXES = ("flux", "flux_err", "zp", "zpsys")  # a table's alternative to mag and mag_err
SNANA_ZERO_POINT = 27.5
MAG_PER_FLUX = 2.5 / np.log(10)


@dataclass(frozen=True)
class LightCurves:
    # POINTS, and `dialect`: the convention by which the file names its filters.
    points: pd.DataFrame
    # `name` and METADATA, a row a supernova, indexed by `identity`. NaN where unknown.
    metadata: pd.DataFrame
    remarks: tuple[str, ...] = ()

    def as_table(self) -> pd.DataFrame:
        """The long form, with the metadata that are known."""
        known = self.metadata.dropna(axis=1, how="all").reset_index(drop=True)
        return self.points[list(POINTS)].merge(known, on="name", how="left")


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
    found, remarks = columns.find(list(cells.columns), wanted, chosen or {}, path, CURVE_ALIASES)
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
            rule = "z_hel" if ours == "z" else ours
            typed[ours] = values.numbers(cells[theirs], rule, path, ours in required)
    return pd.DataFrame(typed)


def _one_row_each(rows: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    """Metadata from rows that may repeat a supernova, as long as they agree."""
    rows = rows.reindex(columns=["name", *METADATA])
    groups = rows.groupby(rows["name"].map(identity).rename("identity"), sort=False)
    for key in METADATA:
        differs = rows[key].notna() & (rows[key] != groups[key].transform("first"))
        values.refuse(differs, rows[key].astype(object), path, f"give each supernova one {key}")
    return groups.first()


def metadata_from(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen | None = None
) -> tuple[pd.DataFrame, list[str]]:
    found, remarks = find_columns(cells, ("name", *METADATA), path, ["name"], chosen)
    remarks += [f"{path}: {remark}" for remark in cells.attrs.get("remarks", ())]
    return _one_row_each(typed_columns(cells, found, path, ()), path), remarks


def points_from(
    cells: pd.DataFrame, path: PathLike, chosen: columns.Chosen, prefer_flux: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """POINTS, from magnitudes or from fluxes with a zero point."""
    offered, _ = find_columns(cells, (*POINTS, *FLUXES), path, (), chosen)
    calibrated = columns.key(offered.get("flux", "")) == "fluxcal"
    from_flux = "flux" in offered and ((prefer_flux and calibrated) or "mag" not in offered)
    required = (*POINTS[:3], *FLUXES[: 2 if calibrated else 3]) if from_flux else POINTS
    found, remarks = find_columns(cells, (*required, "zpsys"), path, required, chosen)
    points = typed_columns(cells, found, path, required)
    if "zpsys" in points:
        other = ~cells[found["zpsys"]].str.lower().isin(("", "vega"))
        if bands := some(points["band"][other].unique()):
            remarks.append(f"WARNING: {path}: {bands} is not on the Vega system; convert it")
    if from_flux:
        flux = points["flux"].where(points["flux"] > 0)
        points["mag"] = points.get("zp", SNANA_ZERO_POINT) - 2.5 * np.log10(flux)
        points["mag_err"] = MAG_PER_FLUX * points["flux_err"] / flux
    return points[list(POINTS)], remarks
