"""The expansion history of each cosmology, and the distances that follow from it.

To add a cosmology, declare it in `DARK_ENERGIES` and its parameters in `PARAMETERS`, and give its
density in `expansion_squared`, here and in `stan/functions/distances.stan`. Options, priors,
blinding, the probes and the sampler's coordinates follow from those. Figures and the report show
each by its name, unless `reporting/symbols.py` gives it a symbol.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

SPEED_OF_LIGHT = 299_792.458  # km/s
HUBBLE_CONSTANT = 70.0  # km/s/Mpc: a convention, absorbed by the absolute magnitude
H0_RANGE = (50.0, 100.0)  # of what is plausible
NODES = 20


@dataclass(frozen=True)
class Parameter:
    bounds: tuple[float, float]  # of its uniform prior
    fiducial: float  # in flat LCDM; a cosmology without this parameter holds it there
    reach: float  # blinding moves it by at most this, which is several times today's errors
    same_as: str = ""  # the parameter for which it is another name


# The priors of omega_m and w are from Rubin et al. (2015), footnote 21.
PARAMETERS = {
    "omega_m": Parameter((0.0, 1.0), fiducial=0.3, reach=0.1),
    "omega_lambda": Parameter((0.0, 2.0), fiducial=0.7, reach=0.15),
    "w": Parameter((-2.0, 0.0), fiducial=-1.0, reach=0.3, same_as="w0"),
    "w0": Parameter((-2.0, 0.0), fiducial=-1.0, reach=0.3),
    "wa": Parameter((-5.0, 3.0), fiducial=0.0, reach=0.8),
}
# The parameters of each. It gives two cosmologies: a curved one of its own name, and flat_NAME.
DARK_ENERGIES = {"lcdm": (), "wcdm": ("w",), "w0wa": ("w0", "wa")}


def expansion_squared(
    universe: np.ndarray, a_inv: np.ndarray, matter: ArrayLike, dark_energy: ArrayLike
) -> np.ndarray:
    """(H / H0)^2 without radiation, with 1 + z = `a_inv` on the last axis.

    `matter` and `dark_energy` are today's densities: omega_m and omega_lambda, less any share of
    them that the caller gives to radiation.
    """
    at = named(universe[..., None, :])
    w0, wa = at["w0"], at["wa"]
    growth = np.exp(3 * (1 + w0 + wa) * np.log(a_inv) - 3 * wa * (1 - 1 / a_inv))
    return np.asarray((matter * a_inv + curvature(universe)) * a_inv**2 + dark_energy * growth)


BOUNDS = {name: one.bounds for name, one in PARAMETERS.items()}
FIDUCIAL = {name: one.fiducial for name, one in PARAMETERS.items()}
FREE_PARAMETERS = {
    shape + name: ("omega_m", *curved, *own)
    for name, own in DARK_ENERGIES.items()
    for shape, curved in (("flat_", ()), ("", ("omega_lambda",)))
}
# A universe is an array with these on its last axis, whichever of them are fitted.
UNIVERSE = tuple(name for name, one in PARAMETERS.items() if not one.same_as)
_OTHER_NAMES = {name: one.same_as for name, one in PARAMETERS.items() if one.same_as}
if TYPE_CHECKING:
    CosmologyName = str
else:
    CosmologyName = Literal[*FREE_PARAMETERS]


def expand(parameters: Mapping[str, ArrayLike]) -> np.ndarray:
    """The universe with these parameters. It is flat LCDM in whatever they leave open."""
    flat = {"omega_lambda": 1 - np.asarray(parameters["omega_m"], dtype=float)}
    renamed = {own: parameters[other] for other, own in _OTHER_NAMES.items() if other in parameters}
    values = {**FIDUCIAL, **flat, **renamed, **parameters}
    return np.stack(np.broadcast_arrays(*(values[name] for name in UNIVERSE)), -1, dtype=float)


def named(universe: np.ndarray) -> dict[str, np.ndarray]:
    """The inverse of `expand`, with each parameter under all its names."""
    found = {name: universe[..., place] for place, name in enumerate(UNIVERSE)}
    return found | {other: found[own] for other, own in _OTHER_NAMES.items()}


def curvature(universe: np.ndarray) -> np.ndarray:
    """omega_k, with a last axis of length one."""
    return np.asarray(1 - universe[..., :1] - universe[..., 1:2])


def transverse(universe: np.ndarray, radial: np.ndarray) -> np.ndarray:
    """The distance D_M that goes with a radial one, both in units of c / H0."""
    # sinc of an imaginary argument is sinh(x) / x, so one line serves every curvature.
    return np.asarray(radial * np.sinc(np.sqrt(-curvature(universe) + 0j) * radial / np.pi).real)


def chebyshev_nodes(size: int, span: float) -> np.ndarray:
    """Points in (0, span) whose values fix a smooth function there."""
    return span / 2 * (chebyshev.chebpts1(size) + 1)


def chebyshev_weights(size: int, span: float, x: ArrayLike, integrals: int = 0) -> np.ndarray:
    """The matrix that takes values at those nodes to the function at `x`, or to its integral."""
    series = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(size), size - 1))
    series = chebyshev.chebint(series, integrals, lbnd=-1, scl=span / 2)
    return chebyshev.chebvander(2 * np.asarray(x) / span - 1, len(series) - 1) @ series


@dataclass(frozen=True)
class DistanceGrid:
    """Fixed matrices that give mu = mu_linear + basis @ g at a set of redshifts.

    g(z) = 5 log10(H0 D_M / cz) is smooth in log(1 + z), so it is computed at a few nodes and
    interpolated. `stan/functions/distances.stan` does the same with the same matrices.
    """

    z_node: np.ndarray
    average: np.ndarray  # maps 1/E at the nodes to its mean over (0, z) at each node
    basis: np.ndarray  # interpolates from the nodes to the redshifts
    mu_linear: np.ndarray  # the modulus of a luminosity distance (1 + z_hel) cz / H0
    calibrator: np.ndarray | None = None  # 1 for the rows whose distance is known

    @classmethod
    def at(cls, z: ArrayLike, z_hel: ArrayLike | None = None) -> "DistanceGrid":
        z = np.atleast_1d(np.asarray(z, dtype=float))
        z_hel = z if z_hel is None else np.asarray(z_hel, dtype=float)
        span = np.log1p(z.max())
        nodes = chebyshev_nodes(NODES, span)
        z_node = np.expm1(nodes)
        return cls(
            z_node=z_node,
            average=chebyshev_weights(NODES, span, nodes, 1) * (1 + z_node) / z_node[:, None],
            basis=chebyshev_weights(NODES, span, np.log1p(z)),
            mu_linear=5 * np.log10((1 + z_hel) * z * SPEED_OF_LIGHT / HUBBLE_CONSTANT) + 25,
        )

    def with_calibrators(self, mu_known: np.ndarray) -> "DistanceGrid":
        """Rows with a known modulus, and not NaN, take that in place of their redshift's."""
        known = np.isfinite(mu_known)
        # They are read off at z = 0, where g vanishes, so that a level added to g still counts.
        here = chebyshev_weights(NODES, 1.0, 0.0)
        return replace(
            self,
            basis=np.where(known[:, None], here, self.basis),
            mu_linear=np.where(known, mu_known, self.mu_linear),
            calibrator=known.astype(float),
        )

    def node_moduli(self, parameters: Mapping[str, ArrayLike]) -> np.ndarray:
        """g at the nodes; NaN for a universe that never had these redshifts."""
        universe, z = expand(parameters), self.z_node
        e_squared = expansion_squared(universe, 1 + z, universe[..., :1], universe[..., 1:2])
        with np.errstate(invalid="ignore"):
            return 5 * np.log10(transverse(universe, e_squared**-0.5 @ self.average.T * z) / z)

    def moduli(self, parameters: Mapping[str, ArrayLike]) -> np.ndarray:
        """They are those of H0 = 70, so a fitted H0 rescales the calibrators' instead."""
        moduli = self.mu_linear + self.node_moduli(parameters) @ self.basis.T
        if self.calibrator is None:
            return moduli
        shift = ladder_shift(parameters.get("H0", HUBBLE_CONSTANT))
        return moduli + shift[..., None] * self.calibrator

    def stan_data(self, cosmology: CosmologyName) -> dict[str, Any]:
        """The data that `stan/functions/cosmology_data.stan` declares."""
        free = FREE_PARAMETERS[cosmology]
        fixed = expand(dict.fromkeys(free, 0.0))
        per_unit = expand(dict(zip(free, np.eye(len(free)), strict=True))) - fixed
        return {
            "n_cosmology": len(free),
            "cosmology_lower": np.array([BOUNDS[name][0] for name in free]),
            "cosmology_upper": np.array([BOUNDS[name][1] for name in free]),
            "n_universe": len(UNIVERSE),
            "cosmology_fixed": fixed,
            "cosmology_map": per_unit.T,
            "n_z_nodes": NODES,
            "z_node": self.z_node,
            "z_average": self.average,
        }


