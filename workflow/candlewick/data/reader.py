"""Reading a file into validated rows with our column names, before any cut or merge."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data import columns, conventions
from candlewick.data.columns import PEAK_DATES, Kind
from candlewick.data.formats import sheet, typed_tables, values
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import Layout
from candlewick.data.plausible import Doubt
from candlewick.errors import InputError, count, some

X0_ZERO_POINT = 10.635  # SNANA's mB = 10.635 - 2.5 log10(x0); M_B absorbs other conventions
MEASURED = ("mb", "x0", "x1", "c", "mu")
_SUMMARIES = ("total", "totals", "sum", "mean", "average", "median")
_CLASSIFIER = re.compile("prob(?!.*(beams|fit|chi2)).*")  # not a posterior, nor a goodness of fit
_NOT_OF_TYPES = ("_mass", *columns.HOSTS)
_UNFLAGGED = (*values.BLANKS, "0", "false", "no")


@dataclass(frozen=True)
class Reading:
    kind: Kind
    rows: pd.DataFrame  # indexed by line number
    remarks: tuple[str, ...] = ()
    # Line -> why the file itself rules that row out.
    unusable: pd.Series = field(default_factory=lambda: pd.Series(dtype=object))
    others: pd.DataFrame = field(default_factory=pd.DataFrame)  # the file's other columns
    header: tuple[str, ...] = ()
    found: Mapping[str, str] = field(default_factory=dict)  # what a column is read as -> its name
    renamed: Mapping[str, str] = field(default_factory=dict)  # the file's name -> that in a table
    doubts: tuple[Doubt, ...] = ()
    z_err_holds_velocity: bool = False


def read(
    path: PathLike | Sheet,
    kind: Kind | None = None,
    layout: Layout | None = None,
    *,
    has_covariance: bool = False,
) -> Reading:
    """Every row of `path`. Distances that have a covariance need no mu_err."""
    cells = sheet.read(path, layout)
    kind, layout, opening = _kind(cells, kind, layout or Layout())
    spared = ("mu_err",) if has_covariance and kind == "distances" else ()
    found, remarks = _match(cells, kind, layout, spared)
    rows, unfitted = _typed(cells, found, kind, spared)
    doubts: list[Doubt] = []
    rows = conventions.in_cmb_frame(rows, cells, found, remarks, doubts)
    upper = conventions.other_errors(found, cells.names)
    for ours, other in upper.items():
        rows[ours] = (rows[ours] + _column(cells, ours, other).fillna(rows[ours])) / 2
        remarks.append(f"{ours} is the mean of the asymmetric errors {found[ours]} and {other}")
    if "name" not in found:
        remarks.append(
            "the rows have no names, so they are numbered; set columns.name to name them"
        )

    rare = [*columns.LADDER, *columns.HOSTS, *columns.PER_REDSHIFT, *columns.numbered(rows)]
    for name in rows.columns.drop(rare, errors="ignore"):
        if unknown := int(rows[name][~unfitted].isna().sum()):
            remarks.append(f"{name} is unknown in {count(unknown, 'row')}")
    for ours, source in _conversions(found).items():
        rows[ours] = _from_amplitude(rows, source)
        remarks.append(f"{ours} is converted from {found[source]}")
    if kind == "salt2" and "p_low_mass" in rows and "p_high_mass" not in rows:
        rows["p_high_mass"] = 1 - rows["p_low_mass"]
        remarks.append(f"p_high_mass is 1 - {found['p_low_mass']}")
    if repeated := list(rows["name"][rows["name"].duplicated()].unique()):
        remarks.append(f"{count(len(repeated), 'name')} in more than one row: {some(repeated)}")
    unusable = _unusable(rows, unfitted, cells.path, remarks)

    doubts += conventions.photometric_redshifts(cells, found)
    if "p_ia" not in layout.columns and kind != "events":
        doubts += _classifiers(cells, found)
    if cells.keys:
        remarks.append(f"header keys that are not used: {', '.join(cells.keys)}")

    rows = rows.assign(**{name: np.nan for name in spared if name not in rows})
    rows = rows[[name for name in columns.of_kind(kind, rows) if name in rows]]
    others, renamed = _others(cells, {ours: found[ours] for ours in rows if ours in found})
    found |= {f"{ours} upper": other for ours, other in upper.items()}
    if repeated and kind == "salt2":
        found |= columns.find(cells.names, ["t_bmax"], {}, cells.path, {"t_bmax": PEAK_DATES})[0]
    return Reading(
        kind,
        rows,
        (*cells.remarks, *opening, *remarks),
        unusable,
        others,
        header=tuple(cells.names),
        found=found,
        renamed=renamed,
        doubts=tuple(doubts),
        z_err_holds_velocity=conventions.errors_hold_velocities(cells, found),
    )


def _others(cells: Sheet, found: Mapping[str, str]) -> tuple[pd.DataFrame, dict[str, str]]:
    """The file's other columns, and the name in a table of each column that changes its name.

    The column of a label stays too, for a cut on a number such as IDSURVEY.
    """
    renamed = {theirs: ours for ours, theirs in found.items() if ours not in columns.LABELS}
    others = cells.others(renamed)
    copies = [name for name in others.select_dtypes(exclude="number") if found.get(name) == name]
    others = others.drop(columns=copies)
    renamed |= {name: f"file_{name}" for name in others if columns.is_ours(name)}
    return others.rename(columns=renamed), {k: ours for k, ours in renamed.items() if k != ours}


def _kind(cells: Sheet, kind: Kind | None, layout: Layout) -> tuple[Kind, Layout, list[str]]:
    """The kind of table, and the layout with the columns that the table's form implies."""
    frames = conventions.implied_redshifts(cells, layout.columns)
    layout = layout.model_copy(update={"columns": frames | layout.columns})
    implied = (
        {} if "mu" in layout.columns or kind == "events" else conventions.distances_in_mb(cells)
    )
    if not implied:
        return kind or columns.guess_kind(cells.names, layout.columns, cells.path), layout, []
    reason = (
        f"it has no stretch or colour, so {implied['mu']} is taken as a distance plus a constant"
    )
    if kind == "salt2":
        raise InputError(f"{cells.path}: holds no SALT2 fits: {reason}. Use the model chi2.")
    layout = layout.model_copy(update={"columns": implied | layout.columns})
    return "distances", layout, [f"the table is in CosmoMC's lcparam form: {reason}"]


