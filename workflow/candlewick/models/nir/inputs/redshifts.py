"""From redshifts to the distances that they imply (Sec. 2.2.2)."""

import numpy as np

from candlewick import cosmology
from candlewick.data.photometry.cmb_frame import to_cmb_frame
from candlewick.models.nir.inputs.sample import Observations, Sample
from candlewick.models.nir.options import Nir

__all__ = ["hubble_flow", "sample_of", "to_cmb_frame"]


def sample_of(observations: Observations, z: np.ndarray, z_err: np.ndarray, options: Nir) -> Sample:
    """Attaches Eqs. 8 and 9."""
    spread = np.hypot(z_err, options.peculiar_velocity / cosmology.SPEED_OF_LIGHT)
    return Sample(observations, z, z_err, hubble_flow(z, options), 5 / np.log(10) * spread / z)


def hubble_flow(z: np.ndarray, options: Nir) -> np.ndarray:
    rescale = 5 * np.log10(cosmology.HUBBLE_CONSTANT / options.hubble_constant)
    return cosmology.distance_modulus(z, {"omega_m": options.omega_m}) + rescale
