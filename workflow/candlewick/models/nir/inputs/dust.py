"""The reddening law."""

import numpy as np


def ccm(wavelength: np.ndarray, r_v: float) -> np.ndarray:
    """A(wavelength) / A_V at wavelengths in Angstrom (Cardelli, Clayton & Mathis 1989)."""
    # Slow to import, and most jobs need no dust.
    from astropy import units
    from dust_extinction.parameter_averages import CCM89

    return np.asarray(CCM89(Rv=r_v)(wavelength * units.AA))
