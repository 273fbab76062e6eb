import numpy as np
import pytest
from nir.nir_support import plain_options, simulated, true_templates
from scipy.interpolate import CubicSpline

from candlewick.errors import InputError
from candlewick.models.nir.flirt import Flirt, ScaleMap, Spline, basis, fit_light_curves
from candlewick.models.nir.options import Band
from candlewick.models.nir.sample import Observations, Points
from candlewick.models.nir.tables import as_table
from candlewick.models.nir.templates import (
    build_template,
    from_table,
    maximum_likelihood,
    read_templates,
    well_sampled,
    write_template,
)

OPTIONS = plain_options()
TRUE = true_templates(OPTIONS)
FLIRT = TRUE["J"].flirt


@pytest.fixture(scope="module")
def seen():
    return simulated(OPTIONS, n_supernovae=120, mag_err=0.02, cadence=2)[0].observations


def test_spline_is_natural_inside_and_straight_outside():
    curve = TRUE["J"].curve
    reference = CubicSpline(curve.knots, curve.values, bc_type="natural")
    x = np.linspace(-10, 60, 141)
    assert curve(x) == pytest.approx(reference(x))
    assert curve(np.array([-14.0, 70])) == pytest.approx(
        [0.74 - 4 * reference(-10, 1), 3.29 + 10 * reference(60, 1)]
    )
    wide = np.linspace(-20, 80, 77)
    assert basis(curve.knots, wide) @ curve.values == pytest.approx(curve(wide))


def test_table_1_has_the_trough_and_second_peak_that_the_paper_states():
    # Table 1 is rounded to 0.01 mag, which moves them a little.
    assert FLIRT.features == pytest.approx((14.43, 29.55), abs=0.05)
    assert FLIRT.curve(np.array(FLIRT.features)) == pytest.approx([1.64, 0.90], abs=0.01)


@pytest.mark.parametrize("d, r, alpha, beta", [(1, 1, 1, 1), (0.8, 1.3, 1.2, 0.7)])
def test_flirt_matches_equations_24_and_25_as_printed(d, r, alpha, beta):
    def printed(t):
        trough = FLIRT.trough
        time = t / alpha if t <= alpha * trough else t / beta + trough * (1 - alpha / beta)
        f, f_trough = FLIRT.curve(np.array([time, trough]))
        return d * f if time <= trough else d * f_trough + r * (f - f_trough)

    phase = np.linspace(-10, 60, 57)
    shape = np.array([d / alpha, r / beta, alpha, beta])
    assert FLIRT(phase, shape) == pytest.approx([printed(t) for t in phase])


def test_flirt_jacobian_matches_differences():
    phase, shape = np.linspace(-10, 60, 30), np.array([0.9, 1.1, 1.15, 0.8])
    steps = 1e-6 * np.eye(4)
    expected = [(FLIRT(phase, shape + h) - FLIRT(phase, shape - h)) / 2e-6 for h in steps]
    assert FLIRT.jacobian(phase, shape)[1:] == pytest.approx(np.array(expected), abs=1e-6)


def test_template_is_the_lagrange_multiplier_solution_of_equation_22(seen):
    points, knots = seen.photometry["H"].take(range(25)), np.arange(-10.0, 21, 5)
    offsets = (points.owner[:, None] == np.unique(points.owner)) * 1.0
    design = np.hstack([CubicSpline(knots, np.eye(7), bc_type="natural")(points.phase), offsets])
    constraint = np.eye(design.shape[1])[[2]]
    system = np.block([[(design.T * points.weight) @ design, constraint.T], [constraint, 0]])
    solution = np.linalg.solve(system, np.append(design.T @ (points.weight * points.mag), 0))
    assert maximum_likelihood(points, knots).values == pytest.approx(solution[:7], abs=2e-4)


@pytest.mark.parametrize("band", ["H", "Ks"])
def test_spline_templates_recover_the_truth(seen, band):
    built = build_template(band, OPTIONS.bands[band], seen)
    assert built.curve.values == pytest.approx(TRUE[band].curve.values, abs=0.02)


