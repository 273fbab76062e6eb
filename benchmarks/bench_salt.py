"""A SALT2 fit with its derivatives, against sncosmo's fit. `--all` fits Pantheon+ as well."""

import gzip
import os
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import sncosmo
import yaml
from astropy.table import Table

from candlewick.analysis.services import InProcess, Progress
from candlewick.api import salt
from candlewick.core.paths import ROOT
from candlewick.data.reader import X0_ZERO_POINT
from candlewick.photometry.bandpass import Bandpass
from candlewick.photometry.salt import catalogue, curves, records
from candlewick.photometry.salt.options import Photometry

SURVEYS, EACH = ("PS1", "CSP"), 25
MAG_OFFSET = 0.27  # of the surface, which sncosmo ignores
FILES = {
    "m0file": "template_0", "m1file": "template_1", "clfile": "color_correction",
    "cdfile": "color_dispersion", "errscalefile": "lc_dispersion_scaling",
    "lcrv00file": "lc_relative_variance_0", "lcrv11file": "lc_relative_variance_1",
    "lcrv01file": "lc_relative_covariance_01",
}  # fmt: skip


def their_band(band: Bandpass) -> tuple[sncosmo.Bandpass, float]:
    """The filter, and the zero point on the AB system of our fluxes."""
    passband = sncosmo.Bandpass(*band.curve, trim_level=1e-4)
    if band.standard is None:
        return passband, 27.5 - band.magnitude
    at, photons = band.curve[0], band.curve[0] * band.curve[1]
    ratio = np.interp(at, *band.standard) @ photons / (3631e-23 * 2.99792458e18 / at**2 @ photons)
    return passband, 27.5 - band.magnitude - 2.5 * np.log10(ratio)


def against_sncosmo(settings: Photometry) -> None:
    """Both fit the same points. sncosmo has no error of the dust, so ours is set to 0."""
    surfaces = records.Surfaces(settings.model_copy(update={"fitopts": None, "mw_ebv_error": 0}))
    streams = {
        key: gzip.open(Path(settings.surface, f"salt2_{name}.dat.gz"), "rt")  # noqa: SIM115
        for key, name in FILES.items()
    }
    model = sncosmo.Model(sncosmo.SALT2Source(**streams), [sncosmo.F99Dust()], ["mw"], ["obs"])
    for survey in SURVEYS:
        fitter = records.Fitter(surfaces, survey)
        chosen = curves.read(settings, survey).curves[:EACH]
        known = {label: their_band(band) for label, band in fitter.calibration.bands.items()}
        fitter.fit(chosen[0])  # which loads the surface
        seconds, apart = np.zeros(2), []
        for curve in chosen:
            began = time.process_time()
            ours = fitter.fit(curve)
            seconds[0] += time.process_time() - began
            points, z = ours["points"], curve.metadata["z_hel"] or 0
            bands, zp = zip(*(known[ours["bands"][at]] for at in points["band"]), strict=True)
            mjd = ours["parameters"][0] + (1 + z) * np.array(points["phase"])
            data = Table(
                [mjd, bands, points["flux"], points["err"], zp, ["ab"] * len(zp)],
                names=["time", "band", "flux", "fluxerr", "zp", "zpsys"],
            )
            model.set(z=z, mwebv=curve.metadata["mw_ebv"])
            began = time.process_time()
            theirs, _ = sncosmo.fit_lc(data, model, ["t0", "x0", "x1", "c"], modelcov=True)
            seconds[1] += time.process_time() - began
            _, t0, x0, x1, c, *_ = theirs.parameters
            found = np.array([t0, X0_ZERO_POINT - MAG_OFFSET - 2.5 * np.log10(x0), x1, c])
            apart.append(max(abs(found - ours["parameters"]) / np.diag(ours["covariance"]) ** 0.5))
        each = 1000 * seconds / len(chosen)
        print(
            f"{survey}: {each[0]:.1f} CPU ms a fit, and {each[1]:.0f} for sncosmo's fit_lc, which "
            f"is {each[1] / each[0]:.0f} times as long. The parameter that differs most does so "
            f"by a median of {np.median(apart):.3f} sigma, and at most {max(apart):.2f}"
        )


def main() -> None:
    config = yaml.safe_load((ROOT / "config/paper.yaml").read_text(encoding="utf-8"))
    dataset, scratch = (
        Photometry(**config["datasets"]["pantheonplus_photometry"]),
        TemporaryDirectory(),
    )
    services = InProcess(Path(scratch.name), Progress(quiet=True))
    fetched = list(map(services.collection, dataset.collections()))
    against_sncosmo(dataset.placed(fetched))
    if "--all" in sys.argv:
        began = os.times()
        summary = salt.run(dataset, Path(scratch.name, "fits"), 2, Progress(quiet=True))
        *cpu, wall = np.subtract(os.times(), began)
        print(
            f"{catalogue.headline(summary)}, in {sum(cpu):.0f} CPU s, and {wall:.0f} s on 2 cores"
        )


if __name__ == "__main__":
    main()
