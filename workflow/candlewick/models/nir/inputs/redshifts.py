"""Each supernova's two redshifts, and the distances that they imply (Sec. 2.2.2)."""

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.errors import some
from candlewick.models.nir.inputs.sample import Observations, Sample
from candlewick.models.nir.options import Nir
from candlewick.photometry.redshifts import completed


def is_calibrator(metadata: pd.DataFrame) -> pd.Series:
    return metadata.reindex(columns=["calibrator"], fill_value=False)["calibrator"]


def complete_redshifts(
    metadata: pd.DataFrame, training: bool, remarks: list[str], options: Nir
) -> pd.DataFrame:
    """Fills z from z_hel and the position, and z_hel from z. Then applies vpec and z_group."""
    in_flow = ~is_calibrator(metadata) & training
    table = completed(metadata, options.vpec, remarks, in_flow)
    if training and "z_group" in table and (grouped := table["z_group"].notna()).any():
        if options.group_redshifts:
            table["z"] = table["z_group"].fillna(table["z"])
            remarks.append(f"z is that of the host's group: {some(table['name'][grouped])}")
        else:
            remarks.append("z_group is not used, because `group_redshifts` is off")
    if names := some(table["name"][(at_rest := table["z_hel"].isna() & ~in_flow)]):
        remarks.append(f"with no z_hel, time dilation and redshift are not corrected for: {names}")
        table["z_hel"] = table["z_hel"].mask(at_rest, 0.0)
    return table.assign(z_err=table["z_err"].fillna(0.0))


def sample_of(observations: Observations, z: np.ndarray, z_err: np.ndarray, options: Nir) -> Sample:
    """Attaches Eqs. 8 and 9."""
    spread = np.hypot(z_err, options.peculiar_velocity / cosmology.SPEED_OF_LIGHT)
    return Sample(observations, z, z_err, hubble_flow(z, options), 5 / np.log(10) * spread / z)


def hubble_flow(z: np.ndarray, options: Nir) -> np.ndarray:
    rescale = 5 * np.log10(cosmology.HUBBLE_CONSTANT / options.hubble_constant)
    return cosmology.distance_modulus(z, {"omega_m": options.omega_m}) + rescale


def redshift_at(mu: np.ndarray, options: Nir) -> np.ndarray:
    """The inverse of `hubble_flow`."""
    z = np.geomspace(1e-4, 2, 400)
    return np.interp(mu, hubble_flow(z, options), z)
