"""Each band's template (Secs. 3.1 and 3.2.2), and how light curves scatter about it."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import minimize

from candlewick.core import files
from candlewick.data.formats import sheet, values
from candlewick.errors import InputError
from candlewick.models.nir.flirt import Flirt, ScaleMap, Spline, basis, fit_light_curves
from candlewick.models.nir.options import PAPER_TABLES, PUBLISHED, Band, Nir
from candlewick.models.nir.sample import Observations, Points
from candlewick.photometry.light_curves import identity

# Of `sd` and `days`, then `jitter`. A shorter correlation is jitter, and a longer one a slope.
_START = (0.07, 8.0, 0.02)
_BOUNDS = ((1e-3, 0.5), (2.0, 30.0), (1e-3, 0.5))
_DOF = 20.0  # of each whole light curve's Student t, so that a bad one cannot set the scale
_DENSE_BELOW = 150  # points


@dataclass(frozen=True)
class Residuals:
    """How light curves depart smoothly from their template, beyond their quoted errors.

    It is a Matern 3/2 process that is zero at day 0, so that the peak magnitude keeps its meaning.
    """

    sd: float  # mag, far from day 0
    days: float  # the correlation length
    jitter: float = 0.0  # mag, independent from point to point
    host_light: float = 0.0  # the sd of a constant flux, in units of a typical point's flux error

    def _correlation(self, gap: np.ndarray) -> np.ndarray:
        reach = np.sqrt(3) * np.abs(gap) / self.days
        return (1 + reach) * np.exp(-reach)

    def covariance(self, phase: np.ndarray) -> np.ndarray:
        """Of one light curve, whose points are along the last axis."""
        with_peak = self._correlation(phase)
        smooth = self._correlation(phase[..., None] - phase[..., None, :])
        smooth -= with_peak[..., None] * with_peak[..., None, :]
        return self.sd**2 * smooth + self.jitter**2 * np.eye(phase.shape[-1])

    def with_host(self, phase: np.ndarray, mag_err: np.ndarray, curve: Spline) -> np.ndarray:
        """Adds the galaxy's light that its subtraction left, or took, alike on every night."""
        faintness = 10 ** (0.4 * curve(phase))
        change = self.host_light * faintness * np.median(mag_err / faintness)
        return self.covariance(phase) + np.outer(change, change)


