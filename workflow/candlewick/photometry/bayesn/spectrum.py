"""A trained BayeSN model: its spectrum, and the fluxes of that in one supernova's bands.

The spectrum is a template, dimmed by M0 + D + W(phase, wavelength) + A_V xi(wavelength; R_V)
magnitudes (Mandel et al. 2022). W is a spline surface, which is linear in the shape theta and in
some standard normal residuals.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import yaml
from scipy.interpolate import CubicSpline, PPoly
from scipy.special import log_ndtr, ndtri_exp

from candlewick.core.options import load_yaml
from candlewick.data.formats import sheet
from candlewick.errors import InputError
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.bayesn import released
from candlewick.photometry.bayesn.options import LEAST_RV, is_released, own_files
from candlewick.photometry.dust import MILKY_WAY_R_V, fitzpatrick_basis, fitzpatrick_knots
from candlewick.photometry.source import LN_FLUX_PER_MAG, Scatter

# A supernova's unknowns. Those in NORMAL have standard normal priors: theta, the score that gives
# R_V, and the residuals. DELAY is in rest-frame days, by which the maximum follows phase 0.
AV, DISTANCE, THETA, RV_SCORE, NORMAL, DELAY = 0, 1, 2, 3, slice(2, -1), -1
FARTHEST = 10.0  # days beyond the end knots, for which the surface is continued
_WAVELENGTHS = 300  # at which the authors sample each filter, in training too
_NODES = 16  # in each band
_EDGE = 0.01  # of a filter's peak


def above(normal: np.ndarray, depth: Any) -> np.ndarray:
    """The same quantiles of a standard normal that is truncated at `depth` below zero."""
    return np.asarray(-ndtri_exp(log_ndtr(-normal) + log_ndtr(depth)))


@dataclass(frozen=True, eq=False)
class Spectrum:
    wavelength_knots: np.ndarray
    phase_knots: np.ndarray
    mean: np.ndarray  # M0 + W0, by those two
    modes: np.ndarray  # the same for a unit of each NORMAL unknown
    sigma_grey: float
    tau: float  # the mean A_V
    rv: float
    rv_sd: float

    @property
    def size(self) -> int:
        """Of a vector of unknowns."""
        return len(self.modes) + 3

    @property
    def phase(self) -> np.ndarray:
        return released.template()[0]

    @cached_property
    def wavelength(self) -> np.ndarray:
        return np.geomspace(self.wavelength_knots[0], self.wavelength_knots[-1], _WAVELENGTHS)

    @cached_property
    def template(self) -> np.ndarray:
        _, wavelength, flux = released.template()
        return np.asarray(CubicSpline(wavelength, flux, 1, "natural")(self.wavelength))

    @cached_property
    def by_wavelength(self) -> CubicSpline:
        knots = self.wavelength_knots
        return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")

    @cached_property
    def by_phase(self) -> PPoly:
        """The weights of the knots. They go on along their tangents, and are then held."""
        knots, unit = self.phase_knots, np.eye(len(self.phase_knots))
        spline = CubicSpline(knots, unit, bc_type="natural")
        first, last = spline(knots[[0, -1]], 1)
        ends = np.zeros((4, 4, len(knots)))
        ends[2, 1:3] = first, last
        ends[3] = *[unit[0] - FARTHEST * first] * 2, unit[-1], unit[-1] + FARTHEST * last
        beyond = FARTHEST * np.array([1, 2])
        breaks = np.concatenate([knots[0] - beyond[::-1], knots, knots[-1] + beyond])
        return PPoly(np.concatenate([ends[:, :2], spline.c, ends[:, 2:]], axis=1), breaks)

    def r_v(self, score: Any) -> np.ndarray:
        return self.rv + self.rv_sd * above(score, (self.rv - LEAST_RV) / max(self.rv_sd, 1e-3))

    def surfaces(self, unknowns: np.ndarray) -> np.ndarray:
        """M0 + D + W at the knots, for each row. The weights of a spline sum to one."""
        varied = np.tensordot(unknowns[:, NORMAL], self.modes, 1)
        return np.asarray(self.mean + unknowns[:, DISTANCE, None, None] + varied)

    def fault(self, band: Bandpass, z: float) -> str:
        """Why it gives no flux in that band at the heliocentric redshift z, or ""."""
        lit = band.curve[0, band.curve[1] > _EDGE * band.curve[1].max()] / (1 + z)
        if lit[0] < (low := self.wavelength_knots[0]) or lit[-1] > self.wavelength_knots[-1]:
            return f"reaches beyond {low:g} to {self.wavelength_knots[-1]:g} Å in the rest frame"
        sampled = np.interp(self.wavelength * (1 + z), band.curve[0], band.curve[1], 0, 0)
        return "is too narrow for the model's wavelengths" * bool(np.sum(sampled > 0) <= _NODES)

    def source(self, unknowns: np.ndarray) -> "OneSupernova":
        [surface], law = self.surfaces(unknowns[None]), self.r_v(unknowns[RV_SCORE])
        dimming = self.by_phase(self.phase) @ surface.T @ self.by_wavelength(self.wavelength).T
        dimming += unknowns[AV] * fitzpatrick_basis(self.wavelength) @ fitzpatrick_knots(law)
        spectra = self.template * np.exp(LN_FLUX_PER_MAG * dimming)
        return OneSupernova(self.phase, self.wavelength, spectra)


@dataclass(frozen=True)
class OneSupernova:
    """A `Source` with no parameters of its own, and so with no scatter."""

    phase: np.ndarray
    wavelength: np.ndarray
    spectra: np.ndarray

    longest_steps = ()

    def fluxes(self, own: np.ndarray, weights: np.ndarray, reach: slice) -> np.ndarray:
        return np.asarray(self.spectra[None, :, reach] @ weights)

    def scatter(
        self, bands: Sequence[Bandpass], z: float, weights: np.ndarray, reach: slice
    ) -> Scatter:
        return Scatter(np.zeros(len(bands)), lambda own, phase, band: np.zeros(len(phase)))

    def oddness(self, own: np.ndarray) -> float:
        return 0.0


def _gauss(at: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of Gaussian quadrature under these weights, and their polynomials `at` each."""
    root = np.sqrt(weights / weights.sum())
    centred = at - root**2 @ at
    powers = np.vander(centred / np.sqrt(root**2 @ centred**2), _NODES, increasing=True)
    orthogonal = np.linalg.qr(root[:, None] * powers)[0]
    nodes, rotation = np.linalg.eigh(orthogonal.T * at @ orthogonal)
    cardinal = orthogonal @ rotation
    return nodes, cardinal * (root @ cardinal) / root[:, None]


