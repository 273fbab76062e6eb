"""The J light curves, and the table of peak magnitudes, of Dhawan et al. (2018)."""

from pathlib import Path

import pandas as pd

from candlewick.data.formats.sheet import read_text
from candlewick.photometry.light_curves import POINTS, combine, identity
from candlewick.photometry.readers import curve_files

_J_PER_EBV = 0.81  # their Galactic A_J over E(B-V)
_DEREDDENED = ("ptf10mwb", "ptf10ufj")
# Our name -> its position in each table, whose header line does not split like its rows.
_CALIBRATORS = {"J0": 1, "J0_err": 2, "calibrator_mu": 3, "calibrator_mu_err": 4}
_CALIBRATORS |= {"dm15": 8, "a_j": 12}
# Of their four redshifts, they fit that of the host or its cluster, with no flow model.
_HUBBLE_FLOW = {"z": 4, "z_err": 5, "J0": 7, "J0_err": 8, "dm15": 10, "a_j": 14}


def _table(path: Path, positions: dict[str, int]) -> pd.DataFrame:
    lines = (line.partition("#")[0].split() for line in read_text(path).splitlines())
    rows = [
        {"name": cells[0], **{key: float(cells[at]) for key, at in positions.items()}}
        for cells in lines
        if cells
    ]
    return pd.DataFrame(rows, [identity(str(row["name"])) for row in rows])


def supernovae(folder: Path) -> pd.DataFrame:
    """Both tables, a row a supernova. `J0` is their peak in J, which is not at B maximum."""
    near = _table(folder / "calibrators.dat", _CALIBRATORS)
    rows = pd.concat([_table(folder / "hubbleflow.dat", _HUBBLE_FLOW), near])
    return rows.assign(mw_ebv=(rows.pop("a_j") / _J_PER_EBV).round(4))


def photometry(folder: Path, rows: pd.DataFrame) -> pd.DataFrame:
    """The long table of the supernovae in `rows`. Each file has a time origin of its own."""
    curves = combine(list(map(curve_files.read, sorted(folder.rglob("*_lcs/**/*.dat")))))
    points = curves.points[list(POINTS)]
    points = points.set_axis(points["name"].map(identity))
    known = rows.drop(columns=["name", "J0", "J0_err", "dm15"]).join(curves.metadata["z_hel"])
    table = points.join(known, how="inner")
    # Their files call every filter J. Which one it is matters little once it is K-corrected.
    done = {"k_corrected": 1, "dereddened": table.index.isin(_DEREDDENED).astype(int)}
    return table.assign(band="J_2MASS", **done).reset_index(drop=True)