@dataclass(frozen=True)
class Template:
    """One band's normalised light curve, zero at B maximum."""

    kind: str  # "spline" or "flirt"
    curve: Spline
    built_from: tuple[str, ...] = ()
    iterations: int = 0
    converged: bool = True
    residuals: Residuals | None = None

    @cached_property
    def flirt(self) -> Flirt:
        return Flirt(self.curve)

    def __call__(self, phase: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Eq. 2. The last axis of `own` is the peak magnitude, then any shapes."""
        flexible = self.kind == "flirt"
        return own[..., 0] + (self.flirt(phase, own[..., 1:]) if flexible else self.curve(phase))

    def as_notes(self) -> dict[str, Any]:
        return asdict(self) | {"curve": [self.curve.knots, self.curve.values]}

    @classmethod
    def from_notes(cls, notes: Mapping[str, Any]) -> "Template":
        curve = Spline(*np.array(notes["curve"], dtype=float))
        residuals = Residuals(**notes["residuals"]) if notes.get("residuals") else None
        history = tuple(notes["built_from"]), notes["iterations"], notes["converged"]
        return cls(notes["kind"], curve, *history, residuals)


class Noise:
    """The inverse covariance of one band's points. Without residuals they are independent."""

    def __init__(self, points: Points, template: Template) -> None:
        self._weight = points.weight
        self._inverse: np.ndarray | sparse.csr_matrix | None = None
        if template.residuals and len(points.mag):
            blocks = []
            for rows in _light_curves(points):
                errors = points.mag_err[rows]
                shared = template.residuals.with_host(points.phase[rows], errors, template.curve)
                blocks.append(np.linalg.inv(shared + np.diag(errors**2)))
            inverse = sparse.block_diag(blocks, format="csr")
            self._inverse = inverse.toarray() if len(points.mag) < _DENSE_BELOW else inverse

    def weigh(self, values: np.ndarray) -> np.ndarray:
        """Multiplies the last axis by the inverse covariance."""
        if self._inverse is None:
            return self._weight * values
        return (self._inverse @ values.reshape(-1, values.shape[-1]).T).T.reshape(values.shape)


def _light_curves(points: Points) -> list[np.ndarray]:
    return [np.flatnonzero(points.owner == index) for index in np.flatnonzero(points.counts)]


def fit_residuals(
    points: Points, misfit: np.ndarray, freedom: np.ndarray, curve: Spline, host_light: float
) -> Residuals:
    """The most likely process, with each supernova's own parameters integrated out.

    `misfit` is about the centre of their Gaussian prior, and each row of `freedom` is the change in
    the points for one standard deviation of one parameter.
    """
    by_size: dict[int, list[np.ndarray]] = {}
    for rows in _light_curves(points):
        by_size.setdefault(len(rows), []).append(rows)
    batches, host = [], Residuals(0.0, 1.0, host_light=host_light)
    for size, group in by_size.items():
        rows = np.array(group)
        known = np.einsum("kni,knj->nij", freedom[:, rows], freedom[:, rows])
        known += [host.with_host(points.phase[i], points.mag_err[i], curve) for i in group]
        batches.append((rows, known + np.eye(size) / points.weight[rows][:, None]))

    def cost(logs: np.ndarray) -> float:
        residuals, total = Residuals(*np.exp(logs)), 0.0
        for rows, known in batches:
            root = np.linalg.cholesky(known + residuals.covariance(points.phase[rows]))
            chi2 = (np.linalg.solve(root, misfit[rows][..., None]) ** 2).sum(axis=(1, 2))
            total += np.log(np.einsum("nii->ni", root)).sum()
            total += (_DOF + rows.shape[1] - 1) / 2 * np.log1p(chi2 / _DOF).sum()
        return total

    settings = {"eps": 1e-4, "ftol": 1e-6}
    best = minimize(cost, np.log(_START), bounds=np.log(_BOUNDS), options=settings).x
    sd, days, jitter = np.exp(best).tolist()
    return Residuals(sd, days, jitter, host_light)


# Both widths are far beyond anything real. They only settle what the photometry leaves free: a
# knot with no points near it, or a shape with no points on its side of the trough.
_BEND_SD = 2.0  # mag, second difference of neighbouring knots
_SHAPE_SD = 0.5
_TOLERANCE = 2e-4  # mag, change of any knot in one iteration
_MAX_ITERATIONS = 200
_GLOBAL_SEARCHES = 3  # iterations that look for the best shapes anew, while the curve is rough
_FEWEST_WELL_SAMPLED = 3
# While the residuals are measured: what each supernova's peak, in mag, and shapes are free to do.
_FREE_PEAK, _FREE_SHAPE = 3.0, 0.2


def _solve_knots(knots: np.ndarray, design: np.ndarray, points: Points) -> Spline:
    """Maximises Eq. 22 or 26 over the knot values and an offset for each supernova.

    Leaving out the knot at day 0 imposes the paper's constraint without a Lagrange multiplier.
    """
    free = knots != 0
    columns = np.vstack([design[:, free].T, points.mag])
    norm = np.maximum(points.total(points.weight), np.finfo(float).tiny)
    columns -= (points.total(columns * points.weight) / norm)[:, points.owner]
    normal = (columns * points.weight) @ columns.T
    bend = np.diff(np.eye(len(knots)), 2, axis=0)[:, free] / _BEND_SD
    values = np.zeros(len(knots))
    values[free] = np.linalg.lstsq(normal[:-1, :-1] + bend.T @ bend, normal[:-1, -1])[0]
    return Spline(knots, values)


def maximum_likelihood(points: Points, knots: np.ndarray) -> Spline:
    """The one curve that best fits every supernova, each with its own peak magnitude."""
    return _solve_knots(knots, basis(knots, points.phase), points)


def well_sampled(points: Points, flirt: Flirt) -> np.ndarray:
    """Which supernovae have points at the peak, the decline, the second rise and beyond it."""
    trough, second_peak = flirt.features
    stage = np.searchsorted([trough / 3, trough, second_peak], points.phase)
    seen = points.total(1.0 * (stage == np.arange(4)[:, None])) > 0
    return seen.all(axis=0) & (points.counts >= 8)


def _improve(flirt: Flirt, points: Points, best: np.ndarray) -> Flirt:
    """The linear step of Eq. 26: the best fiducial curve for fixed shapes."""
    knots = flirt.curve.knots
    decline_rate, rise_rate, alpha, beta = best[points.owner, 1:].T
    time = flirt.feature_time(points.phase, alpha, beta)
    early = basis(knots, np.minimum(time, flirt.trough))
    late = basis(knots, time) - early
    design = (decline_rate * alpha)[:, None] * early + (rise_rate * beta)[:, None] * late
    return Flirt(_solve_knots(knots, design, points))


def _rescale(flirt: Flirt, best: np.ndarray) -> Flirt:
    """The curve of a supernova with the median d, r, alpha and beta, as the new fiducial."""
    alpha, beta = np.median(best[:, 3:], axis=0)
    d, r = np.median(best[:, 1:3] * best[:, 3:], axis=0)
    knots = flirt.curve.knots
    return Flirt(Spline(knots, flirt(knots, np.array([d / alpha, r / beta, alpha, beta]))))


def _first_guess(points: Points, knots: np.ndarray) -> Flirt:
    """The maximum-likelihood template, with a straight tail.

    Its last knot rests on few points. If that bends the tail over, fast decliners, which run off
    the end of the curve, settle on false shapes that then hold the bend in place.
    """
    pooled = Flirt(maximum_likelihood(points, knots))
    tail, values = knots > pooled.features[1], pooled.curve.values.copy()
    if tail.sum() > 3:
        values[tail] = np.polyval(np.polyfit(knots[tail][:-1], values[tail][:-1], 1), knots[tail])
    return Flirt(Spline(knots, values))


def iterate_flirt(points: Points, knots: np.ndarray) -> tuple[Spline, int, bool]:
    """Alternates shapes and knots until the curve settles. Returns it, the count and whether."""
    flirt = _first_guess(points, knots)
    for iteration in range(1, _MAX_ITERATIONS + 1):
        if iteration <= _GLOBAL_SEARCHES:
            best = ScaleMap.of(flirt, points).best
        best = fit_light_curves(flirt, points, _SHAPE_SD, best).best
        previous, flirt = flirt, _rescale(_improve(flirt, points, best), best)
        if np.abs(flirt.curve.values - previous.curve.values).max() < _TOLERANCE:
            return flirt.curve, iteration, True
    return flirt.curve, _MAX_ITERATIONS, False


def _dated(points: Points, observations: Observations) -> np.ndarray:
    """Those with points, less any whose date is a guess, unless that is most of them."""
    seen = points.counts > 0
    dated = seen & np.array([name not in observations.undated for name in observations.names])
    return dated if 2 * dated.sum() > seen.sum() else seen


def with_residuals(template: Template, name: str, seen: Observations, options: Nir) -> Template:
    """Adds how these light curves scatter about it, if the options ask for that."""
    if not options.correlated_residuals or name not in seen.photometry:
        return template
    points = seen.photometry[name].take(np.flatnonzero(_dated(seen.photometry[name], seen)))
    if template.kind == "flirt":
        flirt = template.flirt
        best = fit_light_curves(flirt, points, _FREE_SHAPE, ScaleMap.of(flirt, points).best).best
    else:
        offsets = points.total(points.weight * (points.mag - template.curve(points.phase)))
        best = (offsets / points.total(points.weight))[:, None]
    own = best[points.owner]
    misfit = points.mag - template(points.phase, own)
    freedom = [np.full_like(misfit, _FREE_PEAK)]
    if template.kind == "flirt":
        slopes = flirt.jacobian(points.phase, own[:, 1:])[1:]
        misfit += (slopes * (own[:, 1:].T - 1)).sum(axis=0)
        freedom += list(_FREE_SHAPE * slopes)
    if options.fit_t_bmax:
        change = template(points.phase + 0.5, own) - template(points.phase - 0.5, own)
        freedom.append(options.t_bmax_err * change)
    found = fit_residuals(points, misfit, np.array(freedom), template.curve, options.host_light)
    return replace(template, residuals=found)


def build_template(name: str, band: Band, observations: Observations) -> Template:
    """The template that `band` asks for, from the supernovae it names or else all that suit."""
    points, knots = observations.photometry[name], band.knot_phases()
    chosen = _dated(points, observations)
    try:
        if band.supernovae:
            wanted = set(map(identity, band.supernovae))
            chosen &= np.array([identity(name) in wanted for name in observations.names])
        elif band.template == "flirt":
            chosen &= well_sampled(points, Flirt(maximum_likelihood(points, knots)))
        rows = np.flatnonzero(chosen)
        used = tuple(dict.fromkeys(observations.names[row] for row in rows))
        if len(rows) < (_FEWEST_WELL_SAMPLED if band.template == "flirt" else 1):
            raise InputError(
                f"Only {len(rows)} supernovae can shape this template. Name well-sampled ones "
                "under the band's `supernovae`, use `template: spline`, or give a `template_table`."
            )
        if band.template == "spline":
            return Template("spline", maximum_likelihood(points.take(rows), knots), used)
        curve, iterations, converged = iterate_flirt(points.take(rows), knots)
    except InputError as error:
        raise InputError(f"bands.{name}: {error}") from error
    return Template("flirt", curve, used, iterations, converged)


def from_table(table: str, name: str, band: Band) -> Template:
    """One band's template from `mandel2009`, or from a file with `phase` and a column a band."""
    path = PAPER_TABLES[1] if table == PUBLISHED else table
    cells = sheet.read_cells(path)
    if lacking := [column for column in ("phase", name) if column not in cells]:
        raise InputError(f"{path}: has no column {lacking[0]}. Add it, or change `bands`.")
    phase = pd.to_numeric(cells["phase"], errors="coerce")  # -9 is a phase here, not a marker
    values.refuse(~np.isfinite(phase), cells["phase"], path, "write a number of days")
    value = values.numbers(cells[name], name, path, required=False).dropna()
    knots = phase[value.index].to_numpy(float)
    if len(knots) < 3 or (np.diff(knots) <= 0).any() or list(value[knots == 0]) != [0]:
        raise InputError(f"{path}: give {name} three or more rising phases, and 0 at day 0.")
    if band.phases[0] < knots[0] or band.phases[1] > knots[-1]:
        raise InputError(
            f"{path}: {name} covers days {knots[0]:g} to {knots[-1]:g}. Narrow bands.{name}.phases."
        )
    template = Template(band.template, Spline(knots, value.to_numpy()))
    if band.template == "flirt":
        template.flirt.features  # noqa: B018 - raises here, not mid-fit, if there is no trough
    return template


def template_of(band: str, seen: Observations, options: Nir) -> Template | None:
    """From the table that the options name, or else from the photometry, if there is any."""
    if options.template_table and seen.seen_in(band).any():
        template = from_table(options.template_table, band, options.bands[band])
    elif band in seen.photometry:
        template = build_template(band, options.bands[band], seen)
    else:
        return None
    return with_residuals(template, band, seen, options)


def templates_of(seen: Observations, options: Nir) -> dict[str, Template]:
    return {band: made for band in options.bands if (made := template_of(band, seen, options))}


def write_template(path: files.PathLike, name: str, template: Template | None) -> None:
    """None records a band that has no template, because no photometry needs one."""
    files.write_json(path, {"band": name, "template": template and template.as_notes()})


def read_templates(paths: Iterable[files.PathLike]) -> dict[str, Template]:
    stored = map(files.read_json, paths)
    return {one["band"]: Template.from_notes(one["template"]) for one in stored if one["template"]}