def ladder_shift(h0: ArrayLike) -> np.ndarray:
    """What turns a true distance modulus into one for H0 = 70, in magnitudes."""
    return np.asarray(5 * np.log10(np.divide(h0, HUBBLE_CONSTANT)))


def ladder_hubble_constant(shift: ArrayLike) -> np.ndarray:
    """The inverse of `ladder_shift`."""
    return np.asarray(HUBBLE_CONSTANT * 10 ** np.divide(shift, 5))


def distance_modulus(
    z: ArrayLike, parameters: Mapping[str, ArrayLike], z_hel: ArrayLike | None = None
) -> np.ndarray:
    """mu at cosmological redshifts `z`, on the last axis; parameters may be arrays of draws."""
    return DistanceGrid.at(z, z_hel).moduli(parameters)


def external_variance(
    z: np.ndarray, z_err: ArrayLike, peculiar_velocity: float, lensing: float
) -> np.ndarray:
    """Magnitude variance from redshift errors, velocities (km/s) and lensing (mag per unit z)."""
    slope = 5 / np.log(10) * (1 + z) / (z * (1 + z / 2))  # of mu with z, in an empty universe
    z_variance = np.square(z_err) + (peculiar_velocity / SPEED_OF_LIGHT) ** 2
    return slope**2 * z_variance + (lensing * z) ** 2