def _classifiers(cells: Sheet, found: Mapping[str, str]) -> Iterator[Doubt]:
    """A column that may be a classifier's, in a table that has no probabilities otherwise."""
    if columns.probabilities(name for name in found if not name.endswith(_NOT_OF_TYPES)):
        return
    others = [name for name in cells.names if not _CLASSIFIER.fullmatch(name.lower())]
    for name, column in cells.others(others).items():
        numbers = values.lenient(column, "p_ia")
        if numbers.dropna().between(0, 1).all() and numbers.min() < 0.5:
            text = (
                f"{name} may be a classifier's probability of a Ia; if so, set columns.p_ia to it"
            )
            yield Doubt("types", text)


def _match(
    cells: Sheet, kind: Kind, layout: Layout, spared: Collection[str]
) -> tuple[dict[str, str], list[str]]:
    """The columns that are used, and remarks on their choice."""
    found, remarks = columns.match(cells.names, kind, layout.columns, cells.path)
    if lacking := [name for name in columns.lacking(found, kind) if name not in spared]:
        raise InputError(
            f"{cells.path}: {columns.KIND_NAMES[kind]} needs the column {', '.join(lacking)}. The "
            f"header has {some(cells.names, 60)}. Rename a column, or set columns.{lacking[0]} to "
            "its name."
        )
    # JLA's dz is signed, though other files in its form use that name for an error.
    is_dz = columns.key(found.get("z_err", "")) == "dz" and "z_err" not in layout.columns
    if is_dz and (values.parse(cells.numeric(found["z_err"]), "z_err", cells.path) < 0).any():
        remarks.append(f"{found.pop('z_err')} has negative values, so it is not read as z_err")
    conversions = _conversions(found)
    if conversions and "x0" not in found:
        raise InputError(
            f"{cells.path}: {found[next(iter(conversions.values()))]} is a covariance with x0, "
            "which the file lacks. Add x0, or give cov_mb_x1 and cov_mb_c."
        )
    unused = set(columns.AMPLITUDE) - {*conversions.values(), *(["x0"] if conversions else [])}
    found = {ours: theirs for ours, theirs in found.items() if ours not in unused}
    if renamed := [f"{ours} = {theirs}" for ours, theirs in found.items() if ours != theirs]:
        remarks.insert(0, f"columns: {', '.join(renamed)}")
    return found, remarks


