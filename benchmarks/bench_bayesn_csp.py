"""CSP's supernovae: what sets their R_V, and their distances by SALT, `nir` and BayeSN.

It draws docs/three_models.png.
"""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import yaml

import candlewick as cw
from candlewick.analysis.services import InProcess, Progress
from candlewick.core.paths import ROOT
from candlewick.cosmology import distance_modulus
from candlewick.data import load
from candlewick.inference.about_peak import about_peak
from candlewick.models.bayesn.method import METHOD, Bayesn
from candlewick.photometry.bayesn import released
from candlewick.reporting import theme

OPTICAL = ("B_CSP", "g_CSP", "V_CSP", "V_CSP_3014", "r_CSP", "i_CSP")
OTHERS = ("u_CSP", "Y_RC", "Y_WIRC", "J_RC1", "J_RC2", "J_WIRC", "H_RC", "H_WIRC")
FLOW = {"z": {"min": 0.01}}


def calibration(folder: Path, as_trained: bool) -> dict[str, dict[str, Any]]:
    """Of the optical bands. The program of 2022 put B and V on Vega, and the others on AB."""
    found, vega = {}, released.band("B")
    for name in OPTICAL:
        band, place = released.band(name), folder / f"{name}_{as_trained}"
        assert band and vega and band.standard is not None and vega.standard is not None
        np.savetxt(curve := f"{place}.dat", band.curve.T)
        np.savetxt(star := f"{place}.star", (vega.standard if as_trained else band.standard).T)
        found[name] = {"curve": curve, "standard": star, "magnitude": band.magnitude}
        if as_trained:
            found[name] |= {"magnitude": 0.0, "standard": star if name[0] in "BV" else "ab"}
    return found


def dust(services: InProcess, today: cw.Table, as_trained: cw.Table) -> None:
    config = yaml.safe_load((ROOT / "config/paper.yaml").read_text(encoding="utf-8"))
    plain, load_model = config["analyses"]["csp_bayesn"]["options"], services.loader("bayesn")
    cases: dict[str, tuple[cw.Table, dict[str, Any], bool]] = {
        "Above z = 0.01, with A<sub>V</sub> under 1": (today, FLOW | {"av": {"max": 1}}, False),
        "Above z = 0.01": (today, FLOW, False),
        "At any redshift": (today, {}, False),
        "At any redshift, with the calibration of 2022": (as_trained, {}, False),
        "At any redshift, with errors of calibration": (today, {}, True),
    }
    print("| CSP's supernovae | Number | `mean_RV` | `sigma_RV` |\n|---|---|---|---|")
    for label, (given, cuts, systematics) in cases.items():
        table = load.for_fit(given, "distances", cuts)
        problem = METHOD.prepare(table, Bayesn(**plain | {"systematics": systematics}))
        draws = about_peak(load_model, problem).draws
        found = (f"{draws[k].mean():.2f} ± {draws[k].std():.2f}" for k in ("mean_RV", "sigma_RV"))
        print(f"| {label} | {len(table)} | {' | '.join(found)} |")


def draw(bayesn: pd.DataFrame, others: dict[str, pd.Series]) -> None:
    """Each model's distances owe nothing to the redshift, and lose their mean residual."""
    rows = bayesn.query("reliable == 1 and z > 0.01").set_index("name")
    mu = pd.DataFrame({**others, "BayeSN, B to H": rows["mu"]}).dropna()
    rows = rows.loc[mu.index]
    residuals = mu.sub(distance_modulus(rows["z"], {"omega_m": 0.28}, rows["z_hel"]), axis=0)
    theme.apply()
    figure, axes = theme.row(2.9, 3, sharey=True)
    for axis, (label, own) in zip(axes, (residuals - residuals.mean()).items(), strict=True):
        dots = axis.scatter(rows["z"], own, c=rows["av"], s=12, cmap="flare", linewidths=0)
        axis.axhline(0, **theme.RULE)
        axis.set_title(f"{label}\nrms {own.std(ddof=0):.3f} mag", fontsize=9)
        theme.redshift_axis(axis)
    axes[0].set(ylabel=f"Hubble residual of {len(mu)} (mag)")
    figure.colorbar(dots, ax=axes, label="BayeSN's $A_V$ (mag)")
    figure.savefig(ROOT / "docs/three_models.png", dpi=theme.DPI)


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)  # some fits are unreliable, and are left out
    scratch = TemporaryDirectory()
    services = InProcess(folder := Path(scratch.name), Progress(quiet=True))
    top = services.collection("avelino") / "data/lcs"
    curves, given = (
        top / "CSP",
        dict[str, Any](metadata=top / "meta/TM22_sample_meta.txt", quiet=True),
    )
    today = cw.bayesn(curves, "M20", **given)
    as_trained = cw.bayesn(curves, "M20", calibration=calibration(folder, True), **given)
    dust(services, today.table, as_trained.table)

    lenient = {"exclude_bands": OTHERS, "quality": {"chi2_dof": {"max": 10}}}
    fits = cw.salt(curves, "salt3_dovekie", calibration(folder, False), **lenient, **given)  # type: ignore[arg-type]
    plain = {"clip": None, "systematics": False, "peculiar_velocity": 150, "host_step": "none"}
    salt = cw.fit(fits.table, "tripp", options=plain, cores=1, quiet=True).supernovae
    bands = {"J": {"template": "flirt", "phases": [-10, 60]}, "H": {}}
    nir = cw.fit(curves, "nir", bands=bands, cross_validation={"replicates": 2}, cores=1, **given)
    others = {"SALT3, B to i": salt.set_index("name")["mu"]}
    others["nir, J and H"] = nir.supernovae.set_index("name")["mu_resub"]
    draw(today.distances, others)


if __name__ == "__main__":
    main()
