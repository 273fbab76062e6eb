"""The Stan functions that hold an approximation or a piece of algebra, against quadrature."""

import numpy as np
import pytest
import stanli
from scipy import integrate, stats

from candlewick.core.paths import STAN


def function(name):
    parts = [
        (STAN / "functions" / f"{n}.stan").read_text()
        for n in ("elementwise", "population", "colour")
    ]
    return stanli.Function(name, stan_code="functions {\n" + "".join(parts) + "}\nmodel {}")


@pytest.mark.parametrize(("reach", "tolerance"), [(1, 1e-5), (3, 1e-3), (6, 5e-3)])
def test_skewed_half_is_its_integral(reach, tolerance):
    rng = np.random.default_rng(0)
    h, start, slope = rng.normal(0, 2, 60), rng.normal(0, 3, 60), rng.uniform(-reach, reach, 60)
    exact = [
        integrate.quad(lambda u, a=a, b=b: stats.norm.pdf(u) * stats.norm.cdf(a + b * u), -low, 10)[
            0
        ]
        for low, a, b in zip(h, start, slope, strict=True)
    ]
    assert function("skewed_half")(h=h, start=start, slope=slope) == pytest.approx(
        exact, abs=tolerance
    )


@pytest.mark.parametrize(
    ("mean", "sd", "slope", "change"), [(0.05, 0.08, 3, 2), (-0.3, 0.04, 1.7, 3)]
)
def test_broken_line_moments_are_exact(mean, sd, slope, change):
    """The second case is one where the paper's Eq. B8 is negative."""
    law, m, r = stats.norm(mean, sd), [mean], [sd]
    first, second = (
        integrate.quad(
            lambda x, k=k: (slope * x + change / 2 * abs(x)) ** k * law.pdf(x),
            -1,
            1,
            points=[0, mean],
        )[0]
        for k in (1, 2)
    )
    signs = function("mean_sign")(m=m, r=r)
    sizes = function("mean_abs")(m=m, r=r, signs=signs)
    line = {"slope": float(slope), "change": float(change)}
    assert function("broken_line")(x=m, abs_x=sizes, **line) == pytest.approx([first])
    variance = function("broken_line_variance")(m=m, r2=[sd**2], signs=signs, sizes=sizes, **line)
    assert variance == pytest.approx([second - first**2])
