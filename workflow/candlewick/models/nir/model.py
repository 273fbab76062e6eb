"""The hierarchical model of Sec. 2 as plain arrays, in the form that both samplers share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from candlewick.errors import InputError
from candlewick.models.nir.curves.flirt import SHAPES, Flirt, fit_light_curves
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.inputs.dust import ccm
from candlewick.models.nir.inputs.sample import Observations, Points, Sample
from candlewick.models.nir.options import WAVELENGTHS, HyperpriorName, Nir
from candlewick.models.nir.sampling.scale_map import ScaleMap

# The weakly informative hyperprior (Huang & Wand 2013): every dispersion is half-t with these
# degrees of freedom and scale. With 7, each correlation is spread as it would be were all 7 x 7
# correlation matrices equally likely; their default of 2 favours nearly singular ones.
WEAK_DOF = 7.0
WEAK_SCALE = 0.3
# The `regression` hyperprior's slopes of magnitude on colour and shape. All three vary by a tenth
# or two among supernovae, so a slope is of order one.
SLOPE_SD = 1.0
_START_SHAPE_SD = 0.2
_FEWEST_MEASURED = 3  # supernovae; fewer leave a parameter's population unbounded


@dataclass(frozen=True)
class ParameterLayout:
    """The order of the parameters: peak magnitudes, then rates, then time scales."""

    bands: tuple[str, ...]
    flirt_bands: tuple[str, ...]

    @cached_property
    def shapes(self) -> tuple[str, ...]:
        pairs = (SHAPES[:2], SHAPES[2:])
        return tuple(f"{s}_{band}" for pair in pairs for band in self.flirt_bands for s in pair)

    @property
    def apparent(self) -> tuple[str, ...]:
        """The names of phi."""
        return tuple(f"{band}0" for band in self.bands) + self.shapes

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


def layout_of(observations: Observations, options: Nir) -> ParameterLayout:
    """The configured bands that these supernovae have."""
    bands = tuple(band for band in options.bands if observations.seen_in(band).any())
    return ParameterLayout(bands, tuple(b for b in bands if options.bands[b].template == "flirt"))


def reddening_of(layout: ParameterLayout, options: Nir) -> np.ndarray:
    """A_F / A_H for each parameter, under the CCM law."""
    wavelengths = [options.wavelength(band) for band in layout.bands] + [WAVELENGTHS["H"]]
    *bands, in_h = ccm(np.array(wavelengths), options.r_v)
    return np.concatenate([np.array(bands) / in_h, np.zeros(len(layout.shapes))])


@dataclass(frozen=True)
class WarpedBand:
    """A FLIRT band's photometry, which is linear in the parameters only given the time scales."""

    flirt: Flirt
    points: Points
    slots: list[int]

    @cached_property
    def scale_map(self) -> ScaleMap:
        return ScaleMap.of(self.flirt, self.points)

    @cached_property
    def last_phase(self) -> np.ndarray:
        last = np.full(self.points.n_supernovae, -np.inf)
        np.maximum.at(last, self.points.owner, self.points.phase)
        return last

    def misfit(self, phi: np.ndarray) -> np.ndarray:
        """The chi-square of all the points. `phi` is (..., supernova, parameter)."""
        points = self.points
        own = phi[..., self.slots].take(points.owner, axis=-2)
        curve = own[..., 0] + self.flirt(points.phase, own[..., 1:])
        return (points.mag - curve) ** 2 @ points.weight


