"""The velocities that gravity gives galaxies: their covariance, its leading modes, and a field.

Distances are in Mpc/h and velocities in km/s. Every covariance and mode is for f sigma8 = 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from candlewick.cosmology import FIDUCIAL, SPEED_OF_LIGHT, DistanceGrid, expand, expansion_squared

# Planck 2018, which fixes the shape of the spectrum.
OMEGA_M, OMEGA_B, H, N_S, SIGMA8, T_CMB = 0.3153, 0.0493, 0.6736, 0.9649, 0.8111, 2.7255
F_SIGMA8 = 0.43  # today, in that universe
BLUR = 15.0  # Mpc/h: placing galaxies by their redshifts damps smaller scales (Koda et al. 2014)
REACH = 0.1  # the redshift beyond which velocities are taken as independent
WAVENUMBERS = np.geomspace(1e-4, 1.0, 1200)  # h/Mpc
SEPARATIONS = np.linspace(0.0, 640.0, 641)  # twice the distance of REACH, and some to spare
LANDMARKS, CHUNK = 1200, 500  # supernovae that stand for a larger sample; and that go at once
INFORMATION, MOST_MODES = 0.97, 400  # the share that the modes hold, unless that takes more
SHELLS, ANGLES = 24, np.linspace(0, np.pi, 91)
GALACTIC_CENTRE, GALACTIC_POLE = (266.40499, -28.93617), (192.85948, 27.12825)
WAVES = 4000  # far more than any survey resolves


def linear_power(k: np.ndarray) -> np.ndarray:
    """Of matter, for sigma8 = 1: Eisenstein and Hu (1998), without the acoustic wiggles."""
    matter, baryons = OMEGA_M * H**2, OMEGA_B / OMEGA_M
    horizon = 44.5 * np.log(9.83 / matter) / np.sqrt(1 + 10 * (baryons * matter) ** 0.75)
    slowed = 1 - baryons * (0.328 * np.log(431 * matter) - 0.38 * np.log(22.3 * matter) * baryons)

    def shape(k: np.ndarray) -> np.ndarray:
        gamma = OMEGA_M * H * (slowed + (1 - slowed) / (1 + (0.43 * k * H * horizon) ** 4))
        q = k * (T_CMB / 2.7) ** 2 / gamma
        log = np.log(2 * np.e + 1.8 * q)
        return np.asarray(k**N_S * (log / (log + (14.2 + 731 / (1 + 62.5 * q)) * q**2)) ** 2)

    x = np.geomspace(1e-2, 100, 1000)  # k times 8 Mpc/h
    sphere = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    variance = np.trapezoid(shape(x / 8) * (x / 8 * sphere) ** 2, x / 8) / (2 * np.pi**2)
    return np.asarray(shape(k) / variance)


def power(k: np.ndarray) -> np.ndarray:
    """Of the velocities' divergence, which grows more slowly than linearly (Bel et al. 2019)."""
    a1, a2, a3 = np.array([-0.817, 0.877, -1.199]) + SIGMA8 * np.array([3.198, -4.191, 4.629])
    return np.asarray(linear_power(k) * np.exp(-k * (a1 + k * (a2 + k * a3))))


def _variances() -> np.ndarray:
    """What each of the wavenumbers adds to the mean square speed."""
    k = WAVENUMBERS
    return np.asarray(
        power(k) * (100 * np.sinc(k * BLUR / np.pi) / np.pi) ** 2 / 2 * np.gradient(k)
    )


@cache
def _correlations() -> np.ndarray:
    """At each separation: that of velocities across it, and the excess along it over its square."""
    x = np.maximum(np.outer(SEPARATIONS, WAVENUMBERS), 0.02)  # smaller ones would lose precision
    j0 = np.sin(x) / x
    j1_over_x = (j0 - np.cos(x)) / x**2
    excess = (j0 - 3 * j1_over_x) / x**2 * WAVENUMBERS**2
    return np.stack([j1_over_x, excess]) @ _variances()


def covariance(r1: ArrayLike, r2: ArrayLike, cosine: ArrayLike) -> np.ndarray:
    """Of the velocities along two lines of sight, at these distances (Gorski 1988)."""
    r1, r2, cosine = np.asarray(r1), np.asarray(r2), np.asarray(cosine)
    first, second = r1 - r2 * cosine, r1 * cosine - r2  # the separation along each line
    place = np.sqrt(np.abs(r1 * first - r2 * second)) / SEPARATIONS[1]
    below = place.astype(int)
    across, excess = (
        table[below] + (place - below) * np.diff(table)[below] for table in _correlations()
    )
    return np.asarray(across * cosine + excess * first * second)


