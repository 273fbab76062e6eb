"""The laws of extinction by dust, in the Milky Way or in a host."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

MILKY_WAY_R_V = 3.1
HOST_R_V = 2.2  # typical of supernovae (Brout & Scolnic 2021)
_R_V = range(2, 7)  # at which a host's law is tabulated
_TABULATED = np.geomspace(1001, 33_000, 4000)  # Å: as far as all the laws reach
# The knots of Fitzpatrick's spline in 1/micron, and for all but the last two, powers of R_V.
_KNOTS = 1e4 / np.array([np.inf, 26500, 12200, 6000, 5470, 4670, 4110, 2700, 2600])
_AT_KNOTS = np.array(
    [
        [0, 0, 0, 0, 0],
        [0, 0.26469 / 3.1, 0, 0, 0],
        [0, 0.82925 / 3.1, 0, 0, 0],
        [-0.422809, 1.00270, 2.13572e-4, 0, 0],
        [-0.0513540, 1.00216, -7.35778e-5, 0, 0],
        [0.700127, 1.00184, -3.32598e-5, 0, 0],
        [1.19456, 1.01707, -5.46959e-3, 7.97809e-4, -4.45636e-5],
    ]
)


@dataclass(frozen=True)
class DustLaw:
    """That of Fitzpatrick (1999), Cardelli, Clayton & Mathis (1989), or O'Donnell (1994)."""

    name: Literal["F99", "CCM89", "O94"]
    r_v: float = MILKY_WAY_R_V

    def extinction(self, wavelength: np.ndarray) -> np.ndarray:
        """A(wavelength) / A_V, at wavelengths in Å."""
        # Slow to import, and most jobs need no dust.
        from astropy import units
        from dust_extinction import parameter_averages

        law = getattr(parameter_averages, self.name)(Rv=self.r_v)
        return np.asarray(law(wavelength * units.AA))

    def dimming(self, wavelength: np.ndarray) -> np.ndarray:
        """The change in ln(flux) for E(B-V) = 1, from a table, since fits need it often."""
        return np.asarray(np.interp(wavelength, _TABULATED, _dimming(self)))


@cache
def _dimming(law: DustLaw) -> np.ndarray:
    return np.asarray(-0.4 * np.log(10) * law.r_v * law.extinction(_TABULATED))


def host_dimming(wavelength: np.ndarray, r_v: np.ndarray | float = HOST_R_V) -> np.ndarray:
    """As `dimming`, for Fitzpatrick's law at any R_V. It is nearly linear in that, and is
    continued so beyond 2 to 6, where it is not defined.
    """
    laws = np.array([DustLaw("F99", one).dimming(wavelength) for one in _R_V])
    cell = np.clip(np.broadcast_to(r_v, wavelength.shape) - _R_V[0], 0, len(_R_V) - 2).astype(int)
    low, high = np.take_along_axis(laws, np.array([cell, cell + 1]), axis=0)
    return np.asarray(low + (high - low) * (r_v - _R_V[0] - cell))


def fitzpatrick_knots(r_v: np.ndarray | float) -> np.ndarray:
    """A(wavelength) / A_V at the knots of Fitzpatrick's own spline, on a last axis.

    BayeSN is trained with this form, and takes it to values of R_V that `DustLaw` refuses.
    """
    r, x = np.asarray(r_v)[..., None], _KNOTS[-2:]
    bump = 3.23 * x**2 / ((x**2 - 4.596**2) ** 2 + (0.99 * x) ** 2)
    ultraviolet = r + 2.030 + (4.717 / r - 0.824) * (x - 3.007) + bump
    return np.asarray(np.concatenate([r ** np.arange(5) @ _AT_KNOTS.T, ultraviolet], axis=-1) / r)


def fitzpatrick_basis(wavelength: np.ndarray) -> np.ndarray:
    """The weights of those knots, on a last axis, at wavelengths above 2700 Å."""
    return np.asarray(_spline()(1e4 / wavelength))


@cache
def _spline() -> Callable[[np.ndarray], np.ndarray]:
    from scipy.interpolate import CubicSpline  # slow to import

    return CubicSpline(_KNOTS, np.eye(len(_KNOTS)), bc_type="natural")