def test_flirt_template_recovers_the_curve_and_has_median_shapes_of_one():
    # Shapes in mirrored pairs, so that the true medians are 1 and the truth needs no rescaling.
    rng, phase = np.random.default_rng(3), np.arange(-10.0, 60, 2)
    offsets = rng.normal(0, 0.1, (20, 4))
    d, r, alpha, beta = (1 + np.vstack([offsets, -offsets])).T
    shapes = np.column_stack([d / alpha, r / beta, alpha, beta])
    mag = rng.normal(15 + FLIRT(phase, shapes[:, None]), 0.02).ravel()
    points = Points(np.arange(40).repeat(35), np.tile(phase, 40), mag, 0.02 + 0 * mag, 40)
    seen = Observations(tuple(map(str, range(40))), {"J": points})
    built = build_template("J", OPTIONS.bands["J"], seen)

    assert built.converged
    assert built.curve.values == pytest.approx(FLIRT.curve.values, abs=0.04)
    pooled = maximum_likelihood(points, built.curve.knots)
    assert np.abs(pooled.values - FLIRT.curve.values).max() > 0.08  # the iteration earns its keep
    best = fit_light_curves(built.flirt, points, 0.5, ScaleMap.of(built.flirt, points).best).best
    assert np.median(best[:, 3:], axis=0) == pytest.approx(1, abs=0.01)
    assert np.median(best[:, 1:3] * best[:, 3:], axis=0) == pytest.approx(1, abs=0.01)
    assert np.abs(best[:, 1:] - shapes).mean() < 0.015


def test_a_sparse_last_knot_does_not_trap_fast_decliners():
    seen = simulated(OPTIONS, n_supernovae=24, last_phase=(40, 60))[0].observations
    seen = seen.take([0, *range(2, 20)])
    flirt, points = build_template("J", OPTIONS.bands["J"], seen).flirt, seen.photometry["J"]
    own = fit_light_curves(flirt, points, 0.5, ScaleMap.of(flirt, points).best).best[points.owner]
    assert np.std(points.mag - own[:, 0] - flirt(points.phase, own[:, 1:])) < 0.04


def test_knots_and_named_supernovae_are_obeyed(seen):
    assert list(Band(knots=4, phases=(-6, 9)).knot_phases()) == [-8, -4, 0, 4, 8, 12]
    names = [name for name, has in zip(seen.names, seen.seen_in("H"), strict=True) if has][:3]
    built = build_template("H", Band(knots=(-10, 0, 8, 20), supernovae=names), seen)
    assert list(built.curve.knots) == [-10, 0, 8, 20]
    assert built.built_from == tuple(names)


def test_flirt_is_shaped_only_by_light_curves_that_cover_it(seen):
    points = seen.photometry["J"]
    ends = np.array([points.phase[points.owner == i].max() for i in range(len(seen))])
    assert list(well_sampled(points, FLIRT)) == list(ends > FLIRT.features[1])


def test_impossible_templates_are_explained(seen):
    with pytest.raises(InputError, match="needs a trough and a second peak"):
        Flirt(Spline(np.array([-5.0, 0, 5, 10]), np.array([0.1, 0, 0.3, 0.9]))).trough  # noqa: B018
    with pytest.raises(InputError, match=r"bands\.J: Only 1 supernovae"):
        build_template("J", Band(template="flirt", phases=(-10, 60), supernovae=["sim0001"]), seen)
    with pytest.raises(InputError, match="one at day 0"):
        Band.parse({"knots": [-5, 1, 5]}, "config")
    with pytest.raises(InputError, match=r"covers days -10 to 20\. Narrow bands\.H\.phases"):
        from_table("mandel2009", "H", Band(phases=(-10, 40)))


def test_templates_survive_their_files(tmp_path):
    write_template(tmp_path / "J.json", "J", TRUE["J"])
    write_template(tmp_path / "Y.json", "Y", None)
    again = read_templates(tmp_path.glob("*.json"))
    assert list(again) == ["J"]
    assert again["J"].flirt.features == FLIRT.features
    as_table(TRUE).to_csv(tmp_path / "table.csv", index=False)
    own = from_table(str(tmp_path / "table.csv"), "H", Band())
    assert list(own.curve.values) == list(TRUE["H"].curve.values)


def test_a_wiggle_of_the_tail_is_not_taken_for_the_trough():
    values = FLIRT.curve.values - 1.5 * (FLIRT.curve.knots == 55)
    wiggly = Flirt(Spline(FLIRT.curve.knots, values))
    assert wiggly.features == pytest.approx(FLIRT.features, abs=0.1)
