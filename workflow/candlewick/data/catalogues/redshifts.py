"""Which of a table's redshifts is the cosmological one, and which is heliocentric."""

from collections.abc import Iterator, Mapping

import pandas as pd

from candlewick.data import columns
from candlewick.data.aliases import POSITIONS
from candlewick.data.catalogues.doubts import Doubt
from candlewick.data.formats.sheet import Sheet
from candlewick.data.photometry.cmb_frame import to_cmb_frame

FRAME_SHIFT = 0.003  # more than the Sun's motion changes a redshift by
_FRAMES = {
    "bare": ("z", "redshift"),
    "flow": ("zhd",),
    "cmb": ("zcmb", "redshift_cmb"),
    "sun": ("zhel", "zhelio", "redshift_helio"),
}

Found = Mapping[str, str]  # our column name -> the file's


def _by_frame(cells: Sheet) -> dict[str, str]:
    return columns.find(cells.names, _FRAMES, {}, cells.path, _FRAMES)[0]


def implied(cells: Sheet, chosen: columns.Chosen) -> dict[str, str]:
    """The columns z and z_hel, where the name `z` alone would mislead.

    Beside a redshift that names its frame, one that names none is the heliocentric one, unless the
    file has another such. It is then taken to be corrected for flows, as our own `z` is.
    """
    named = _by_frame(cells)
    bare, sun, better = named.get("bare"), named.get("sun"), named.get("flow", named.get("cmb"))
    if "z" in chosen:
        return {}
    if not (bare or better):
        return {"z": sun} if sun else {}
    if not (bare and better):
        return {}
    if not sun and "z_hel" not in chosen:
        return {"z": better, "z_hel": bare}
    is_copy = sun and cells.lenient(bare).equals(cells.lenient(sun))
    return {"z": better} if is_copy or "flow" in named else {}


def in_cmb_frame(
    rows: pd.DataFrame, cells: Sheet, found: Found, remarks: list[str], doubts: list[Doubt]
) -> pd.DataFrame:
    """The rows, with a heliocentric `z` converted if their positions are known."""
    is_ztf = "ztfname" in map(columns.key, cells.names) and columns.key(found["z"]) == "redshift"
    if not (is_ztf or found["z"] == _by_frame(cells).get("sun")):
        return rows
    named, _ = columns.find(cells.names, POSITIONS, {}, cells.path, POSITIONS)
    sky = pd.DataFrame({k: cells.lenient(v) for k, v in named.items()}, rows.index, [*POSITIONS])
    placed = sky["ra"].between(0, 360) & sky["dec"].between(-90, 90)
    if not placed.all():
        text = (
            f"z is read from {found['z']}, which is heliocentric, but cosmology needs the frame of "
            "the CMB; add a column zCMB or zHD, or give every row ra and dec in degrees"
        )
        doubts.append(Doubt("heliocentric", text))
        return rows
    remarks.append(f"{found['z']} is heliocentric, and is converted to the frame of the CMB for z")
    return rows.assign(z_hel=rows["z"], z=to_cmb_frame(rows["z"], sky["ra"], sky["dec"]))


def photometric(cells: Sheet, found: Found) -> Iterator[Doubt]:
    """Whether most of the redshifts are the photometric ones, but for a change of frame."""
    for name in cells.names:
        if columns.key(name) == "zphot":
            apart = (cells.lenient(name) - cells.lenient(found["z"])).abs().median()
            if apart < FRAME_SHIFT:
                yield Doubt(
                    "photometric_redshifts",
                    f"{found['z']} seems to be {name}, but no model allows for the correlation of "
                    "a fitted redshift with its distance; use spectroscopic redshifts",
                )


def errors_hold_velocities(cells: Sheet, found: Found) -> bool:
    """SNANA's zHDERR includes VPECERR."""
    velocities = (name for name in cells.names if columns.key(name) == "vpecerr")
    is_zhd_error = columns.key(found.get("z_err", "")) == "zhderr"
    return is_zhd_error and any((cells.lenient(name) > 0).any() for name in velocities)
