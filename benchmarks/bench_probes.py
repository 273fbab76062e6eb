"""Pantheon+ with DESI and the CMB in flat w0-wa, against Cobaya's MCMC with CAMB.

Cobaya reads the same files with its own likelihoods. It is given our posterior's covariance as its
proposal and our mean as its start, so it pays for no burn-in, and its set-up is not timed.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import arviz as az
import numpy as np
from cobaya.likelihoods.base_classes import BAO
from cobaya.likelihoods.sn.pantheonplus import PantheonPlus
from cobaya.run import run
from scipy import stats

import candlewick as cw
from candlewick.cosmology.probes import CMB, OMEGA_NEUTRINO
from candlewick.data import bao, download, registry

SETTINGS: dict[str, Any] = {
    "options": {"cosmology": "flat_w0wa", "probes": ["desi_dr2", "cmb"]},
    "cuts": {"z": {"min": 0.01}},
    "sampler": {"draws": 2000},
}
COMPARED = ("omega_m", "w0", "wa", "H0", "omega_b_h2", "r_d")
PRIORS = {
    "H0": (50, 100),
    "ombh2": (0.02, 0.025),
    "omch2": (0.1, 0.14),
    "w": (-2, 0),
    "wa": (-5, 3),
}


class LocalPantheonPlus(PantheonPlus):
    install_options: dict[str, Any] = {}  # so that it does not ask for cobaya-install


class LocalBao(BAO):
    install_options: dict[str, Any] = {}


def ours() -> tuple[dict[str, np.ndarray], float]:
    """Draws by chain, and the CPU seconds from the files to the summary, compiling included."""
    began = time.process_time()
    result = cw.fit(cw.dataset("pantheonplus_distances"), model="chi2", quiet=True, **SETTINGS)
    assert result.summary["diagnostics"]["converged"]
    return dict(result.posterior.draws), time.process_time() - began


def likelihoods(folder: Path) -> dict[str, Any]:
    supernovae: dict[str, Any] = registry.datasets()["pantheonplus_distances"].locations()
    paths = {
        role: download.fetch(file, say=lambda message: None) for role, file in supernovae.items()
    }
    described = folder / "pantheonplus.dataset"
    described.write_text(f"data_file = {paths['file']}\nmag_covmat_file = {paths['covariance']}\n")
    gaussian = stats.multivariate_normal(CMB.values, CMB.covariance)

    def cmb(_self: Any = None) -> float:
        theta, baryons, dark = map(_self.provider.get_param, ("thetastar", "ombh2", "omch2"))
        return float(gaussian.logpdf([theta / 100, baryons, baryons + dark]))

    desi = {
        key: str(path) for key, path in bao.paths_of("desi_dr2", {}, lambda message: None).items()
    }
    return {
        "supernovae": {"external": LocalPantheonPlus, "dataset_file": str(described)},
        "desi": desi | {"external": LocalBao, "path": str(folder)},
        "cmb": {"external": cmb, "requires": ["thetastar", "ombh2", "omch2"]},
    }


def cobaya(
    draws: dict[str, np.ndarray], folder: Path, accepted: int
) -> tuple[dict[str, np.ndarray], float]:
    dark = draws["omega_m"] * (draws["H0"] / 100) ** 2 - draws["omega_b_h2"] - OMEGA_NEUTRINO
    known = np.reshape([draws["H0"], draws["omega_b_h2"], dark, draws["w0"], draws["wa"]], (5, -1))
    sampled = {
        name: {"prior": {"min": low, "max": high}, "ref": float(values.mean())}
        for (name, (low, high)), values in zip(PRIORS.items(), known, strict=True)
    }
    clock = []
    mcmc = {
        "covmat": np.cov(known),
        "covmat_params": list(PRIORS),
        "max_samples": accepted,
        "Rminus1_stop": 0,
        "learn_proposal": False,
        "seed": 1,
        "callback_every": 1,
        "callback_function": lambda sampler: clock.append(time.process_time()),
    }
    info = {
        "likelihood": likelihoods(folder),
        "theory": {"camb": {"extra_args": {"dark_energy_model": "ppf"}}},
        "params": sampled | {"mnu": 0.06, "omegam": None, "rdrag": None},
        "sampler": {"mcmc": mcmc},
        "debug": 40,
    }
    chain = run(info)[1].products()["sample"].data
    theirs = ("omegam", "w", "wa", "H0", "ombh2", "rdrag")
    steps = chain.loc[chain.index.repeat(chain["weight"].astype(int)), list(theirs)].to_numpy()
    return dict(zip(COMPARED, steps.T[:, None], strict=True)), clock[-1] - clock[0]


def speed(name: str, draws: dict[str, np.ndarray], seconds: float) -> float:
    ess = min(az.ess(draws[key]) for key in COMPARED[:3])
    print(f"{name}: {ess:.0f} effective draws in {seconds:.1f} CPU s, {ess / seconds:.3g} a second")
    return float(ess / seconds)


def main(folder: Path, accepted: int) -> None:
    mine, seconds = ours()
    our_speed = speed("Candlewick under stanli", mine, seconds)
    theirs, seconds = cobaya(mine, folder, accepted)
    print(f"Ratio: {our_speed / speed('Cobaya with CAMB', theirs, seconds):.0f}")
    for name in COMPARED:
        a, b = mine[name], theirs[name]
        pull = (a.mean() - b.mean()) / np.hypot(az.mcse(a), az.mcse(b)).item()
        print(
            f"{name}: {a.mean():.5g} +- {a.std():.2g} against {b.mean():.5g} +- {b.std():.2g}; "
            f"the means differ by {pull:.1f} Monte Carlo errors"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
