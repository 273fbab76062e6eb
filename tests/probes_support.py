"""Made-up BAO, and CAMB as the oracle for what the probes measure."""

import camb
import numpy as np

from candlewick.cosmology.probes import Measurements

# About the redshifts and the relative errors of DESI DR2.
LAYOUT = [
    (0.3, "DV_over_rs", 0.009),
    (0.5, "DM_over_rs", 0.012),
    (0.5, "DH_over_rs", 0.02),
    (0.7, "DM_over_rs", 0.01),
    (0.7, "DH_over_rs", 0.017),
    (0.93, "DM_over_rs", 0.007),
    (0.93, "DH_over_rs", 0.011),
    (1.3, "DM_over_rs", 0.011),
    (1.3, "DH_over_rs", 0.016),
    (2.33, "DH_over_rs", 0.012),
    (2.33, "DM_over_rs", 0.013),
]
Z, QUANTITIES, ERRORS = zip(*LAYOUT, strict=True)


def from_camb(universe, omega_b=0.02223, omega_bc=0.1421):
    """Every BAO quantity as a function of z, and CAMB's derived parameters with H0."""
    omega_m, omega_lambda, w0, wa = universe
    settings = camb.set_params(H0=70, ombh2=omega_b, omch2=omega_bc - omega_b, mnu=0.06)
    h0 = 100 * np.sqrt((omega_bc + settings.omnuh2) / omega_m)
    settings.H0, settings.omk = h0, 1 - omega_m - omega_lambda
    settings.set_dark_energy(w=w0, wa=wa, dark_energy_model="ppf")
    found = camb.get_background(settings)
    derived = found.get_derived_params() | {"H0": h0}

    def bao(z, quantity):
        d_a, hubble = found.angular_diameter_distance(z), found.hubble_parameter(z)
        d_m, d_h, r_d = d_a * (1 + z), 299792.458 / hubble, derived["rdrag"]
        d_v = np.cbrt(z * d_m**2 * d_h)
        return {
            "DM_over_rs": d_m / r_d,
            "DH_over_rs": d_h / r_d,
            "DV_over_rs": d_v / r_d,
            "DA_over_rs": d_a / r_d,
            "rs_over_DV": r_d / d_v,
            "Hz_rs": hubble * r_d,
            "F_AP": d_m / d_h,
        }[quantity]

    return bao, derived


def bao_of(universe=(0.31, 0.69, -1, 0)):
    """Measurements of that universe without noise."""
    bao = from_camb(universe)[0]
    values = np.array([bao(z, quantity) for z, quantity, _ in LAYOUT])
    correlation = np.eye(len(Z)) * 1.4 - 0.4 * np.equal.outer(Z, Z)
    covariance = correlation * np.outer(values * ERRORS, values * ERRORS)
    return Measurements("mine", QUANTITIES, np.array(Z), values, covariance, "")


def write_bao(folder, given):
    """The entry of `probes` for files that hold these measurements."""
    rows = zip(given.z, given.values, given.quantities, strict=True)
    lines = [f"{z} {value} {quantity}\n" for z, value, quantity in rows]
    (folder / "mine.txt").write_text("".join(["# z value quantity\n", *lines]))
    np.savetxt(folder / "cov.txt", given.covariance)
    return {"measurements_file": str(folder / "mine.txt"), "cov_file": str(folder / "cov.txt")}
