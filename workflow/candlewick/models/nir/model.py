"""The hierarchical model of Sec. 2 as plain arrays, in the form that both samplers share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from candlewick.errors import InputError
from candlewick.models.nir.flirt import SHAPES, Flirt, ScaleMap, fit_light_curves
from candlewick.models.nir.options import WAVELENGTHS, Band, Nir
from candlewick.models.nir.sample import Observations, Points, Sample
from candlewick.models.nir.templates import Noise, Template
from candlewick.photometry.dust import DustLaw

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
class BandData:
    """One band's photometry. Only with a fixed template is it linear in its parameters."""

    template: Template
    points: Points
    slots: list[int]

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.points, self.template)

    def phases(self, shift: np.ndarray | None) -> np.ndarray:
        points = self.points
        return points.phase if shift is None else points.phase - shift.take(points.owner, axis=-1)

    def offsets(self, shift: np.ndarray | None = None) -> np.ndarray:
        """What each point says the peak magnitude is, under a fixed template."""
        return self.points.mag - self.template.curve(self.phases(shift))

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
        return self.points.mag - self.template(self.phases(shift), own)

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
    warped: tuple[BandData, ...]  # the FLIRT bands
    rigid: tuple[BandData, ...] = ()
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
        own = BandData(templates[band], points, layout.slots(band))
        if band in layout.flirt_bands:
            warped.append(own)
            continue
        rigid.append(own)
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
    mu_z_err: np.ndarray  # with the shared error, which looks like a change of distance
    reddening: np.ndarray | None
    options: Nir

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
        if not self.options.outliers:
            return None
        return Outliers(np.median(self.rough_psi(), axis=0), self.layout.grey)


def fewest_supernovae(options: Nir, layout: ParameterLayout) -> int:
    """With fewer, the population's posterior is improper."""
    return layout.size + 2 if options.hyperprior == "paper" else 4


def model_of(sample: Sample, templates: Mapping[str, Template], options: Nir) -> Hierarchy:
    layout = layout_of(sample.observations, options)
    if len(sample) < (needed := fewest_supernovae(options, layout)):
        weak = options.hyperprior != "paper"
        cure = "" if weak else ", set `hyperprior: weak` or `regression`, or use fewer bands"
        raise InputError(
            f"{len(sample)} supernovae cannot train a population of {layout.size} parameters: "
            f"at least {needed} are needed. Add supernovae{cure}."
        )
    likelihood = likelihood_of(sample.observations, layout, templates, options.date_scale)
    measured = (likelihood.weight > 0).sum(axis=0)
    for band in likelihood.warped:
        measured[band.slots] = (band.last_phase > band.flirt.trough).sum()
    if measured.min() < _FEWEST_MEASURED:
        raise InputError(
            f"Only {measured.min()} supernovae can measure {layout.apparent[measured.argmin()]}: a "
            "FLIRT band needs points after its trough. Add some, drop the band, or give it "
            "`template: spline`."
        )
    mu_z_err = np.hypot(sample.mu_z_err, sample.observations.shared_sd(options.shared_error))
    reddening = reddening_of(layout, options) if options.host_dust else None
    return Hierarchy(likelihood, sample.mu_z, mu_z_err, reddening, options)
