"""Prints the power laws for z_* and z_drag in candlewick.cosmology.probes, fitted to CAMB."""

from itertools import product

import camb
import numpy as np

from candlewick.cosmology.probes import PIVOT

# Five of the compressed CMB's errors to each side.
FACTORS = product(np.linspace(0.967, 1.033, 5), np.linspace(0.957, 1.043, 5))


def redshifts(omega_b: float, omega_bc: float) -> tuple[float, float]:
    settings = camb.set_params(H0=67.5, ombh2=omega_b, omch2=omega_bc - omega_b, mnu=0.06)
    derived = camb.get_background(settings).get_derived_params()
    return derived["zstar"], derived["zdrag"]


def main() -> None:
    factors = np.array(list(FACTORS))
    found = np.log1p([redshifts(*PIVOT * row) for row in factors])
    design = np.column_stack([np.ones(len(factors)), np.log(factors)])
    fit = np.linalg.lstsq(design, found)[0]
    print(f"CAMB {camb.__version__}")
    print("EPOCHS =", np.expm1(fit[0]).round(3).tolist())
    print("EPOCH_POWERS =", fit[1:].T.round(6).tolist())
    print(f"largest relative miss: {np.abs(design @ fit - found).max():.1e}")


if __name__ == "__main__":
    main()
