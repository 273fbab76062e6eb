"""Shortcuts for the tests of BEAMS."""

import tempfile
from pathlib import Path

import numpy as np
from builders import distance_rows

from candlewick.data.load import load_simulation
from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.models.beams import simulate
from candlewick.models.beams.options import Beams, Survey, Toy
from candlewick.models.beams.prepare import prepare

TOY = {
    "distances": "constant",
    "probabilities": "given",
    "populations": {"non_ia": {"offset": "constant"}},
    "catch_all": False,
    "sigma_ia": 0,
    "peculiar_velocity": 0,
}
THREE = {
    "ibc": {"probability": "p_ibc", "offset": "linear"},
    "ii": {"offset": "pade", "tied": False},
}


def loaded(simulation):
    with tempfile.TemporaryDirectory() as folder:
        simulation.write(Path(folder, "made"))
        return load_simulation(Path(folder, "made"), None)


def toy(seed=1, **settings):
    return loaded(simulate.toy(Toy(**settings), seed))


def survey(seed=1, **settings):
    return loaded(simulate.survey(Survey(**settings), seed))


def small_rows():
    """Six objects: a certain Ia, a certain contaminant, a confirmed Ia and three between."""
    rows = distance_rows(6)
    rows["mu"] += [0, 1.2, 0, 0.4, 0, -0.3]
    p_ia = np.array([1, 0, 0.8, 0.5, 0.9, 0.3])
    extra = {"p_ia_err": 0.2, "p_ibc": 0.3 * (1 - p_ia), "p_other": p_ia[::-1], "z_err": 0.002}
    return rows.assign(p_ia=p_ia, spectroscopic=[0, 0, 1, 0, 0, 0], **extra)


def fitted(load_model, table, method="laplace", draws=300, **options):
    problem = prepare(table, Beams(**options))
    return fit(load_model, problem, Sampler(method=method, chains=2, draws=draws), seed=1)
