"""Results in the forms that other cosmology tools read: GetDist and Cobaya."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.cosmology import BOUNDS
from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text, symbols
from candlewick.reporting.marks import COLUMNS, of_fit, on_rows

if TYPE_CHECKING:
    from candlewick.models.method import Fitted, TableMethod

LARGEST_MATRIX = 4000  # supernovae, whose covariance takes 64 MB


def write(method: "TableMethod[Any]", fitted: "Fitted[Any]", folder: files.PathLike) -> None:
    """The whole of `export/`: the chains, and whatever the model adds."""
    marks = of_fit(fitted.table, fitted.posterior, method.uses_covariance)
    with files.atomic(folder) as scratch:
        scratch.mkdir()
        for mark in marks:
            note(f"Every file in this folder: {mark}.", scratch)
        getdist(fitted.posterior, scratch, marks)
        method.export(fitted, scratch)


def getdist(posterior: Posterior, folder: Path, marks: Sequence[str] = ()) -> None:
    """Chains under the root `folder/chain`."""
    scalars, noted = posterior.scalars(), "; ".join(marks)
    names: list[str] = []
    for name in scalars:
        plain = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")
        names.append(f"{plain}_{len(names)}" if plain in names else plain)
    minus_log = -posterior.statistics["lp"]
    table = np.stack([np.ones_like(minus_log), minus_log, *scalars.values()], axis=-1)
    for number, rows in enumerate(table, 1):
        np.savetxt(folder / f"chain_{number}.txt", rows, fmt="%.9g", header=noted)
    if marks:  # GetDist shows this label in its legends
        files.write_text(folder / "chain.properties.ini", f"label = {noted}\n")
    lines = [f"{name}\t{symbols.tex(own)}\n" for name, own in zip(names, scalars, strict=True)]
    files.write_text(folder / "chain.paramnames", "".join(lines))
    ranges = [f"{k} {low} {high}\n" for k, (low, high) in BOUNDS.items() if k in names]
    files.write_text(folder / "chain.ranges", "".join(ranges))


def cobaya(
    z: np.ndarray, mu: np.ndarray, covariance: np.ndarray, folder: Path, marks: Sequence[str] = ()
) -> None:
    """Distances for Cobaya's `sn.union3`, with `folder` as its `path`.

    The same two files are a distance table and its covariance for `model: chi2`.
    """
    errors = np.sqrt(np.diag(covariance))
    rows = [
        f"bin{i} {one:.9g} {one:.9g} {modulus:.9g} {modulus:.9g} {error:.9g}{' 1' * len(marks)}\n"
        for i, (one, modulus, error) in enumerate(zip(z, mu, errors, strict=True), 1)
    ]
    header = " ".join(["#name zcmb zhel mb mu mu_err", *(COLUMNS[mark] for mark in marks)])
    files.write_text(folder / "distances.txt", "".join([header, "\n", *rows]))
    np.savetxt(folder / "covariance.txt", covariance.ravel(), header=str(len(z)), comments="")
    settings = "name = candlewick\ndata_file = distances.txt\nmag_covmat_file = covariance.txt\n"
    files.write_text(
        folder / "distances.dataset", "".join(f"# {one}\n" for one in marks) + settings
    )


def hubble_diagram(
    rows: pd.DataFrame, modes: np.ndarray, folder: Path, marks: Sequence[str] = ()
) -> None:
    """A distance table whose covariance is diag(mu_err ** 2) + modes @ modes.T.

    That matrix is written out too, for `model: chi2`, unless it is very large.
    """
    from astropy.io import fits  # slow to import

    named = {f"mode_{number}": mode.round(6) for number, mode in enumerate(modes.T, 1)}
    csv_text.write(on_rows(rows, marks).assign(**named), folder / "hubble_diagram.csv")
    if len(rows) <= LARGEST_MATRIX:
        covariance = np.diag(rows["mu_err"] ** 2) + modes @ modes.T
        header = fits.Header([("COMMENT", mark) for mark in marks])
        fits.writeto(folder / "hubble_covariance.fits", covariance.astype(np.float32), header)


def note(text: str, folder: Path) -> None:
    """Add a line to the folder's README.txt."""
    with (folder / "README.txt").open("a", encoding="utf-8") as stream:
        print(text, file=stream)
