"""The facts about each supernova, from headers and tables, and its two redshifts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.data import columns
from candlewick.data.conventions import to_cmb_frame
from candlewick.data.formats import values
from candlewick.data.formats.values import Cells
from candlewick.errors import some
from candlewick.photometry import host_redshifts
from candlewick.photometry.curve_columns import Columns, Given, as_mjd, overruled
from candlewick.photometry.light_curves import (
    DISTANCES,
    HOSTS_AND_TYPES,
    METADATA,
    LightCurves,
    identity,
)

_SAME_PLACE = 0.003  # degrees; forced photometry gives a position for each image
_VPEC_SIGNS = {"subtract": 1, "add": -1, "ignore": 0}  # by the setting `vpec`
_UNMOVED = (
    "WARNING: z_hel stands in for z of {}. The Sun's motion is added to z_err, but supernovae in "
    "one field share that error; give z, or ra and dec"
)
_SOLAR_MOTION = 370 / np.sqrt(3)  # km/s: its root mean square along an unknown direction


def metadata_keys(optical: bool | None) -> tuple[str, ...]:
    of_hosts = (*HOSTS_AND_TYPES, *host_redshifts.KEYS) * (optical is not False)
    return (*METADATA, *of_hosts, *DISTANCES * (not optical))


def _values(cells: Cells, theirs: str, ours: str) -> np.ndarray:
    if ours == "name":
        return cells.labels(theirs, ours)
    if ours in columns.LABELS:
        return np.where(cells[theirs] == "", np.nan, cells[theirs])
    if ours in ("z_host_err", "z_other_err") and (cells.floats(theirs, ours) == -1).any():
        cells = cells.assign(theirs, np.where(cells.floats(theirs, ours) == -1, "", cells[theirs]))
    # A nearby galaxy may be approaching; ingestion says if that rules it out.
    found = cells.numbers(theirs, "z_hel" if ours in ("z", "z_group") else ours)
    return as_mjd(found) if ours == "t_bmax" else found


def header_value(ours: str, line: int, cell: str, path: PathLike) -> Any:
    cells = Cells(path, (ours,), {ours: np.array([cell], object)}, np.array([line]))
    return _values(cells, ours, ours)[0]


def _one_row_each(table: Columns, typed: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """By `identity`, from rows that may repeat a supernova, as long as they agree."""
    rows = pd.DataFrame(typed)
    groups = rows.groupby(pd.Index(map(identity, table["name"]), name="identity"), sort=False)
    for key in (key for key in typed if key != "name"):
        first = groups[key].transform("first")
        differs = rows[key].notna() & (rows[key] != first)
        if key in ("ra", "dec"):
            differs &= (rows[key] - first).abs() > _SAME_PLACE
        table.refuse(key, differs.to_numpy(), f"give each supernova one {key}")
    return groups.first()


def _implied_redshifts(table: Columns) -> columns.Chosen:
    """Which redshift is the heliocentric one, as in a catalogue. ZTF's `redshift` is."""
    cells, chosen = table.cells, table.chosen
    named = columns.by_frame(cells.names, cells.path)
    is_ztf = "ztfname" in map(columns.key, cells) and named == {"bare": "redshift"}
    if is_ztf and not chosen.keys() & {"z", "z_hel"}:
        return {"z": None, "z_hel": "redshift"}
    return columns.of_several(named, lambda one: values.lenient(pd.Series(cells[one]), "z"), chosen)


def metadata_from(table: Columns, optical: bool | None = False) -> pd.DataFrame:
    """A row for each supernova."""
    keys = ["name", *metadata_keys(optical)]
    quantiles = host_redshifts.QUANTILES * (optical is not False)
    found = table.find([*keys, *quantiles], ["name"], _implied_redshifts(table))
    if "vpec" in found and columns.key(found.get("z", "")) == "zhd":
        table.say(f"{found.pop('vpec')} is not applied, as {found['z']} holds it")
    typed = {ours: _values(table.cells, theirs, ours) for ours, theirs in found.items()}
    # Most files have none of the hosts' many columns.
    keys = [key for key in keys if key not in host_redshifts.KEYS] + host_redshifts.among(found)
    return _one_row_each(table, typed).reindex(columns=keys)