def _typed(
    cells: Sheet, found: Mapping[str, str], kind: Kind, spared: Collection[str]
) -> tuple[pd.DataFrame, pd.Series]:
    """The rows, and which of them have no fit. A `spared` error may be 0 or unknown."""
    path = cells.path
    if "name" in found:
        last = cells.text(found["name"]).tail(1)
        summary = last.str.lower().str.rstrip(":").isin(_SUMMARIES)
        values.refuse(summary, last, path, "remove this row, which is no supernova")
    rows = pd.DataFrame({ours: _column(cells, ours, theirs) for ours, theirs in found.items()})
    if "name" not in found:
        rows.insert(0, "name", np.arange(1, len(rows) + 1).astype(str))

    # Releases list a failed fit with no values at all, or with a parameter of 0 ± 0.
    pairs = [[name, f"{name}_err"] for name in MEASURED if {name, f"{name}_err"} <= found.keys()]
    unfitted = pd.Series(bool(pairs), rows.index)
    for pair in pairs:
        unfitted &= rows[pair].isna().all(axis=1)
    for pair in pairs:
        unfitted |= (rows[pair] == 0).all(axis=1)

    # A simulation lists even the events for which it made no light curve.
    required = ("z",) if kind == "events" else (*columns.REQUIRED[kind], "x0", "x0_err")
    for ours, theirs in found.items():
        if ours not in columns.LABELS:
            checked = rows[ours][~unfitted] if ours.removesuffix("_err") in MEASURED else rows[ours]
            checked = checked[checked.fillna(0) != 0] if ours in spared else checked
            for bad, cure in values.faults(checked, ours, ours in required):
                cure += ", unless `covariance` names a matrix" * (ours == "mu_err" and not spared)
                values.refuse(bad, cells.numeric(theirs), path, cure)
    return rows, unfitted


def _column(cells: Sheet, ours: str, theirs: str) -> pd.Series:
    if ours in columns.LABELS:
        return _labels(cells.text(theirs), ours, cells.path)
    return values.parse(cells.numeric(theirs), ours, cells.path)


def _labels(text: pd.Series, ours: str, path: str) -> pd.Series:
    if ours == "failed_cut":
        return text.mask(text.str.lower().isin(_UNFLAGGED), "").astype(str)
    return values.labels(text, ours, path)


def checked(column: pd.Series, kind: Kind, path: str) -> pd.Series:
    """One of our columns, as a user has set it in memory, through the checks of a file's."""
    ours, cells = str(column.name), typed_tables.cells_of_series(column)
    if ours in columns.LABELS:
        return _labels(cells, ours, path)
    return values.numbers(cells, ours, path, ours in columns.REQUIRED[kind])


def _unusable(
    rows: pd.DataFrame, unfitted: pd.Series, path: PathLike, remarks: list[str]
) -> pd.Series:
    reasons = pd.Series("", rows.index, dtype=object).mask(unfitted, "no fit")
    if names := list(rows["name"][unfitted]):
        remarks.append(
            f"a fit leaves out {count(len(names), 'row')} with no values, or with a "
            f"value of 0 and no error: {some(names)}"
        )
    if "failed_cut" in rows:
        flagged = (rows["failed_cut"] != "") & ~unfitted
        reasons = reasons.mask(flagged, "flagged " + rows["failed_cut"])
        remarks.append(f"a fit leaves out {count(flagged.sum(), 'row')} flagged in failed_cut")
    if (reasons != "").all():
        raise InputError(
            f"{path}: every row lacks a fit or is flagged. Give values with errors above zero."
        )
    return reasons[reasons != ""]


def _conversions(found: Mapping[str, str]) -> dict[str, str]:
    """Our missing mB column -> the x0 column that it can be had from."""
    sources = {"mb": "x0", "mb_err": "x0_err", "cov_mb_x1": "cov_x0_x1", "cov_mb_c": "cov_x0_c"}
    return {ours: x0 for ours, x0 in sources.items() if ours not in found and x0 in found}


def _from_amplitude(rows: pd.DataFrame, source: str) -> pd.Series:
    x0 = rows["x0"].where(rows["x0"] > 0)  # a row with no fit may hold 0
    if source == "x0":
        return X0_ZERO_POINT - 2.5 * np.log10(x0)
    converted = rows[source] * -2.5 / (np.log(10) * x0)
    return -converted if source == "x0_err" else converted