def directions(ra: ArrayLike, dec: ArrayLike) -> np.ndarray:
    """Unit vectors, from degrees."""
    ra, dec = np.radians(ra), np.radians(dec)
    return np.stack([np.cos(ra) * np.cos(dec), np.sin(ra) * np.cos(dec), np.sin(dec)], axis=-1)


def angles(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `directions`, for vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def galactic(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Longitude and latitude. astropy's coordinates would take every fit a second to import."""
    centre, pole = directions(*GALACTIC_CENTRE), directions(*GALACTIC_POLE)
    return angles(vectors @ np.column_stack([centre, np.cross(pole, centre), pole]))


@dataclass(frozen=True)
class Places:
    """Where some supernovae are, all within `REACH`."""

    distance: np.ndarray
    direction: np.ndarray
    slope: np.ndarray  # magnitudes fainter than its redshift implies, per km/s away from us

    @classmethod
    def of(cls, z: np.ndarray, direction: np.ndarray) -> "Places":
        grid, universe = DistanceGrid.at(z), expand(FIDUCIAL)
        distance = SPEED_OF_LIGHT / 100 * z * 10 ** (grid.basis @ grid.node_moduli(FIDUCIAL) / 5)
        rate = 100 * np.sqrt(expansion_squared(universe, 1 + z, *universe[:2]))
        # It is nearer than it seems, but its light is beamed away (Hui and Greene 2006).
        slope = 5 / np.log(10) * (1 / SPEED_OF_LIGHT - (1 + z) / (rate * distance))
        return cls(distance, direction, slope)

    def __len__(self) -> int:
        return len(self.distance)

    def __getitem__(self, rows: np.ndarray | slice) -> "Places":
        return Places(self.distance[rows], self.direction[rows], self.slope[rows])

    def chunks(self) -> Iterator[tuple[slice, "Places"]]:
        for start in range(0, len(self), CHUNK):
            yield (rows := slice(start, start + CHUNK)), self[rows]

    def covariance(self, other: "Places") -> np.ndarray:
        """Of their magnitudes with the `other`'s."""
        cosine = self.direction @ other.direction.T
        velocities = covariance(self.distance[:, None], other.distance, cosine)
        return np.asarray(self.slope[:, None] * velocities * other.slope)

    def variance(self) -> np.ndarray:
        return np.asarray(self.slope**2 * covariance(0.0, 0.0, 1.0))

    def spread(self, weight: np.ndarray, size: int) -> np.ndarray:
        """At most `size` rows, drawn evenly by `weight` from near to far."""
        order = np.lexsort([*self.direction.T, self.distance])
        if len(self) <= size:
            return order
        marks = (np.arange(size) + 0.5) / size * weight.sum()
        return np.asarray(order[np.unique(np.searchsorted(weight[order].cumsum(), marks))])


@dataclass(frozen=True)
class Modes:
    """The covariance of magnitudes is nearly shifts @ shifts.T + diag(left)."""

    shifts: np.ndarray  # supernova by mode, the best measured first
    left: np.ndarray
    strength: np.ndarray  # each mode's variance, over that of the errors along it
    information: float  # their share of what the sample can tell of f sigma8

    @classmethod
    def of(cls, places: Places, errors: np.ndarray) -> "Modes":
        """`errors` are those of the magnitudes without the field, for its expected amplitude.

        The field is that which a few `LANDMARKS` predict (Nystrom's method), so no matrix grows
        as the square of the sample. For a smaller sample that is exact.
        """
        marks = places[places.spread(np.sqrt(places.variance()) / errors, LANDMARKS)]
        variances, axes = np.linalg.eigh(marks.covariance(marks))
        is_real = variances > 1e-7 * variances[-1]
        root = axes[:, is_real] / np.sqrt(variances[is_real])
        gram = np.zeros((len(marks), len(marks)))
        for rows, some in places.chunks():
            whitened = some.covariance(marks) / errors[rows, None]
            gram += whitened.T @ whitened
        strength, turn = (one[..., ::-1] for one in np.linalg.eigh(root.T @ gram @ root))

        held = np.cumsum((strength / (strength + F_SIGMA8**-2)) ** 2)  # Fisher's information
        size = min(1 + int(np.searchsorted(held, INFORMATION * held[-1])), MOST_MODES)
        strength, weights = strength[:size], root @ turn[:, :size]
        shifts = np.vstack([some.covariance(marks) @ weights for _, some in places.chunks()])
        shifts = _signed(shifts)
        # What is left counts as independent, and so adds to each mode too. Without this
        # allowance, as in probabilistic PCA, f sigma8 would come out low.
        squares, kept = shifts**2, np.ones(size)
        for _ in range(3):
            left = np.maximum(places.variance() - squares @ kept, 0)
            kept = np.clip(1 - (left / errors**4) @ squares / strength**2, 0.1, 1)
        left = np.maximum(places.variance() - squares @ kept, 0)
        return cls(shifts * np.sqrt(kept), left, strength * kept, float(held[size - 1] / held[-1]))


def _signed(modes: np.ndarray) -> np.ndarray:
    """An eigenvector's sign is arbitrary, and every job of a fit must choose the same."""
    return np.asarray(modes * np.where(modes.sum(axis=0) < 0, -1, 1))


def shell_modes(places: Places, errors: np.ndarray, lopsided: float) -> tuple[np.ndarray, ...]:
    """The shifts that all supernovae at one distance share, and their strengths, as in `Modes`.

    Only these move a Hubble diagram. They depend on the sky through the angles between
    supernovae. If most directions are NaN, the mean direction is taken to be `lopsided` long.
    """
    nodes = np.geomspace(0.99 * places.distance.min(), 1.01 * places.distance.max(), SHELLS)
    cosine, share = _angles(places, np.abs(places.slope) / errors**2, lopsided)
    variances, axes = np.linalg.eigh(
        covariance(nodes[:, None, None], nodes[:, None], cosine) @ share
    )
    shapes = (axes * np.sqrt(np.maximum(variances, 0))).T
    shifts = np.transpose([places.slope * np.interp(places.distance, nodes, one) for one in shapes])
    strength, turn = np.linalg.eigh((shifts.T / errors**2) @ shifts)
    return _signed(shifts @ turn[:, ::-1]), strength[::-1]


def _angles(places: Places, weight: np.ndarray, lopsided: float) -> tuple[np.ndarray, np.ndarray]:
    """Cosines of the angle between two supernovae, and the share of the pairs at each."""
    cosine, is_known = np.cos((ANGLES[1:] + ANGLES[:-1]) / 2), np.isfinite(places.direction[:, 0])
    if is_known.sum() < 2 or weight[is_known].sum() < weight.sum() / 2:
        share = -np.diff(np.cos(ANGLES)) * (1 + 3 * lopsided**2 * cosine)
    else:
        rows = places[is_known].spread(np.ones(is_known.sum()), LANDMARKS)
        direction, weight = places.direction[is_known][rows], weight[is_known][rows]
        pairs = np.triu_indices(len(rows), 1)
        angles = np.arccos(np.clip((direction @ direction.T)[pairs], -1, 1))
        share = np.histogram(
            angles, len(cosine), (0, np.pi), weights=np.outer(weight, weight)[pairs]
        )[0]
    return cosine, share / share.sum()


@dataclass(frozen=True)
class Field:
    """A random field of velocities, as a sum of plane waves. It owes nothing to `covariance`."""

    wavevector: np.ndarray
    amplitude: np.ndarray  # a vector along each wavevector
    phase: np.ndarray

    @classmethod
    def random(cls, f_sigma8: float, rng: np.random.Generator) -> "Field":
        total = np.cumsum(_variances())
        shares = (np.arange(WAVES) + rng.uniform(size=WAVES)) / WAVES
        k, along = np.interp(shares * total[-1], total, WAVENUMBERS), rng.normal(size=(WAVES, 3))
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        size = f_sigma8 * rng.rayleigh(np.sqrt(total[-1] / WAVES), WAVES)
        return cls(k[:, None] * along, size[:, None] * along, rng.uniform(0, 2 * np.pi, WAVES))

    def away(self, places: Places) -> np.ndarray:
        """The velocity along each line of sight."""
        found = np.zeros(len(places))
        for rows, some in places.chunks():
            angle = (some.distance[:, None] * some.direction) @ self.wavevector.T + self.phase
            waves = np.cos(angle.astype(np.float32))  # several times faster
            found[rows] = np.vecdot(waves @ self.amplitude, some.direction)
        return found