class Fluxes:
    """Of a spectrum at the heliocentric redshift `z`, in bands that have no `fault`.

    The dimming is smooth, so it is interpolated across each band from a few nodes. Methods take
    rows of unknowns, and each point's phase and band, and give arrays of (row, point).
    """

    def __init__(
        self, spectrum: Spectrum, bands: Sequence[Bandpass], z: float, mw_ebv: Any
    ) -> None:
        """`mw_ebv` is one number, or one for each band."""
        self.spectrum, rest, tables, nodes = spectrum, spectrum.wavelength, [], []
        seen, typical = rest * (1 + z), spectrum.template.mean(axis=0)
        per_ebv = MILKY_WAY_R_V * fitzpatrick_basis(seen) @ fitzpatrick_knots(MILKY_WAY_R_V)
        for band, ebv in zip(bands, np.broadcast_to(mw_ebv, len(bands)), strict=True):
            shares = np.interp(seen, band.curve[0], band.curve[1], left=0, right=0) * seen**2
            weights = shares / shares.sum() * np.exp(LN_FLUX_PER_MAG * ebv * per_ebv) / (1 + z)
            lit = np.flatnonzero(weights)
            at, basis = _gauss(rest[lit], np.abs(weights[lit]) * typical[lit])
            tables.append(band.response.sum() * (spectrum.template * weights)[:, lit] @ basis)
            nodes.append(at)
        self._tables = np.array(tables)  # (band, phase, node)
        # The true slope has steps, about which a fit could swing for ever.
        self._slopes = np.gradient(self._tables, spectrum.phase, axis=1)
        self._surface = spectrum.by_wavelength(np.array(nodes))  # (band, node, knot)
        self._dust = fitzpatrick_basis(np.array(nodes))

    def _at(self, tables: np.ndarray, phase: np.ndarray, band: np.ndarray) -> np.ndarray:
        """Linear in phase. Here arrays are (point, row, node)."""
        grid, flat = self.spectrum.phase, tables.reshape(-1, _NODES)
        position = np.clip((phase - grid[0]) / (grid[1] - grid[0]), 0, len(grid) - 1)
        cell = np.fmin(position, len(grid) - 2).astype(int)
        place = cell + len(grid) * band[:, None]
        found = np.diff(flat, axis=0).take(place, axis=0)
        found *= (position - cell)[..., None]
        found += flat.take(place, axis=0)
        return found

    def _factors(self, unknowns: np.ndarray, by_phase: np.ndarray, band: np.ndarray) -> np.ndarray:
        """By which the template is dimmed at the nodes."""
        model = self.spectrum
        at_knots = (by_phase.swapaxes(0, 1) @ model.surfaces(unknowns).mT).swapaxes(0, 1)
        dust = unknowns[:, AV, None] * fitzpatrick_knots(model.r_v(unknowns[:, RV_SCORE]))
        found = at_knots @ (LN_FLUX_PER_MAG * self._surface[band].mT)
        found += (LN_FLUX_PER_MAG * dust @ self._dust.mT)[band]
        return np.asarray(np.exp(found, out=found))

    def __call__(self, unknowns: np.ndarray, phase: np.ndarray, band: np.ndarray) -> np.ndarray:
        phase = phase[:, None] - unknowns[:, DELAY]
        factors = self._factors(unknowns, self.spectrum.by_phase(phase), band)
        return np.asarray(np.einsum("prn,prn->rp", factors, self._at(self._tables, phase, band)))

    def linear(
        self, unknowns: np.ndarray, phase: np.ndarray, band: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The fluxes; their derivatives by each unknown; and by E(B-V) at a fixed A_V."""
        model, phase = self.spectrum, phase[:, None] - unknowns[:, DELAY]
        by_phase = model.by_phase(phase)
        factors = self._factors(unknowns, by_phase, band)
        terms = factors * self._at(self._tables, phase, band)
        flux, per_mag = terms.sum(axis=2), LN_FLUX_PER_MAG * terms
        by_knot, by_dust = per_mag @ self._surface[band], per_mag @ self._dust[band]

        slopes = np.empty((*flux.shape, model.size))
        both = (by_knot[..., None] * by_phase[..., None, :]).reshape(flux.size, -1)
        normal = both @ model.modes.reshape(len(model.modes), -1).T
        slopes[..., NORMAL] = normal.reshape(*flux.shape, -1)
        slopes[..., DISTANCE] = LN_FLUX_PER_MAG * flux
        r_v, lower, higher = model.r_v(unknowns[:, RV_SCORE] + np.array([[0], [-0.01], [0.01]]))
        law = fitzpatrick_knots(r_v)
        slopes[..., AV] = np.vecdot(by_dust, law)
        by_ebv = np.vecdot(by_dust, fitzpatrick_knots(1 / (1 / r_v + 1e-3)) - law) / 1e-3
        slopes[..., RV_SCORE] = by_ebv * unknowns[:, AV] * (1 / higher - 1 / lower) / 0.02
        drift = model.by_phase(phase, 1).swapaxes(0, 1) @ model.surfaces(unknowns).mT
        slopes[..., DELAY] = -np.vecdot(by_knot, drift.swapaxes(0, 1))
        slopes[..., DELAY] -= np.vecdot(factors, self._at(self._slopes, phase, band))
        return flux.T, slopes.swapaxes(0, 1), by_ebv.T


def read(trained: str, rv: float | None = None, rv_sd: float | None = None) -> Spectrum:
    """A released model or the user's, with any other law of dust than its own."""
    path = released.model_file(trained) if is_released(trained) else own_files(trained)[0]
    try:
        given = dict(load_yaml(sheet.read_text(path)))
    except (yaml.YAMLError, TypeError, ValueError):
        raise InputError(f"{path}: is not a BAYESN.YAML. Give a trained model's file.") from None

    def numbers(key: str, *shape: int, least: float = -np.inf) -> Any:
        """A size of 0 stands for any number of rising knots."""
        try:
            found = np.array(given[key], float)  # YAML reads -3e-05 as text
        except (KeyError, TypeError, ValueError):
            found = np.array(np.nan)
        if shape == (0,):
            is_sound = found.ndim == 1 and len(found) > 2 and bool((np.diff(found) > 0).all())
            wanted = "three or more rising numbers"
        else:
            is_sound = found.shape == shape
            wanted = "{} rows of {} numbers".format(*shape) if shape else "one number"
        if not (is_sound and np.isfinite(found).all() and (found >= least).all()):
            raise InputError(f"{path}: give {key} {wanted}{f', from {least:g}' * (least >= 0)}.")
        return found if shape else float(found)

    wavelengths, phases = numbers("L_KNOTS", 0, least=2700), numbers("TAU_KNOTS", 0)
    if wavelengths[-1] > (reddest := released.template()[1][-1]):
        raise InputError(f"{path}: L_KNOTS must end by {reddest:g} Å, as the template does.")
    shape, size = (len(wavelengths), len(phases)), (len(wavelengths) - 2) * len(phases)
    modes = np.zeros((2 + size, *shape))
    modes[0] = numbers("W1", *shape)
    # The end wavelengths have no residuals, and wavelength runs fastest among the others.
    modes[2:, 1:-1] = numbers("L_SIGMA_EPSILON", size, size).T.reshape(size, len(phases), -1).mT
    has_spread = "MUR" in given and rv is None
    if rv_sd is None:
        rv_sd = numbers("SIGMAR", least=0) if has_spread else 0.0
    return Spectrum(
        wavelength_knots=wavelengths,
        phase_knots=phases,
        mean=numbers("M0") + numbers("W0", *shape),
        modes=modes,
        sigma_grey=numbers("SIGMA0", least=0),
        tau=numbers("TAUA", least=0.001),
        rv=rv or numbers("MUR" if has_spread else "RV", least=0.5),
        rv_sd=rv_sd,
    )