def with_metadata(curves: LightCurves, given: Given, optical: bool = False) -> LightCurves:
    """Apply a metadata table, whose values take precedence over the headers'."""
    table, points = Columns.read(given), curves.points
    rows = metadata_from(table, optical)
    # Here `survey` may well name where a redshift came from, so it does not overrule a header.
    if not optical and len(points) and (declared := table.declared(hidden=["survey"])):
        spread = _one_row_each(table, declared).reindex(points["name"].map(identity))
        points = points.assign(**overruled(points, {k: spread[k].to_numpy(object) for k in spread}))
    table.list_unused()
    own = curves.metadata.reindex(columns=curves.metadata.columns.union(METADATA, sort=False))
    if names := some(own["name"][~own.index.isin(rows.index)]):
        table.say(f"has no row for {names}")
    rows = rows.reindex(own.index).assign(name=own["name"])
    # A header's velocity and error go with its own values: the table's z may be corrected already.
    dropped = rows["z"].notna() & rows["vpec"].isna() & own["vpec"].abs().gt(0)
    if names := some(own["name"][dropped]):
        table.say(f"its z is taken as corrected, so VPEC is not applied to {names}")
    own["vpec"] = own["vpec"].mask(rows["z"].notna())
    redshifts = rows.filter(regex=r"^z(_hel|_host|_q\d+)?$")
    own = host_redshifts.without_redshifts(own, redshifts.notna().any(axis=1))
    own["mw_ebv_err"] = own["mw_ebv_err"].mask(rows["mw_ebv"].notna())
    both = pd.concat([rows, own]).groupby(level=0, sort=False).first()
    return replace(curves, points=points, metadata=both, remarks=(*curves.remarks, *table.remarks))


def completed(
    metadata: pd.DataFrame,
    vpec: str | None,
    remarks: list[str],
    in_flow: pd.Series | bool = True,
    estimates: bool = False,
) -> pd.DataFrame:
    """With `z_hel`, which stretches the light curve, and `z`, its place on the Hubble diagram.

    Only the supernovae that are `in_flow` need z. It is corrected for their velocities as `vpec`
    says, by default by subtraction. With `estimates`, z_hel is found from z and the position, and
    serves as z where there is no position.
    """
    rows = metadata.copy()
    needs_z = pd.Series(in_flow, rows.index)

    def fill(key: str, values: pd.Series, remark: str) -> pd.Series:
        taken = rows[key].isna() & values.notna()
        if taken.any():
            remarks.append(remark.format(some(rows["name"][taken])))
            rows[key] = rows[key].fillna(values)
        return taken

    boost = 1 + pd.Series(to_cmb_frame(0, rows["ra"], rows["dec"]), rows.index)
    moved = ((1 + rows["z_hel"]) * boost - 1).where(needs_z)
    fill("z", moved, "z is z_hel, moved to the CMB frame with no flow model, for {}")
    if estimates:
        fill("z_hel", (1 + rows["z"]) / boost - 1, "z_hel is z, moved to the Sun's frame, for {}")
    fill("z_hel", rows["z"], "z stands in for z_hel of {}")
    if estimates:
        unmoved = fill("z", rows["z_hel"].where(needs_z), _UNMOVED)
        solar = (1 + rows["z"]) * _SOLAR_MOTION / SPEED_OF_LIGHT
        rows["z_err"] = rows["z_err"].mask(unmoved, np.hypot(rows["z_err"].fillna(0), solar))

    if "vpec" not in rows or not (moving := rows["vpec"].abs().gt(0) & needs_z).any():
        return rows
    names = some(rows["name"][moving])
    if not (sign := _VPEC_SIGNS[vpec or "subtract"]):
        remarks.append(f"with `vpec: ignore`, the peculiar velocity of {names} is not applied")
        return rows
    how = f", with `vpec: {vpec}`; SNANA's files from before 2020 need `add`" if vpec else ""
    remarks.append(f"z is corrected for the peculiar velocity of {names}{how}")
    at_rest = (1 + rows["z"]) / (1 + sign * rows["vpec"] / SPEED_OF_LIGHT) - 1
    return rows.assign(z=rows["z"].mask(moving, at_rest))
