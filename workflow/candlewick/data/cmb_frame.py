"""From heliocentric redshifts to the frame of the microwave background."""

import numpy as np
from numpy.typing import ArrayLike

from candlewick import cosmology

# The Sun's motion against the microwave background (Planck 2018): km/s, then RA and Dec.
_DIPOLE = 369.82, 167.942, -6.944


def to_cmb_frame(z_hel: ArrayLike, ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    speed, apex_ra, apex_dec = _DIPOLE[0], *np.radians(_DIPOLE[1:])
    ra, dec = np.radians(ra), np.radians(dec)
    cosine = np.sin(dec) * np.sin(apex_dec) + np.cos(dec) * np.cos(apex_dec) * np.cos(ra - apex_ra)
    return (1 + np.asarray(z_hel)) / (1 - speed / cosmology.SPEED_OF_LIGHT * cosine) - 1
