"""The parameters of a supernova, and the populations that they come from (Sec. 2.2.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from candlewick.models.nir.flirt import SHAPES
from candlewick.models.nir.options import Band

# The outliers' widths are fixed, since a handful of them could not measure those.
GREY_SD = 1.0  # mag, shared by all bands
OWN_SD = 0.3  # of each peak magnitude, and of each shape
SHARE_PRIOR = (1.0, 19.0)  # a beta distribution with a mean of 5%


@dataclass(frozen=True)
class ParameterLayout:
    """The order of the parameters: peak magnitudes, then rates, then time scales."""

    bands: tuple[str, ...]
    flirt_bands: tuple[str, ...]

    @classmethod
    def of(cls, bands: Mapping[str, Band]) -> "ParameterLayout":
        return cls(tuple(bands), tuple(k for k, band in bands.items() if band.template == "flirt"))

    @property
    def peaks(self) -> tuple[str, ...]:
        return tuple(f"{band}0" for band in self.bands)

    @property
    def rises(self) -> tuple[str, ...]:
        return tuple(f"r_over_beta_{band}" for band in self.flirt_bands)

    @cached_property
    def shapes(self) -> tuple[str, ...]:
        pairs = (SHAPES[:2], SHAPES[2:])
        return tuple(f"{s}_{band}" for pair in pairs for band in self.flirt_bands for s in pair)

    @property
    def apparent(self) -> tuple[str, ...]:
        """The names of phi."""
        return self.peaks + self.shapes

    @property
    def absolute(self) -> tuple[str, ...]:
        """The names of psi."""
        return tuple(f"M{band}" for band in self.bands) + self.shapes

    @property
    def correlations(self) -> tuple[str, ...]:
        """The names of the correlations, in the order of `numpy.tril_indices`."""
        names = self.absolute
        return tuple(f"rho_{names[i]}_{b}" for j, b in enumerate(names) for i in range(j))

    @property
    def size(self) -> int:
        return len(self.bands) + len(self.shapes)

    @cached_property
    def grey(self) -> np.ndarray:
        """The vector v of Eq. 14, along which distance moves a supernova."""
        return 1.0 * (np.arange(self.size) < len(self.bands))

    @cached_property
    def features(self) -> np.ndarray:
        """Takes psi to the colours of neighbouring bands, the shapes, and the mean magnitude.

        Distance changes the last alone.
        """
        axes, n = np.eye(self.size), len(self.bands)
        return np.vstack([axes[: n - 1] - axes[1:n], axes[n:], self.grey / n])

    def slots(self, band: str) -> list[int]:
        """Where a band's peak magnitude sits, followed by its SHAPES if it has them."""
        shapes = [f"{shape}_{band}" for shape in SHAPES] if band in self.flirt_bands else []
        return [self.apparent.index(name) for name in (f"{band}0", *shapes)]


@dataclass(frozen=True)
class Outliers:
    """A broad Gaussian in psi, for supernovae that are not normal or whose photometry is wrong."""

    centre: np.ndarray
    grey: np.ndarray

    @cached_property
    def covariance(self) -> np.ndarray:
        return GREY_SD**2 * np.outer(self.grey, self.grey) + OWN_SD**2 * np.eye(len(self.grey))

    @cached_property
    def precision(self) -> np.ndarray:
        return np.linalg.inv(self.covariance)

    def log_density(self, psi: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        offset = psi - self.centre
        return -0.5 * (offset @ self.precision * offset).sum(axis=-1)


@dataclass(frozen=True)
class Population:
    """Draws of the hyperparameters. The leading axes run over chains or draws."""

    mean: np.ndarray
    covariance: np.ndarray
    tau: np.ndarray  # the mean of A_H; zero without host dust
    f_outlier: np.ndarray | None = None  # the share of outliers, if the model has them

    def __len__(self) -> int:
        return len(self.mean)

    def take(self, rows: np.ndarray | slice) -> "Population":
        return Population(**{key: values[rows] for key, values in self.arrays().items()})

    def thinned(self, draws: int) -> "Population":
        """This many draws, evenly spaced; repeated if there are fewer."""
        return self.take(np.arange(draws) * len(self) // draws)

    def arrays(self) -> dict[str, np.ndarray]:
        return {key: values for key, values in vars(self).items() if values is not None}

    def named(self, layout: ParameterLayout) -> dict[str, np.ndarray]:
        sd = np.sqrt(np.einsum("...ii->...i", self.covariance))
        draws = {f"mean_{name}": self.mean[..., i] for i, name in enumerate(layout.absolute)}
        draws |= {f"sigma_{name}": sd[..., i] for i, name in enumerate(layout.absolute)}
        for name, i, j in zip(layout.correlations, *np.tril_indices(layout.size, -1), strict=True):
            draws[name] = self.covariance[..., i, j] / (sd[..., i] * sd[..., j])
        draws |= {"tau_A": self.tau} if self.tau.any() else {}
        return draws | ({} if self.f_outlier is None else {"f_outlier": self.f_outlier})

    @classmethod
    def from_named(cls, draws: Mapping[str, np.ndarray], layout: ParameterLayout) -> "Population":
        """The inverse of `named`, with chains and draws joined on one axis."""
        mean, sd = (
            np.column_stack([np.ravel(draws[f"{kind}_{name}"]) for name in layout.absolute])
            for kind in ("mean", "sigma")
        )
        rho = np.tile(np.eye(layout.size), (len(mean), 1, 1))
        for name, i, j in zip(layout.correlations, *np.tril_indices(layout.size, -1), strict=True):
            rho[:, i, j] = rho[:, j, i] = np.ravel(draws[name])
        tau = np.ravel(draws.get("tau_A", np.zeros(len(mean))))
        f_outlier = np.ravel(draws["f_outlier"]) if "f_outlier" in draws else None
        return cls(mean, rho * sd[:, None] * sd[..., None], tau, f_outlier)
