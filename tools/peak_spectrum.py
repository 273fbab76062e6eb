"""Print the coarse spectrum and colour law of `survey/depths.py`, from a SALT surface.

Usage: python tools/peak_spectrum.py FOLDER, where FOLDER holds a SALT3 surface.
"""

import sys
from pathlib import Path

import numpy as np

from candlewick.survey.depths import NODES

B, V = 4302.57, 5428.55  # Angstrom; SALT's colour law is 0 and -1 there
# A surface's flux is 1e-12 x0 times its template, and mB = 10.635 - 2.5 log10(x0).
UNIT, MB_OF_UNIT_X0 = 1e-12, 10.635
LIGHT_SPEED, AB_ZERO = 2.99792458e18, 48.6  # Angstrom per second; magnitudes


def colour_law(folder: Path, wavelength: np.ndarray) -> np.ndarray:
    """A polynomial, continued by straight lines beyond the range in which it was trained."""
    line = next(x for x in (folder / "SALT3.INFO").open() if x.startswith("COLORCOR_PARAMS"))
    low, high, _, *terms = map(float, line.split()[1:])
    law = -np.polynomial.Polynomial([0, 1 - sum(terms), *terms])
    place, inside = ((value - B) / (V - B) for value in (wavelength, wavelength.clip(low, high)))
    return np.asarray(law(inside) + law.deriv()(inside) * (place - inside))


def main(folder: Path) -> None:
    phase, wavelength, flux = np.loadtxt(folder / "salt3_template_0.dat.gz").T
    wavelength, flux = wavelength[phase == 0], flux[phase == 0]
    per_hertz = UNIT * flux * wavelength**2 / LIGHT_SPEED
    # Means under overlapping triangles, so that the flux through a broad filter is kept.
    tents = [np.interp(np.log(wavelength), np.log(NODES), unit) for unit in np.eye(len(NODES))]
    weights = np.array(tents) / wavelength * (wavelength <= NODES[-1]) * (wavelength >= NODES[0])
    smooth = weights @ per_hertz / weights.sum(axis=1)
    print("PEAK =", (-2.5 * np.log10(smooth) - AB_ZERO - MB_OF_UNIT_X0).round(2).tolist())
    print("COLOUR_LAW =", colour_law(folder, NODES).round(2).tolist())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
