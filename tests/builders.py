"""Small synthetic inputs, and shortcuts that many tests share."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from astropy.cosmology import FlatLambdaCDM

from candlewick.core.paths import ROOT
from candlewick.data.load import load
from candlewick.data.options import Range, Source
from candlewick.inference import chain
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.inference.stan import Request
from candlewick.models.unity.method import Survey
from candlewick.models.unity.simulate import simulate


def catalogue_rows(size=12, seed=0):
    """A catalogue with two samples, correlated errors and every redshift column."""
    rng = np.random.default_rng(seed)
    z = np.geomspace(0.02, 0.9, size)
    x1, c = rng.normal(0, 1, size), rng.normal(0, 0.09, size)
    mb = FlatLambdaCDM(70, 0.3).distmod(z).value - 19.2 - 0.14 * x1 + 3 * c
    errors = rng.uniform(0.6, 1.4, (3, size)) * [[0.05], [0.3], [0.035]]
    return pd.DataFrame(
        {
            "name": [f"sn{i}" for i in range(size)],
            "z": z,
            "mb": mb + rng.normal(0, 0.12, size),
            "mb_err": errors[0],
            "x1": x1,
            "x1_err": errors[1],
            "c": c,
            "c_err": errors[2],
            "z_hel": z + rng.normal(0, 0.001, size),
            "z_err": 0.0005,
            "cov_mb_x1": 0.2 * errors[0] * errors[1],
            "cov_mb_c": 0.7 * errors[0] * errors[2],
            "cov_x1_c": -0.1 * errors[1] * errors[2],
            "sample": np.where(z < 0.13, "near", "far"),
            "p_high_mass": rng.uniform(size=size),
        }
    )


def distance_rows(size=60, seed=0, omega_m=0.3):
    z = np.geomspace(0.02, 1.5, size)
    mu = FlatLambdaCDM(70, omega_m).distmod(z).value + np.random.default_rng(seed).normal(
        0, 0.1, size
    )
    return pd.DataFrame({"name": [f"sn{i}" for i in range(size)], "z": z, "mu": mu, "mu_err": 0.1})


def table_of(rows, kind="salt2", cuts=None, covariance=None, systematics=None, **source):
    """Load `rows` by way of real files."""
    with tempfile.TemporaryDirectory() as folder:
        source["file"] = str(Path(folder, "table.csv"))
        rows.to_csv(source["file"], index=False)
        if covariance is not None:
            source["covariance"] = str(Path(folder, "matrix.txt"))
            np.savetxt(source["covariance"], covariance)
        if systematics is not None:
            source["systematics"] = str(Path(folder, "shifts.csv"))
            systematics.to_csv(source["systematics"], index=False)
        return load(Source(**source), kind, {k: Range(**v) for k, v in (cuts or {}).items()})


def derivatives_for(rows, seed=0):
    rng = np.random.default_rng(seed)
    pairs = pd.MultiIndex.from_product([rows["name"], ["zp", "law"]], names=["name", "systematic"])
    shifts = rng.normal(0, [0.02, 0.05, 0.01], (len(pairs), 3))
    return pd.DataFrame(shifts, pairs, ["d_mb", "d_x1", "d_c"]).reset_index()


def simulated_table(seed=1, **survey):
    return simulate(Survey(**survey), seed).table("salt2")


def sample(load_model, problem, **sampler):
    settings = Sampler(**{"chains": 2} | sampler)
    chains = [chain.run(load_model, problem, settings, seed + 1) for seed in range(settings.chains)]
    return Posterior.from_chains(chains, problem)


def variables_at(model, values, names):
    """Stan's transformed parameters at `values`: one step too small to move."""
    metric = np.ones(sum(np.size(value) for value in values.values()))
    still = Request(1, values, metric, step_size=1e-100, warmup=0, draws=1, max_treedepth=1)
    return {name: draws[0] for name, draws in model.sample(still, names).variables.items()}


def pins(name):
    """The requirements of a lock in envs/, without their hashes."""
    text = (ROOT / "envs" / name).read_text()
    return set(re.findall(r"^\w.*?(?= *\\$)", text, flags=re.MULTILINE))
