"""From heliocentric redshifts to the frame of the microwave background and the Hubble flow."""

import numpy as np
from numpy.typing import ArrayLike

from candlewick import cosmology

# The Sun's motion against the microwave background (Planck 2018): km/s, then RA and Dec.
_DIPOLE = 369.82, 167.942, -6.944
VPEC_SIGNS = {"subtract": 1, "add": -1, "ignore": 0}  # by the setting `vpec`


def to_cmb_frame(z_hel: ArrayLike, ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    speed, apex_ra, apex_dec = _DIPOLE[0], *np.radians(_DIPOLE[1:])
    ra, dec = np.radians(ra), np.radians(dec)
    cosine = np.sin(dec) * np.sin(apex_dec) + np.cos(dec) * np.cos(apex_dec) * np.cos(ra - apex_ra)
    return (1 + np.asarray(z_hel)) / (1 - speed / cosmology.SPEED_OF_LIGHT * cosine) - 1


def to_hubble_flow(z_cmb: ArrayLike, velocity: ArrayLike) -> np.ndarray:
    """Without a peculiar velocity, in km/s away from us."""
    return (1 + np.asarray(z_cmb)) / (1 + np.asarray(velocity) / cosmology.SPEED_OF_LIGHT) - 1
