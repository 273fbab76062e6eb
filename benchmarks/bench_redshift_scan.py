"""Whether scans in redshift are calibrated, on simulated and real surveys. It prints two tables.

In simulations like DES, each Ia's posterior of redshift takes its scan, its host, the true
cosmology, and as the prior the true population before any cut. So that only the scan is tested,
dust here follows SALT's colour law.
Real light curves of Pantheon+ get made-up photometric hosts, and the catalogue's own z is tested.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import yaml
from scipy.special import ndtr, softmax

import candlewick as cw
from candlewick import cosmology
from candlewick.core.paths import ROOT
from candlewick.data import download, salt2
from candlewick.data.columns import COVARIANCES, SHIFTS
from candlewick.data.redshifts import Curves, Hosts, Scans
from candlewick.photometry.salt import curves, records
from candlewick.photometry.salt.options import Photometry
from candlewick.survey import explosions
from candlewick.survey.population import matrices
from candlewick.survey.simulated import ThroughLightCurves

ERROR, WRONG, STEP, R_V = 0.04, 0.03, 0.004, 2.2
SEEN = np.c_[np.eye(3), [R_V + 1, 0, 1]]  # from magnitude, x1, own colour and dust to a fit
Z, SURVEY = np.arange(0.012, 1.3, STEP), ThroughLightCurves()
BINS = (0, 0.3, 0.4, 0.5, 0.6, 0.7, 1.3)
Mixture = tuple[np.ndarray, np.ndarray, np.ndarray]


def mixture(points: np.ndarray) -> Mixture:
    """Gaussians' weights, means and covariances, by expectation and maximisation."""
    edges = np.quantile(points[:, -1], [0.15, 0.35, 0.55, 0.75, 0.88, 0.96])
    shares = np.eye(len(edges) + 1)[np.searchsorted(edges, points[:, -1])].T
    for _ in range(60):
        sizes = shares.sum(axis=1, keepdims=True)
        apart = points - (means := shares @ points / sizes)[:, None]
        spreads = (apart * shares[..., None]).mT @ apart / sizes[..., None] + 1e-6 * np.eye(4)
        chi2 = np.vecdot(apart @ np.linalg.inv(spreads), apart)
        shares = softmax(np.log(sizes) - (chi2 + np.linalg.slogdet(spreads)[1][:, None]) / 2, 0)
    return sizes[:, 0] / len(points), means, spreads


def priors() -> Iterator[tuple[str, bool, np.ndarray, Mixture]]:
    """By sample and kind of host: the density of z, and of magnitude, x1, own colour and dust."""
    for name in ("DES_shallow", "DES_deep"):
        sample, rng = SURVEY.chosen()[name], np.random.default_rng(0)
        every = explosions.in_range(SURVEY, sample.z_range or (0, 0), 10**6, True, rng)
        for is_massive, own in every.groupby(every["sim_host_logmass"] > salt2.HIGH_MASS):
            chance = ndtr((sample.efficiency.limit - own["sim_host_r"]) / sample.efficiency.width)
            density = np.histogram(own["z"], np.r_[Z, Z[-1] + STEP] - STEP / 2, weights=chance)[0]
            level = own["mb"] - own["sim_mu"] - own["sim_lensing"] + (own["r_v"] - R_V) * own["ebv"]
            points = np.c_[level, own[["x1", "c", "ebv"]]][:12_000]
            yield name, bool(is_massive), density, mixture(points)


def posteriors(rows: pd.DataFrame, density: np.ndarray, people: Mixture) -> np.ndarray:
    nodes, z = Scans.of(rows).columns, np.tile(Z, (len(rows), 1))
    between = Curves(nodes["z"], z)
    at = {name: between(one)[0] for name, one in nodes.items()}
    inside = (z >= nodes["z"][:, :1]) & (z <= np.nanmax(nodes["z"], axis=1, keepdims=True))
    others = np.exp(-(np.subtract.outer(*[rows["z_host"].to_numpy()] * 2) ** 2) / (2 * 0.03**2))
    others = others.mean(axis=1, keepdims=True) / (0.03 * np.sqrt(2 * np.pi))
    host = (1 - WRONG) * Hosts.of(rows, growth=1).density(z) + WRONG * others
    found = np.exp(np.where(inside, at["log_evidence"], -np.inf)) * density * host
    row, node = np.nonzero(found > 1e-5 * found.max(axis=1, keepdims=True))

    fits = np.stack([at[name][row, node] for name in ("mb", "x1", "c")], axis=1)
    fits += rows[list(SHIFTS)].to_numpy()[row]
    fits[:, 0] -= cosmology.distance_modulus(Z, SURVEY.universe())[node]
    six = [*(at[name] ** 2 for name in salt2.ERRORS), *(at[name] for name in COVARIANCES)]
    errors = matrices(np.stack([one[row, node] for one in six], axis=1))
    errors[:, 0, 0] += (SURVEY.lensing * Z[node]) ** 2
    weights = np.zeros_like(found)
    for weight, mean, spread in zip(*people, strict=True):
        miss, total = fits - SEEN @ mean, errors + SEEN @ spread @ SEEN.T
        chi2 = np.abs(np.vecdot(miss, np.linalg.solve(total, miss[..., None])[..., 0]))
        weights[row, node] += weight * np.exp(-chi2 / 2) / np.abs(np.linalg.det(total)) ** 0.5
    found = found * weights + 1e-200
    return np.asarray(found / found.sum(axis=1, keepdims=True))


