"""From redshifts to the distances that they imply (Sec. 2.2.2)."""

import numpy as np
from numpy.typing import ArrayLike

from candlewick import cosmology
from candlewick.models.nir.inputs.sample import Observations, Sample
from candlewick.models.nir.options import Nir

# The Sun's motion against the microwave background (Planck 2018): km/s, then RA and Dec.
_DIPOLE = 369.82, 167.942, -6.944


def to_cmb_frame(z_hel: ArrayLike, ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    speed, apex_ra, apex_dec = _DIPOLE[0], *np.radians(_DIPOLE[1:])
    ra, dec = np.radians(ra), np.radians(dec)
    cosine = np.sin(dec) * np.sin(apex_dec) + np.cos(dec) * np.cos(apex_dec) * np.cos(ra - apex_ra)
    return (1 + np.asarray(z_hel)) / (1 - speed / cosmology.SPEED_OF_LIGHT * cosine) - 1


def sample_of(observations: Observations, z: np.ndarray, z_err: np.ndarray, options: Nir) -> Sample:
    """Attaches Eqs. 8 and 9."""
    spread = np.hypot(z_err, options.peculiar_velocity / cosmology.SPEED_OF_LIGHT)
    return Sample(observations, z, z_err, hubble_flow(z, options), 5 / np.log(10) * spread / z)


def hubble_flow(z: np.ndarray, options: Nir) -> np.ndarray:
    rescale = 5 * np.log10(cosmology.HUBBLE_CONSTANT / options.hubble_constant)
    return cosmology.distance_modulus(z, {"omega_m": options.omega_m}) + rescale