@dataclass(frozen=True)
class Likelihood:
    """What the light curves say about phi (Eqs. 6 and 7). Arrays are (supernova, parameter).

    A fixed template's photometry amounts to one Gaussian measurement of the peak magnitude, so it
    takes the same form as a fitted parameter: a value and a weight, zero where it is missing.
    """

    layout: ParameterLayout
    value: np.ndarray
    weight: np.ndarray
    warped: tuple[WarpedBand, ...]

    @property
    def n_supernovae(self) -> int:
        return len(self.value)

    @property
    def n_scales(self) -> int:
        return 2 * len(self.warped)

    @property
    def n_linear(self) -> int:
        return self.layout.size - self.n_scales

    @cached_property
    def estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """Rough phi (NaN where unmeasured), and the covariance of the time scales (App. C)."""
        phi = np.where(self.weight > 0, self.value, np.nan)
        covariance = np.zeros((self.n_supernovae, self.n_scales, self.n_scales))
        for k, band in enumerate(self.warped):
            fits = fit_light_curves(band.flirt, band.points, _START_SHAPE_SD, band.scale_map.best)
            phi[:, band.slots] = fits.best
            phi[band.points.counts == 0, band.slots[0]] = np.nan
            covariance[:, 2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = fits.covariance[:, 3:, 3:]
        return phi, covariance


def likelihood_of(
    observations: Observations, layout: ParameterLayout, templates: Mapping[str, Template]
) -> Likelihood:
    value = np.zeros((len(observations), layout.size))
    weight = np.zeros_like(value)
    for slot, name in enumerate(layout.apparent):
        if name in observations.fitted:
            measured = observations.fitted[name]
            known = np.isfinite(measured.value)
            value[known, slot] = measured.value[known]
            weight[known, slot] = measured.err[known] ** -2.0
    warped = []
    for slot, band in enumerate(layout.bands if observations.photometry else ()):
        nothing = np.zeros(0)
        points = observations.photometry.get(
            band, Points(np.zeros(0, int), nothing, nothing, nothing, len(observations))
        )
        if band in layout.flirt_bands:
            warped.append(WarpedBand(templates[band].flirt, points, layout.slots(band)))
            continue
        weight[:, slot] = points.total(points.weight)
        offsets = points.total(points.weight * (points.mag - templates[band].curve(points.phase)))
        np.divide(offsets, weight[:, slot], out=value[:, slot], where=points.counts > 0)
    return Likelihood(layout, value, weight, tuple(warped))


@dataclass(frozen=True)
class Hierarchy:
    """Everything that defines the posterior of Eq. 18."""

    likelihood: Likelihood
    mu_z: np.ndarray
    mu_z_err: np.ndarray
    reddening: np.ndarray | None
    hyperprior: HyperpriorName
    epsilon: float  # Lambda_0 = epsilon I, in the paper's hyperprior

    @property
    def layout(self) -> ParameterLayout:
        return self.likelihood.layout

    @property
    def weak_hyperprior(self) -> bool:
        return self.hyperprior == "weak"

    def rough_psi(self) -> np.ndarray:
        """Point estimates of the absolute parameters, with the sample's median in the gaps."""
        psi = self.likelihood.estimates[0] - np.outer(self.mu_z, self.layout.grey)
        return np.where(np.isnan(psi), np.nanmedian(psi, axis=0), psi)


def model_of(sample: Sample, templates: Mapping[str, Template], options: Nir) -> Hierarchy:
    layout = layout_of(sample.observations, options)
    weak = options.hyperprior != "paper"
    needed = 4 if weak else layout.size + 2
    if len(sample) < needed:
        cure = "" if weak else ", set `hyperprior: weak` or `regression`, or use fewer bands"
        raise InputError(
            f"{len(sample)} supernovae cannot train a population of {layout.size} parameters: "
            f"at least {needed} are needed. Add supernovae{cure}."
        )
    likelihood = likelihood_of(sample.observations, layout, templates)
    measured = (likelihood.weight > 0).sum(axis=0)
    for band in likelihood.warped:
        measured[band.slots] = (band.last_phase > band.flirt.trough).sum()
    if measured.min() < _FEWEST_MEASURED:
        raise InputError(
            f"Only {measured.min()} supernovae can measure {layout.apparent[measured.argmin()]}: a "
            "FLIRT band needs points after its trough. Add some, drop the band, or give it "
            "`template: spline`."
        )
    return Hierarchy(
        likelihood,
        sample.mu_z,
        sample.mu_z_err,
        reddening_of(layout, options) if options.host_dust else None,
        options.hyperprior,
        options.epsilon,
    )
