"""The two redshifts of each supernova, from whichever its files give."""

import numpy as np
import pandas as pd

from candlewick.cosmology import SPEED_OF_LIGHT, external_variance
from candlewick.data import salt2
from candlewick.data.cmb_frame import to_cmb_frame
from candlewick.errors import some

_VPEC_SIGNS = {"subtract": 1, "add": -1, "ignore": 0}  # by the setting `vpec`
_UNMOVED = (
    "WARNING: z_hel stands in for z of {}. The Sun's motion is added to z_err, but supernovae in "
    "one field share that error; give z, or ra and dec"
)
_SOLAR_MOTION = 370 / np.sqrt(3)  # km/s: its root mean square along an unknown direction
_HUBBLE_FLOW = (0.01, 0.1)  # where velocities show, and the cosmology does not matter
_SCATTER, _UNMODELLED = 0.13, 250.0  # mag, and km/s
# In chi-squared. Whatever the sample, the right sign loses by so much at most 1 time in 700.
_DECISIVE = 9.0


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


def _misfit(fits: pd.DataFrame, z: pd.Series) -> float:
    """Chi-squared about Hubble's law, to which an outlier adds no more than 3 sigma."""
    slopes = salt2.TYPICAL_ALPHA, salt2.TYPICAL_BETA
    residual = fits["mb"] + slopes[0] * fits["x1"] - slopes[1] * fits["c"]
    residual -= 5 * np.log10(z * (1 + 0.775 * z))  # to second order, for omega_m = 0.3
    variance = _SCATTER**2 + salt2.distance_variance(salt2.covariance(fits), *slopes)
    variance += external_variance(fits["z"].to_numpy(), 0, _UNMODELLED, 0)
    return float(np.minimum((residual - residual.median()) ** 2 / variance, 9).sum())


def of_right_sign(fits: pd.DataFrame, survey: str, remarks: list[str]) -> pd.Series:
    """One survey's `z`. SNANA reversed the sign of VPEC in 2020, and files do not say which theirs
    is, but distances do.
    """
    velocity = fits["vpec"].fillna(0) / SPEED_OF_LIGHT
    other = (1 + fits["z"]) * (1 + velocity) / (1 - velocity) - 1
    telling = (velocity != 0) & fits["z"].between(*_HUBBLE_FLOW) & (fits["reliable"] == 1)
    if not (telling.any() and (other > 0)[telling].all()):
        return fits["z"]
    own = fits[telling]
    if (gain := _misfit(own, own["z"]) - _misfit(own, other[telling])) < _DECISIVE:
        return fits["z"]
    remarks.append(
        f"WARNING: {survey}: the peculiar velocities are added to z, not subtracted, as in SNANA's "
        f"files before 2020: that lowers the Hubble diagram's chi-squared by {gain:.0f}. Set vpec "
        "to add or subtract, to say which is right"
    )
    return fits["z"].mask(velocity != 0, other)
