"""The tables of an analysis, as CSV and LaTeX, and how far they differ from the paper's."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import SPEED_OF_LIGHT
from candlewick.errors import InputError
from candlewick.models.nir.compilations import PAIRITEL, paper_supernovae
from candlewick.models.nir.flirt import SHAPES, Flirt, fit_light_curves
from candlewick.models.nir.model import ParameterLayout
from candlewick.models.nir.options import PAPER_TABLES
from candlewick.models.nir.sample import Points
from candlewick.models.nir.templates import Template
from candlewick.models.nir.trained import JUDGED, Predictor
from candlewick.photometry.light_curves import identity
from candlewick.reporting import density

_SHAPES = dict(zip(SHAPES, (r"d/\alpha", r"r/\beta", r"\alpha", r"\beta"), strict=True))


def symbol(name: str) -> str:
    """For a band (Ks), its peak (Ks0), its absolute magnitude (MKs) or a shape (alpha_J)."""
    shape, _, band = name.rpartition("_")
    if shape:
        return _SHAPES[shape] if band == "J" else f"({_SHAPES[shape]})_{{{symbol(band)}}}"
    if name.startswith("M") and len(name) > 1:
        return f"M_{{{symbol(name[1:])}}}"
    if name.endswith("0"):
        return "K_{s0}" if name == "Ks0" else f"{name[:-1]}_0"
    return "K_s" if name == "Ks" else name


_ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
    # Quotes would curl. LaTeX's default fonts have a straight double one only in typewriter.
    **{"'": r"\textquotesingle{}", "`": r"\textasciigrave{}", '"': r"\texttt{\char34}"},
}
_DISTANCES = {
    "cz": r"$cz$",
    "cz_err": r"$cz_\mathrm{err}$",
    "mu_z": r"$\mu|z$",
    "mu_z_err": r"$\sigma_\mu|z$",
    "mu": r"$\mu_\mathrm{post}$",
    "mu_err": r"$\sigma_\mathrm{post}$",
    "mu_resub": r"$\mu_\mathrm{resub}$",
    "mu_resub_err": r"$\sigma_\mathrm{resub}$",
    "mu_pred": r"$\bar\mu_\mathrm{pred}$",
    "s_pred": r"$s_\mathrm{pred}$",
    "sigma_pred": r"$\sigma_\mathrm{pred}$",
}


def mode(draws: np.ndarray) -> float:
    (grid,), height = density.reflected([draws], bins=200)
    return float(grid[height.argmax()])


def population_table(predictor: Predictor) -> pd.DataFrame:
    """Table 3: means are expectations, and the rest are modes. `p_tail` is Eq. 30."""
    rows = []
    for name, draws in predictor.population.named(predictor.layout).items():
        estimate = draws.mean() if name.startswith("mean_") else mode(draws)
        tail = np.mean(draws * estimate < 0) if name.startswith("rho_") else np.nan
        rows.append([name, estimate, draws.std(), tail])
    return pd.DataFrame(rows, columns=["parameter", "estimate", "sd", "p_tail"])


def _text(given: str) -> str:
    escaped = "".join(_ESCAPES.get(mark, mark) for mark in given)
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)  # a pair would merge into one sign


def _number(value: float, digits: int = 2) -> str:
    return f"${round(value, digits) + 0.0:.{digits}f}$" if np.isfinite(value) else r"\ldots"


def _pair(value: float, bracketed: float) -> str:
    return f"{_number(value)} ({_number(bracketed)})"


def _tabular(header: Sequence[str], *blocks: Sequence[Sequence[str]]) -> str:
    lines = [rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}"]
    for block in ([header], *blocks):
        lines += [r"\hline", *(" & ".join(row) + r" \\" for row in block)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _population_latex(table: pd.DataFrame, layout: ParameterLayout) -> str:
    found, names = table.set_index("parameter"), layout.absolute

    def cell(name: str, bracketed: str) -> str:
        return _pair(found.at[name, "estimate"], found.at[name, bracketed])

    def correlation(i: int, j: int) -> str:
        return "$1.00$" if i == j else cell(f"rho_{names[min(i, j)]}_{names[max(i, j)]}", "p_tail")

    moments = [
        [rf"${sign}(\cdot)$", *(cell(f"{kind}_{name}", "sd") for name in names)]
        for kind, sign in (("mean", r"\mu"), ("sigma", r"\sigma"))
    ]
    matrix = [
        [rf"$\rho({symbol(name)}, \cdot)$", *(correlation(i, j) for j in range(len(names)))]
        for i, name in enumerate(names)
    ]
    for name, sign in (("tau_A", r"\tau_A"), ("f_outlier", r"f_\mathrm{outlier}")):
        if name in found.index:
            moments.append([f"${sign}$", cell(name, "sd"), *[""] * (len(names) - 1)])
    return _tabular(["", *(f"${symbol(name)}$" for name in names)], moments, matrix)


def as_table(templates: Mapping[str, Template]) -> pd.DataFrame:
    columns = {name: pd.Series(t.curve.values, t.curve.knots) for name, t in templates.items()}
    return pd.DataFrame(columns).sort_index().rename_axis("phase").reset_index()


def paper_tables(supernovae: pd.DataFrame, predictor: Predictor) -> dict[str, Any]:
    """Tables 1 to 4 and their LaTeX, by file name. There is no Table 1 without templates."""
    made, names = {}, predictor.layout.apparent
    if predictor.templates:
        table = as_table(predictor.templates)
        header = ["$T - T_0$", *(f"${symbol(b)} - {symbol(b + '0')}$" for b in table.columns[1:])]
        rows = [[f"${phase:g}$", *map(_number, rest)] for phase, *rest in table.to_numpy()]
        made["table1_templates"] = table, _tabular(header, rows)

    table = supernovae[["name", "t_bmax", *(n + end for n in names for end in ("", "_err"))]]
    header = ["SN", r"$T_{B\mathrm{max}}$", *(f"${symbol(name)}$" for name in names)]
    rows = [
        [_text(name), _number(date), *map(_pair, rest[::2], rest[1::2])]
        for name, date, *rest in table.to_numpy()
    ]
    made["table2_light_curves"] = table, _tabular(header, rows)

    table = population_table(predictor)
    made["table3_population"] = table, _population_latex(table, predictor.layout)

    velocities = {f"c{key}": supernovae[key] * SPEED_OF_LIGHT for key in ("z", "z_err")}
    table = supernovae.assign(**velocities)[["name", *_DISTANCES]]
    rows = [
        [_text(name), _number(cz, 0), _number(cz_err, 0), *map(_number, rest)]
        for name, cz, cz_err, *rest in table.to_numpy()
    ]
    made["table4_distances"] = table, _tabular(["SN", *_DISTANCES.values()], rows)
    return {f"{stem}.{end}": made[stem][i] for stem in made for i, end in enumerate(("csv", "tex"))}


EXAMPLES = ("2006X", "2006cp", "2005cf")  # of Figs. 6 to 8
_TABLE4 = {"mu_post": "mu", "mu_resub": "mu_resub", "mu_pred": "mu_pred"}  # theirs -> ours


def _rescaled_rms(flirt: Flirt, theirs: pd.Series) -> float:
    """What is left once the shapes are free. A FLIRT template's scale is only a convention."""
    phase, mag = theirs.index.to_numpy(float), theirs.to_numpy()
    points = Points(np.zeros(len(mag), int), phase, mag, np.full(len(mag), 0.01), 1)
    best = fit_light_curves(flirt, points, 1.0, np.array([[0.0, 1, 1, 1, 1]])).best[0]
    return float(np.std(mag - flirt(phase, best[1:])))


