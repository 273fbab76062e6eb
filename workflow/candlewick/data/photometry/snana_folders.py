"""The files that go with a folder of SNANA light curves: its .LIST and its .IGNORE."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from candlewick.data.formats import sheet
from candlewick.data.options import LightCurveFiles
from candlewick.data.photometry import snana_fits
from candlewick.data.photometry.curve_columns import SET_ASIDE, LightCurves, as_mjd, identity
from candlewick.errors import InputError

_NOT_LIGHT_CURVES = (".LIST", ".IGNORE", ".README", ".DUMP")
_SAME_TIME = 0.002  # days


@dataclass(frozen=True)
class Listing:
    curves: tuple[Path, ...]
    ignores: tuple[Path, ...]
    others: tuple[Path, ...]  # the lists and the PHOT files, which are read too

    def every_file(self) -> list[str]:
        return [str(path) for path in (*self.curves, *self.ignores, *self.others)]


def _words(path: Path) -> list[tuple[int, list[str]]]:
    lines = enumerate(sheet.read_text(path).splitlines(), 1)
    return [(n, words) for n, line in lines if (words := line.partition("#")[0].split())]


def _listed(path: Path) -> list[Path]:
    found = []
    for number, words in _words(path):
        for word in words:
            offers = (path.parent / word, path.parent / f"{word}.gz")
            if not (present := [offer for offer in offers if offer.is_file()]):
                raise InputError(f"{path}, line {number}: there is no {word}. Add it, or a #.")
            found.append(present[0])
    return found


def listing(given: str | list[str]) -> Listing:
    """Where a .LIST is among the files of a folder, only those that it names are light curves."""
    paths = [Path(path) for path in LightCurveFiles(light_curves=given).paths()]
    lists = [path for path in paths if path.suffix == ".LIST"]
    governed = {path.parent for path in lists}
    loose = [
        path
        for path in paths
        if path.parent not in governed
        and path.suffix not in _NOT_LIGHT_CURVES
        and not snana_fits.is_phot(path)
    ]
    curves = tuple(dict.fromkeys([*(one for path in lists for one in _listed(path)), *loose]))
    folders = dict.fromkeys(path.parent for path in curves)
    ignores = tuple(one for folder in folders for one in sorted(folder.glob("*.IGNORE")))
    photometry = [snana_fits.phot_file(path) for path in curves if snana_fits.is_head(path)]
    return Listing(curves, ignores, (*lists, *photometry))


def ignored_epochs(paths: tuple[Path, ...]) -> pd.DataFrame:
    """From lines of `IGNORE: name mjd band`. A time matches to the digits that it is given with."""
    rows = []
    for path in paths:
        for number, words in _words(path):
            if words[0] != "IGNORE:":
                continue
            try:
                name, time, band = words[1:4]
                reach = max(_SAME_TIME, 0.5001 * 10.0 ** -len(time.partition(".")[2]))
                rows.append((identity(name), band, as_mjd(float(time)), reach))
            except ValueError:
                raise InputError(f"{path}, line {number}: give a name, MJD and band.") from None
    return pd.DataFrame(rows, columns=["identity", "band", "time", "reach"])


def without(curves: LightCurves, epochs: pd.DataFrame) -> LightCurves:
    """Sets those epochs aside."""
    if epochs.empty:
        return curves
    points = curves.points.reset_index(drop=True)
    keyed = points[["mjd"]].assign(band=points["label"], identity=points["name"].map(identity))
    pairs = keyed.reset_index().merge(epochs, on=["identity", "band"])
    hit = points.index.isin(pairs["index"][np.abs(pairs["mjd"] - pairs["time"]) <= pairs["reach"]])
    aside = points[hit].assign(reason="listed in an IGNORE file")[list(SET_ASIDE)]
    return replace(curves, points=points[~hit], set_aside=pd.concat([curves.set_aside, aside]))
