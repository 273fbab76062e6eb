"""Which of a table's redshifts is the cosmological one, and which is heliocentric."""

from collections.abc import Iterator, Mapping

import pandas as pd

from candlewick.data import columns, redshift_frames
from candlewick.data.aliases import POSITIONS
from candlewick.data.catalogues.doubts import Doubt
from candlewick.data.formats.sheet import Sheet
from candlewick.data.photometry.cmb_frame import to_cmb_frame

FRAME_SHIFT = 0.003  # more than the Sun's motion changes a redshift by

Found = Mapping[str, str]  # our column name -> the file's


def _by_frame(cells: Sheet) -> dict[str, str]:
    return redshift_frames.by_frame(cells.names, cells.path)


def implied(cells: Sheet, chosen: columns.Chosen) -> dict[str, str]:
    """The columns z and z_hel, where their names do not say. A lone z_hel has to serve as z."""
    named = _by_frame(cells)
    if named.keys() == {"sun"} and "z" not in chosen:
        return {"z": named["sun"]}
    return redshift_frames.of_several(named, cells.lenient, chosen)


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