def templates_beside_paper(templates: Mapping[str, Template]) -> dict[str, float]:
    """The rms difference at Table 1's knots, for each band that was fitted over its range."""
    table, metrics = pd.read_csv(PAPER_TABLES[1], index_col="phase"), {}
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
    paper = paper_supernovae()
    pairs = [(band, f"{band}0", f"{band}0") for band in ("J", "H", "Ks")]
    pairs += [("J", f"{shape}_J", shape) for shape in SHAPES]
    rows = []
    for _, ours in supernovae[supernovae["name"].map(identity).isin(paper.index)].iterrows():
        theirs = paper.loc[identity(ours["name"])]
        group = "pairitel" if theirs["photometry_ref"] == PAIRITEL else "literature"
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
    ours, paper = supernovae.set_index(supernovae["name"].map(identity)), paper_supernovae()
    sizes = {key: (ours[own] - paper[key]).dropna().abs() for key, own in _TABLE4.items()}
    return {key: float(size.median()) for key, size in sizes.items() if len(size)}


OUTLIER = 0.5  # the p_outlier above which a supernova is listed


def outliers_among(supernovae: pd.DataFrame) -> pd.DataFrame:
    """Those that are more likely outliers than not, the most certain first."""
    found = supernovae[supernovae["p_outlier"] > OUTLIER]
    found = found.assign(residual=found["mu_resub"] - found["mu_z"])
    columns = ["name", "sample", "p_outlier", "residual", *JUDGED]
    return found[columns].sort_values("p_outlier", ascending=False)


def expected_precision(predictor: Predictor, observed: Sequence[str]) -> float:
    """The predictive sd of mu for a typical supernova with these parameters known exactly.

    See Sec. 4.3.4. It holds the uncertainty of the population too.
    Host dust counts by its mean and variance.
    """
    layout, population = predictor.layout, predictor.population
    if unknown := [name for name in observed if name not in layout.apparent]:
        raise InputError(f"{unknown[0]} is not an observable. Use {', '.join(layout.apparent)}.")
    slots = sorted({layout.apparent.index(name) for name in observed})
    grey = layout.grey[slots]
    if not grey.any():
        raise InputError(f"Shapes alone give no distance. Add a magnitude: {layout.apparent[0]}.")
    mean, covariance = population.mean, population.covariance
    if predictor.reddening is not None:
        dust = np.outer(population.tau, predictor.reddening)
        mean, covariance = mean + dust, covariance + dust[:, None] * dust[..., None]
    mean, covariance = mean[:, slots], covariance[:, slots][..., slots]
    weights = np.linalg.inv(covariance) @ grey
    variance = 1 / (weights @ grey)
    weights *= variance[:, None]  # a draw's estimate of mu is weights @ (phi - mean)
    wobble = weights - weights.mean(axis=0)
    from_slopes = np.einsum("di,ij,dj->d", wobble, covariance.mean(axis=0), wobble).mean()
    from_means = (weights * (mean - mean.mean(axis=0))).sum(axis=1).var()
    return float(np.sqrt(variance.mean() + from_slopes + from_means))


def precisions(predictor: Predictor, subsets: Iterable[Sequence[str]]) -> pd.DataFrame:
    rows = [(" ".join(subset), expected_precision(predictor, subset)) for subset in subsets]
    return pd.DataFrame(rows, columns=["observed", "mu_err"])


def precision_table(predictor: Predictor) -> pd.DataFrame:
    """Every set of peak magnitudes: alone, with the second rise rates, and with all shapes."""
    layout = predictor.layout
    subsets = [
        (*chosen, *shapes)
        for shapes in dict.fromkeys([(), layout.rises, layout.shapes])
        for size in range(1, len(layout.peaks) + 1)
        for chosen in combinations(layout.peaks, size)
    ]
    return precisions(predictor, subsets)
