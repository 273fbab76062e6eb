"""The hierarchical model of Sec. 2 as plain arrays, in the form that both samplers share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from candlewick.errors import InputError
from candlewick.models.nir.flirt import Flirt, ScaleMap, fit_light_curves
from candlewick.models.nir.options import WAVELENGTHS, HyperpriorName, Nir
from candlewick.models.nir.population import Outliers, ParameterLayout
from candlewick.models.nir.sample import Observations, Points, Sample
from candlewick.models.nir.templates import Noise, Template
from candlewick.photometry.dust import DustLaw

_DATE_DOF = 3.0  # heavy tails, since a date in a file's header may be no more than a guess
UNDATED_SCALE = 5.0  # days, about a first guess from the infrared points


@dataclass(frozen=True)
class DatePrior:
    """A Student t for each supernova's shift from its given date, in rest-frame days."""

    scale: np.ndarray

    def log_density(self, shift: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return -(_DATE_DOF + 1) / 2 * np.log1p((shift / self.scale) ** 2 / _DATE_DOF)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.scale * rng.standard_t(_DATE_DOF, (count, len(self.scale)))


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


def layout_of(observations: Observations, options: Nir) -> ParameterLayout:
    """The configured bands that these supernovae have."""
    seen = {name: band for name, band in options.bands.items() if observations.seen_in(name).any()}
    return ParameterLayout.of(seen)


def reddening_of(layout: ParameterLayout, options: Nir) -> np.ndarray:
    """A_F / A_H for each parameter, under the CCM law."""
    wavelengths = [options.wavelength(band) for band in layout.bands] + [WAVELENGTHS["H"]]
    *bands, in_h = DustLaw("CCM89", options.r_v).extinction(np.array(wavelengths))
    return np.concatenate([np.array(bands) / in_h, np.zeros(len(layout.shapes))])


@dataclass(frozen=True)
class _Band:
    template: Template
    points: Points
    slots: list[int]

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.points, self.template)

    def phases(self, shift: np.ndarray | None) -> np.ndarray:
        points = self.points
        return points.phase if shift is None else points.phase - shift.take(points.owner, axis=-1)


class RigidBand(_Band):
    """The photometry of a band whose template is the same for every supernova."""

    def offsets(self, shift: np.ndarray | None = None) -> np.ndarray:
        """What each point says the peak magnitude is."""
        return self.points.mag - self.template.curve(self.phases(shift))

    def errors(self, phi: np.ndarray, shift: np.ndarray | None = None) -> np.ndarray:
        """Each point less the model. `phi` is (..., supernova, parameter)."""
        return self.offsets(shift) - phi[..., self.slots[0]].take(self.points.owner, axis=-1)


class WarpedBand(_Band):
    """A FLIRT band's photometry, which is linear in the parameters only given the time scales."""

    @property
    def flirt(self) -> Flirt:
        return self.template.flirt

    @cached_property
    def weighted_mag(self) -> np.ndarray:
        return self.noise.weigh(self.points.mag)

    @cached_property
    def scale_map(self) -> ScaleMap:
        return ScaleMap.of(self.flirt, self.points)

    @cached_property
    def last_phase(self) -> np.ndarray:
        last = np.full(self.points.n_supernovae, -np.inf)
        np.maximum.at(last, self.points.owner, self.points.phase)
        return last

    def errors(self, phi: np.ndarray, shift: np.ndarray | None = None) -> np.ndarray:
        """Each point less the model. `phi` is (..., supernova, parameter)."""
        own = phi[..., self.slots].take(self.points.owner, axis=-2)
        return self.points.mag - own[..., 0] - self.flirt(self.phases(shift), own[..., 1:])

    def misfit(self, phi: np.ndarray, shift: np.ndarray | None = None) -> np.ndarray:
        """The chi-square of all the points."""
        errors = self.errors(phi, shift)
        return (errors * self.noise.weigh(errors)).sum(axis=-1)


