"""This code's templates, light-curve fits and distances beside the paper's Tables 1, 2 and 4."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from candlewick.data.photometry.light_curves import identity
from candlewick.models.nir.curves.flirt import SHAPES, Flirt, fit_light_curves
from candlewick.models.nir.curves.templates import Template
from candlewick.models.nir.inputs import published
from candlewick.models.nir.inputs.sample import Points

EXAMPLES = ("2006X", "2006cp", "2005cf")  # of Figs. 6 to 8
_DISTANCES = {"mu_post": "mu", "mu_resub": "mu_resub", "mu_pred": "mu_pred"}  # theirs -> ours


def _rescaled_rms(flirt: Flirt, theirs: pd.Series) -> float:
    """What is left once the shapes are free. A FLIRT template's scale is only a convention."""
    phase, mag = theirs.index.to_numpy(float), theirs.to_numpy()
    points = Points(np.zeros(len(mag), int), phase, mag, np.full(len(mag), 0.01), 1)
    best = fit_light_curves(flirt, points, 1.0, np.array([[0.0, 1, 1, 1, 1]])).best[0]
    return float(np.std(mag - flirt(phase, best[1:])))


def templates_beside_paper(templates: Mapping[str, Template]) -> dict[str, float]:
    """The rms difference at Table 1's knots, for each band that was fitted over its range."""
    table, metrics = pd.read_csv(published.TABLES[1], index_col="phase"), {}
    for band, template in templates.items():
        if band in table and template.built_from:
            theirs = table[band].dropna()
            phase, knots = theirs.index.to_numpy(float), template.curve.knots
            if knots[0] <= phase[0] and phase[-1] <= knots[-1]:
                difference = (template.curve(phase) - theirs.to_numpy())[phase != 0]
                metrics[f"table1_rms_{band}"] = float(np.sqrt(np.mean(difference**2)))
                if template.kind == "flirt":
                    metrics[f"table1_rms_{band}_rescaled"] = _rescaled_rms(template.flirt, theirs)
    return metrics


def fits_beside_paper(supernovae: pd.DataFrame) -> pd.DataFrame:
    """A row for each parameter of each supernova of Table 2, if we have that band's data."""
    paper = published.supernovae()
    paper = paper.set_index(paper["name"].map(identity))
    pairs = [(band, f"{band}0", f"{band}0") for band in ("J", "H", "Ks")]
    pairs += [("J", f"{shape}_J", shape) for shape in SHAPES]
    rows = []
    for _, ours in supernovae[supernovae["name"].map(identity).isin(paper.index)].iterrows():
        theirs = paper.loc[identity(ours["name"])]
        group = "pairitel" if theirs["photometry_ref"] == published.PAIRITEL else "literature"
        for band, key, their_key in pairs:
            if key in ours and band in ours["bands"].split():
                found = ours[key], ours[f"{key}_err"], theirs[their_key], theirs[f"{their_key}_err"]
                rows.append([ours["name"], group, key, *found])
    columns = ["name", "group", "parameter", "fitted", "fitted_err", "published", "published_err"]
    table = pd.DataFrame(rows, columns=columns)
    return table.assign(difference=table["fitted"] - table["published"])


def median_differences(fits: pd.DataFrame) -> dict[str, float]:
    sizes = fits["difference"].abs().groupby([fits["group"], fits["parameter"]]).median()
    return {f"{group}_{parameter}": size for (group, parameter), size in sizes.items()}


def example_errors(supernovae: pd.DataFrame) -> dict[str, float]:
    """The error of the late time scale, which is what Figs. 6 to 8 contrast."""
    if "beta_J_err" not in supernovae:
        return {}
    errors = dict(zip(supernovae["name"].map(identity), supernovae["beta_J_err"], strict=True))
    return {name: errors[identity(name)] for name in EXAMPLES if identity(name) in errors}


def distances_beside_paper(supernovae: pd.DataFrame) -> dict[str, float]:
    """The median size of the difference from each of Table 4's estimates that we have too."""
    ours, paper = (
        rows.set_index(rows["name"].map(identity)) for rows in (supernovae, published.supernovae())
    )
    sizes = {key: (ours[own] - paper[key]).dropna().abs() for key, own in _DISTANCES.items()}
    return {key: float(size.median()) for key, size in sizes.items() if len(size)}