def line(label: str, miss: pd.Series, *others: str) -> str:
    mean = f"{miss.mean():+.4f} ± {miss.sem():.4f}".replace("-", "\N{MINUS SIGN}")
    return f"| {label} | {len(miss)} | {mean} | {miss.std():.3f} | {' | '.join(others)} |"


def table(surveys: list[pd.DataFrame]) -> str:
    parts = []
    for name, is_massive, density, people in priors():
        for rows in surveys:
            is_own = (rows["host_logmass"] > salt2.HIGH_MASS) == is_massive
            own = rows[is_own & (rows["sample"] == name) & (rows["sim_ia"] == 1)]
            found, truth = posteriors(own, density, people), own["sim_z_hel"].to_numpy()
            below = np.vecdot(found, np.clip((truth[:, None] - Z) / STEP + 0.5, 0, 1))
            parts.append(pd.DataFrame({"z": found @ Z, "miss": found @ Z - truth, "below": below}))
    every = pd.concat(parts)
    groups = {
        f"{k.left:g} to {k.right:g}": one for k, one in every.groupby(pd.cut(every["z"], BINS))
    }
    lines = ["| Fitted z | Supernovae | Mean error of z | Its rms | In 68% | In 95% | In 99.7% |"]
    lines.append("|---" * 7 + "|")
    for label, own in (groups | {"All": every}).items():
        covered = (f"{np.mean(abs(2 * own['below'] - 1) < p):.1%}" for p in (0.68, 0.95, 0.997))
        lines.append(line(label, own["miss"], *covered))
    return "\n".join(lines)


def of_real_light_curves() -> str:
    config = yaml.safe_load((ROOT / "config/paper.yaml").read_text(encoding="utf-8"))
    dataset, rng = (
        Photometry(**config["datasets"]["pantheonplus_photometry"]),
        np.random.default_rng(1),
    )
    lines = [
        "| Survey | Light curves | Mean error of z | Its rms | The hosts' | Within 1σ | 2σ | 3σ |"
    ]
    lines.append("|---" * 8 + "|")
    with download.gathered(dataset.collections()) as folder:
        settings = dataset.placed(folder.iterdir())
        surfaces = records.Surfaces(
            settings.model_copy(update={"fitopts": None, "alternatives": {}})
        )
        for name in ("SNLS", "PS1", "DES"):
            real = curves.read(settings, name).curves
            z = np.array([one.metadata["z_hel"] for one in real])
            hosts = (1 + z) * rng.normal(1, ERROR, len(z)) - 1
            known = pd.DataFrame({"z_host": hosts, "z_host_err": ERROR * (1 + hosts)})
            known["z"] = known["z_hel"] = np.maximum(hosts, 0.01)
            pairs = zip(real, known.to_dict("records"), strict=True)
            hosted = [replace(one, metadata={**one.metadata, **own}) for one, own in pairs]
            fits = records.Fitter(surfaces, name).fit_all(hosted)
            found = pd.DataFrame([one.get("redshift", {}) for one in fits]).assign(true=z).dropna()
            miss = found["z"] - found["true"]
            within = (f"{np.mean(abs(miss) < k * found['z_err']):.0%}" for k in (1, 2, 3))
            lines.append(line(name, miss, f"{np.std(hosts - z):.3f}", *within))
    return "\n".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("surveys", nargs="?", type=int, default=8)
    seeds = range(1, parser.parse_args().surveys + 1)
    hosts, people = {"error": ERROR, "f_wrong_host": WRONG}, {"dust": "colour"}
    made = (cw.simulate("survey", n, anchor=False, photo_z=hosts, population=people) for n in seeds)
    print(table([one.rows for one in made]))
    print(f"\n{of_real_light_curves()}")
