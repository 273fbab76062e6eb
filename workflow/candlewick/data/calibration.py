"""A catalogue's systematics, from how its surveys' average supernova responds to each.

Responses are a table with a row for each survey, redshift and parameter of the fit, and a column
for each systematic. `photometry/salt/templates.py` makes them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from candlewick import cosmology
from candlewick.core.files import PathLike
from candlewick.data import columns, flows, surveys
from candlewick.data.formats import values
from candlewick.data.options import EVERY_SAMPLE
from candlewick.data.table import VELOCITIES, Table
from candlewick.errors import InputError, count, some

KEYS, PARAMETERS = ["survey", "z", "parameter"], ("mb", "x1", "c")
UNIT = 1e-6  # of the numbers in a stored table
OF_DUST = ["mw_ebv", "mw_law"]  # whose responses are for E(B-V) = 1
GROUP = "Calibration"
GROUPS = {GROUP: ["zero_point:*", "wavelength:*"], "Milky Way dust": OF_DUST}  # of the budget
TYPICAL_DUST = 0.03
# The redshifts' shared error, as DES takes it, and a round figure for the fractional error of the
# amplitude of a correction for flows.
REDSHIFT_ERROR, FLOW_ERROR = 4e-5, 0.1


@dataclass(frozen=True)
class Responses:
    own: pd.DataFrame  # of the surveys whose filters the user gave
    released: pd.DataFrame

    @classmethod
    def read(cls, path: PathLike | None) -> "Responses":
        """With those of a release, if there is one."""
        none = pd.DataFrame(columns=KEYS).set_index(KEYS)
        return cls(none, pd.read_csv(path, comment="#", index_col=KEYS) * UNIT if path else none)

    def added_to(self, table: Table, labels: pd.DataFrame, path: object) -> Table:
        """Before its rows are merged. `labels` are what `labels_of` gives for them."""
        rows, remarks = table.rows, []
        shifts = self._of_surveys(labels, table["z_hel"], path)
        dust = _column(rows, "mw_ebv", path).where(lambda ebv: ebv >= 0)
        if unknown := int(dust.isna().sum()):
            rest = count(unknown, "row")
            remarks.append(f"the systematics take mw_ebv as {TYPICAL_DUST} in {rest} with none")
        for name in OF_DUST:
            shifts[name] *= dust.fillna(TYPICAL_DUST).to_numpy()
        shifts |= _of_velocities(table, path)
        # One that the dataset's own table of systematics has must not count twice.
        new = {k: v for k, v in shifts.items() if v.any() and k not in table.systematics}
        before = [] if table.derivatives is None else [table.derivatives]
        groups = dict(table.systematic_groups)  # the user's own come first
        groups |= {name: [*groups.get(name, ()), *ours] for name, ours in GROUPS.items()}
        return replace(
            table.remarking(*remarks),
            derivatives=np.dstack([*before, *new.values()]),
            systematics=(*table.systematics, *new),
            systematic_groups=groups,
        )

    def _of_surveys(
        self, labels: pd.DataFrame, z: np.ndarray, path: object
    ) -> dict[str, np.ndarray]:
        """Each systematic's shifts, as (parameter, row)."""
        names = self.released.columns.union(self.own.columns, sort=False)
        shifts = {name: np.zeros((len(PARAMETERS), len(z))) for name in names}
        left = np.ones(len(z), bool)
        for part in (self.own, self.released):
            survey_of = matched(labels, part.index.unique("survey"))
            for survey, own in part.groupby("survey"):
                if not (rows := left & (survey_of == survey).to_numpy()).any():
                    continue
                nodes = own.index.unique("z").to_numpy()
                if (beyond := z[rows].max()) > nodes[-1] and part is self.released:
                    raise InputError(
                        f"{path}: the release's calibration of {survey} ends at z = "
                        f"{nodes[-1]:.2f}, not {beyond:.2f}. Give its filters under `calibration`."
                    )
                for name, column in own.items():
                    by_node = column.to_numpy().reshape(len(nodes), -1).T
                    shifts[name][:, rows] = [np.interp(z[rows], nodes, one) for one in by_node]
                left &= ~rows
        if left.any():
            known = [*self.own.index.unique("survey"), *self.released.index.unique("survey")]
            raise InputError(
                f"{path}: the calibration of the sample {some(labels['own'][left].unique())} is "
                f"not known. Give its filters under `calibration`, which has {some(known, 30)}."
            )
        return shifts


def labels_of(
    rows: pd.DataFrame, found: Mapping[str, str], groups: Mapping[str, list[str]], path: object
) -> pd.DataFrame:
    """What may name each raw row's survey, in order: its sample, that's group, and SNANA's number.

    `rows` have the file's other columns too, and `found` says which were read as ours.
    """
    names = surveys.names_in(found)
    own, group = (surveys.name_samples(rows, one, names, path)[0]["sample"] for one in ({}, groups))
    labels = pd.DataFrame({"own": own, "group": group})
    if name := columns_in(list(rows), path).get("survey"):
        given = rows[name].map(str).str.removesuffix(".0")
        labels["survey"] = given.replace(surveys.NAMES)
    return labels.assign(any=EVERY_SAMPLE)


def matched(labels: pd.DataFrame, known: Collection[str]) -> pd.Series:
    """Each row's first label that is among the `known`, which may be SNANA's numbers; or NaN."""
    called = {surveys.NAMES.get(one, one): one for one in known} | {one: one for one in known}
    found = labels.apply(lambda column: column.map(called).astype(object))
    return found.bfill(axis=1).iloc[:, 0]


def columns_in(names: Sequence[str], path: object) -> dict[str, str]:
    """The further columns that the systematics depend on, by our names for them."""
    return columns.find(names, ["survey", "mw_ebv", "vpec"], {}, path, {"survey": ["idsurvey"]})[0]


def _column(rows: pd.DataFrame, ours: str, path: object) -> pd.Series:
    name = columns_in(list(rows), path).get(ours)
    return values.lenient(rows[name], ours) if name else pd.Series(np.nan, rows.index)


def _of_velocities(table: Table, path: object) -> dict[str, np.ndarray]:
    """Errors of redshift, as the changes of mB that do the same."""
    rows, z = table.rows, table["z"]
    slope = np.outer([1, 0, 0], np.sqrt(cosmology.external_variance(z, 1, 0, 0)))
    flow = _column(rows, "vpec", path).fillna(0).to_numpy() / cosmology.SPEED_OF_LIGHT
    flow *= flows.is_corrected(table, np.arange(len(z))).any()
    return {
        f"{VELOCITIES}: shared redshift": slope * REDSHIFT_ERROR,
        f"{VELOCITIES}: flow correction": slope * FLOW_ERROR * flow * (1 + z),
    }