@dataclass(frozen=True)
class Likelihood:
    """What the light curves say about phi (Eqs. 6 and 7). Arrays are (supernova, parameter).

    A fixed template's photometry amounts to one Gaussian measurement of the peak magnitude, so it
    takes the same form as a fitted parameter: a value and a weight, zero where it is missing.
    With `dates`, the times of maximum are fitted, and that value holds only for a shift of zero.
    """

    layout: ParameterLayout
    value: np.ndarray
    weight: np.ndarray
    warped: tuple[WarpedBand, ...]
    rigid: tuple[RigidBand, ...] = ()
    dates: DatePrior | None = None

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
    observations: Observations,
    layout: ParameterLayout,
    templates: Mapping[str, Template],
    t_bmax_err: float | None = None,
) -> Likelihood:
    """The times of maximum are fitted only if `t_bmax_err` is given."""
    value = np.zeros((len(observations), layout.size))
    weight = np.zeros_like(value)
    for slot, name in enumerate(layout.apparent):
        if name in observations.fitted:
            measured = observations.fitted[name]
            known = np.isfinite(measured.value)
            value[known, slot] = measured.value[known]
            weight[known, slot] = measured.err[known] ** -2.0
    warped, rigid = [], []
    nothing = Points(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0), len(observations))
    for slot, band in enumerate(layout.bands if observations.photometry else ()):
        points = observations.photometry.get(band, nothing)
        given = templates[band], points, layout.slots(band)
        if band in layout.flirt_bands:
            warped.append(WarpedBand(*given))
            continue
        rigid.append(own := RigidBand(*given))
        weights = own.noise.weigh(np.ones_like(points.mag))
        weight[:, slot], offsets = points.total(weights), points.total(weights * own.offsets())
        np.divide(offsets, weight[:, slot], out=value[:, slot], where=points.counts > 0)
    dates = None
    if t_bmax_err and observations.photometry:
        undated = [name in observations.undated for name in observations.names]
        dates = DatePrior(np.where(undated, max(UNDATED_SCALE, t_bmax_err), t_bmax_err))
    return Likelihood(layout, value, weight, tuple(warped), tuple(rigid), dates)


@dataclass(frozen=True)
class Hierarchy:
    """Everything that defines the posterior of Eq. 18."""

    likelihood: Likelihood
    mu_z: np.ndarray
    mu_z_err: np.ndarray
    reddening: np.ndarray | None
    hyperprior: HyperpriorName
    epsilon: float  # Lambda_0 = epsilon I, in the paper's hyperprior
    has_outliers: bool = False
    t_bmax_err: float | None = None  # if the times of maximum are fitted
    shared_error: float = 0.0  # it looks like a change of distance, so `mu_z_err` includes it

    @property
    def layout(self) -> ParameterLayout:
        return self.likelihood.layout

    def rough_psi(self) -> np.ndarray:
        """Point estimates of the absolute parameters, with the sample's median in the gaps."""
        psi = self.likelihood.estimates[0] - np.outer(self.mu_z, self.layout.grey)
        return np.where(np.isnan(psi), np.nanmedian(psi, axis=0), psi)

    @cached_property
    def outliers(self) -> Outliers | None:
        """So broad a population need only be centred roughly, on the sample's median."""
        if not self.has_outliers:
            return None
        return Outliers(np.median(self.rough_psi(), axis=0), self.layout.grey)


def fewest_supernovae(hyperprior: HyperpriorName, layout: ParameterLayout) -> int:
    """With fewer, the population's posterior is improper."""
    return layout.size + 2 if hyperprior == "paper" else 4


def model_of(sample: Sample, templates: Mapping[str, Template], options: Nir) -> Hierarchy:
    layout = layout_of(sample.observations, options)
    weak = options.hyperprior != "paper"
    needed = fewest_supernovae(options.hyperprior, layout)
    if len(sample) < needed:
        cure = "" if weak else ", set `hyperprior: weak` or `regression`, or use fewer bands"
        raise InputError(
            f"{len(sample)} supernovae cannot train a population of {layout.size} parameters: "
            f"at least {needed} are needed. Add supernovae{cure}."
        )
    t_bmax_err = options.t_bmax_err if options.fit_t_bmax else None
    likelihood = likelihood_of(sample.observations, layout, templates, t_bmax_err)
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
        np.hypot(sample.mu_z_err, sample.observations.shared_sd(options.shared_error)),
        reddening_of(layout, options) if options.host_dust else None,
        options.hyperprior,
        options.epsilon,
        options.outliers,
        t_bmax_err,
        options.shared_error,
    )
