"""Small simulated samples, shared by the near-infrared tests."""

import numpy as np

from candlewick.models.nir.ingest import ingest
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import GibbsSettings, Nir, Survey
from candlewick.models.nir.prepare import problem_of
from candlewick.models.nir.reading import for_training
from candlewick.models.nir.simulate import simulate
from candlewick.models.nir.templates import from_table
from candlewick.photometry.light_curves import LightCurves, identity
from candlewick.photometry.spectral_template import SpectralTemplate

QUICK = GibbsSettings(chains=2, warmup=60, draws=60, thin=1, max_extensions=0)
METADATA = ["name", "z", "z_hel", "z_err", "t_bmax", "mw_ebv", "ra", "dec", "sample"]


def plain_options(**given):
    """For light curves that need no correction. The model is the paper's unless one is named."""
    plain = {"preset": "paper", "k_correction": False, "milky_way": False, "error_floor": 0}
    return Nir(**plain | given)


def true_templates(options):
    return {k: from_table("mandel2009", k, b) for k, b in options.bands.items()}


def curves_of(rows):
    metadata = rows.reindex(columns=METADATA).groupby(rows["name"].map(identity).values).first()
    points = rows[["name", "mjd", "band", "mag", "mag_err"]].assign(dialect="table")
    return LightCurves(points, metadata)


def simulated(options, seed=1, **settings):
    """The sample, the true parameters, and each supernova's true distance."""
    made = simulate(Survey(bands=options.bands, **settings), seed)
    sample = for_training(ingest(curves_of(made.rows), options, None), options).sample
    mu = made.rows.groupby("name")["sim_mu"].first()[list(sample.names)].to_numpy()
    return sample, made.truth, mu


def toy_passbands():
    """A cooling spectrum with one moving feature, seen through sloping box filters."""
    phase, wavelength = np.arange(-20.0, 86), np.arange(1000.0, 25001, 10)
    t, w = phase[:, None], wavelength / 1e4
    flux = np.exp(-(((t - 2 * w) / 18) ** 2)) + 0.02
    flux = flux * w**-3 * np.where(w < 0.8, 1, w ** (t / 50) * (1 + 0.5 * np.sin(9 * w + t / 20)))
    edges = {"J_2MASS": (11000, 13600), "J_RC1": (11600, 13400), "H_2MASS": (15000, 18000)}
    edges |= {"Ks_2MASS": (20000, 23200), "Y_RC": (9600, 11000)}
    curves = {
        k: np.array([[a, a + 200, b - 200, b], [0, 0.7, 1, 0]]) for k, (a, b) in edges.items()
    }
    vega = np.array([np.arange(900.0, 40000, 5), (np.arange(900.0, 40000, 5) / 1e4) ** -3.5])
    return SpectralTemplate(phase, wavelength, flux, vega, curves)


def stan_problems():
    """One for each branch of the Stan model."""
    problems = []
    for given in ({}, {"hyperprior": "weak", "host_dust": True}, {"bands": {"H": {}, "Ks": {}}}):
        options = plain_options(**given)
        sample = simulated(options, n_supernovae=12, cadence=6)[0]
        problems.append(problem_of(model_of(sample, true_templates(options), options)))
    return problems
