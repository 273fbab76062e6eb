"""A first guess at a sample's magnitude limit, from how its counts fall short of the volume's.

The fit takes redshifts as given, and what is left says little about a soft limit. So the result
leans on the prior, which must not assume that a sample is complete nearly to its faint end.
"""

import numpy as np
from scipy import optimize
from scipy.special import log_ndtr, logsumexp

from candlewick import cosmology
from candlewick.survey.depths import faint_end

SCATTER = 0.3  # of peak magnitudes at one redshift, with dust
BRIGHTEST, FAINTEST = -3.0, 1.5  # of the limit, from the sample's faint end
WIDTHS = (0.2, 1.2)
FEWEST = 20  # supernovae


def limit_and_width(magnitude: np.ndarray, z: np.ndarray) -> tuple[float, float]:
    """Those under which supernovae that fill the sample's range of z would have its magnitudes."""
    plain = faint_end(magnitude, z)
    if len(np.unique(z)) < FEWEST:
        return plain
    edges = np.linspace(z.min(), z.max(), 61)
    grid = (edges[1:] + edges[:-1]) / 2
    at_edges, at_grid, own = (
        cosmology.distance_modulus(one, cosmology.FIDUCIAL) for one in (edges, grid, z)
    )
    # The rate's rise with redshift about makes up for time dilation.
    volume = np.diff((10 ** (at_edges / 5) / (1 + edges)) ** 3)
    level = np.median(magnitude - own)

    def misfit(guess: np.ndarray) -> float:
        """The band's absolute magnitude is fitted too, as a line in z, since selection tilts it."""
        limit, width, *line = guess
        usual, here = (
            modulus + level + np.polyval(line, at - z.mean())
            for modulus, at in ((at_grid, grid), (own, z))
        )
        found = logsumexp(log_ndtr((limit - usual) / np.hypot(width, SCATTER)), b=volume)
        each = log_ndtr((limit - magnitude) / width) - ((magnitude - here) / SCATTER) ** 2 / 2
        return float(found - each.mean())

    bounds = (plain[0] + BRIGHTEST, plain[0] + FAINTEST), WIDTHS, (-3, 3), (-1, 1)
    limit, width, *_ = optimize.minimize(misfit, [*plain, 0, 0], bounds=bounds).x
    return float(limit), float(width)
