"""A small survey on the toy SALT surface, which needs no download."""

import numpy as np
import pandas as pd
import salt_support

SIMLIB_HEADER = "DOCUMENTATION:\n  PURPOSE: a test\nDOCUMENTATION_END:\nSURVEY: TOY  FILTERS: gri\n"


def toy_survey(folder, size=150, **changes):
    """The options of a survey with one sample, `toy`."""
    bands = {b: {"filter": str(folder / "filters" / f"{b}.dat"), "depth": 23.5} for b in "griz"}
    sample = {"size": size, "z_range": [0.05, 0.6], "bands": bands, "cadence": 6, **changes}
    samples = {"low_z": None, "toy": sample}
    return {"preset": "nearby", "surface": str(folder / "salt3"), "samples": samples}


def simlib(fields=("A", "B"), psf="2.0 0 0", header="", sky=20.0):
    """A LIBID for each field, which lie 30 degrees apart. Each is twice as noisy as the last."""
    lines = [SIMLIB_HEADER + header, "BEGIN LIBGEN"]
    for at, field in enumerate(fields):
        nights = 58000 + 5.0 * np.arange(30)
        lines += [f"LIBID: {at + 1}", f"RA: {30 * at} DEC: -10 NOBS: 90 MWEBV: 0.03 PIXSIZE: 0.25"]
        lines += [f"FIELD: {field}  # CCDS: [1]", "#  MJD IDEXPT FLT GAIN NOISE SKYSIG ..."]
        lines += [
            f"S: {mjd} 1*2 {band} 2.0 6.0 {sky * 2**at} {psf} 32.5 0.01 99"
            for mjd in nights
            for band in "gri"
        ]
        lines.append(f"END_LIBID: {at + 1}")
    return "\n".join([*lines, "END_OF_SIMLIB:\n"])


def write_fits(path, rows):
    from astropy.table import Table

    Table.from_pandas(pd.DataFrame(rows)).write(path, format="fits")
    return str(path)


def heads(size=60, offset=-0.12):
    """The columns of an SNANA simulation's HEAD, whose peaks come from a plain integral."""
    from astropy.cosmology import FlatLambdaCDM

    rng = np.random.default_rng(3)
    z, x1, c = rng.uniform(0.1, 0.4, size), rng.normal(0, 0.8, size), rng.normal(0, 0.05, size)
    mu, lensing = FlatLambdaCDM(70, 0.3).distmod(z).value, rng.normal(0, 0.04 * z)
    mb = mu - 19.3 - 0.15 * x1 + 3 * c
    true = pd.DataFrame({"z": z, "mb": mb + lensing + offset, "x1": x1, "c": c})
    truths = true.assign(t0=0.0, mw_ebv=0.03).to_dict("records")
    flux = {b: [salt_support.fluxes(one, np.zeros(1), b)[0] for one in truths] for b in "gri"}
    return {
        "SNID": np.arange(size).astype(str),
        **dict.fromkeys(("REDSHIFT_FINAL", "SIM_REDSHIFT_HELIO", "SIM_REDSHIFT_CMB"), z),
        **{"SIM_SALT2mB": mb, "SIM_SALT2x1": x1, "SIM_SALT2c": c, "SIM_SALT2beta": 3.0},
        **{"SIM_AV": -9.0, "SIM_RV": -9.0, "MWEBV": 0.03, "HOSTGAL_LOGMASS": 10.5},
        **{"RA": 30.0 * (np.arange(size) % 2) + 0.5, "DEC": -10.0, "SIM_VPEC": 0.0},
        **{"SIM_PEAKMJD": rng.uniform(58030, 58090, size), "SIM_DLMU": mu, "SIM_LENSDMU": lensing},
        **{f"SIM_PEAKMAG_{band}": 27.5 - 2.5 * np.log10(one) for band, one in flux.items()},
    }
