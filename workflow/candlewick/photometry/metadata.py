"""The two redshifts of each supernova, from whichever its files give."""

import numpy as np
import pandas as pd

from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.data.conventions import to_cmb_frame
from candlewick.errors import some

_VPEC_SIGNS = {"subtract": 1, "add": -1, "ignore": 0}  # by the setting `vpec`
_UNMOVED = (
    "WARNING: z_hel stands in for z of {}. The Sun's motion is added to z_err, but supernovae in "
    "one field share that error; give z, or ra and dec"
)
_SOLAR_MOTION = 370 / np.sqrt(3)  # km/s: its root mean square along an unknown direction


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
    return rows.assign(z=rows["z"].mask(moving, _to_hubble_flow(rows["z"], sign * rows["vpec"])))


def _to_hubble_flow(z_cmb: pd.Series, velocity: pd.Series) -> pd.Series:
    """Without a peculiar velocity, in km/s away from us."""
    return (1 + z_cmb) / (1 + velocity / SPEED_OF_LIGHT) - 1
