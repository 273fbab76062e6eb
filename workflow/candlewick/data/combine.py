"""Joining tables into one raw table, which is then cut, edited and fitted like any other."""

import glob
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL
from candlewick.data import calibrators, columns, cuts, identity, load, surveys
from candlewick.data.columns import COVARIANCES, KIND_NAMES
from candlewick.data.options import Joining, Source
from candlewick.data.plausible import Doubt
from candlewick.data.raw_table import RawTable
from candlewick.data.table import PUBLISHED, Table
from candlewick.errors import InputError, count, some

NAME = "the combined table"
TAKEN_FROM = "taken_from"  # the column that names each row's table
FARTHEST = 0.3  # mag: no cosmology puts two tables' Hubble diagrams so far apart
_FILLED = ("z_hel", "z_err", *COVARIANCES, "p_high_mass")
# Names that mean something else in each table. `cw.salt` calls any survey "all".
_UNSHARED = re.compile(f"{PUBLISHED}:|(zero_point|wavelength):all:")
# What a model takes to hold for every row, and how a user makes two tables agree in it.
_CONVENTIONS = {
    "errors_include": (
        "the scatter that their errors hold",
        "Add what is lacking to the errors of one, and list it in that table's errors_include",
    ),
    "z_err_holds_velocity": (
        "whether z_err holds the velocities",
        "Set columns.z_err to an error without them, such as zHELERR",
    ),
    "selection_corrected": (
        "whether mb is corrected for selection already",
        "Take fits that are not corrected, such as those of pantheonplus in place of jla",
    ),
}


@dataclass(frozen=True)
class Part:
    """One of the tables, after its own cuts. Its repeat observations are not merged yet."""

    label: str
    raw: RawTable
    table: Table  # indexed by line
    supernova: pd.Series  # a number for each of those lines
    left_out: pd.Series  # line -> why

    @classmethod
    def of(
        cls, label: str, raw: RawTable, limits: load.Limits = None, with_calibrators: bool = False
    ) -> "Part":
        marked = raw
        if with_calibrators and _has_calibrators(raw):  # which its cuts on redshift then spare
            marked = replace(raw, rows=calibrators.mark(raw.rows, raw.path, raw.calibrators))
        table = load.passing(marked, cuts.parsed(limits))
        whole, supernova = load.merged(table, raw)
        whole.undoubted()
        return cls(label, raw, table, supernova, table.excluded.set_index("line")["failed_cut"])

    def clues(self) -> pd.DataFrame:
        found = identity.clues(self.table.rows)
        is_numbered = self.raw.cells is not None and "name" not in self.raw.found
        return found.assign(key=found["key"].mask(found["name"].str.isdecimal() & is_numbered))

    def after(self, first: "Part") -> "Part":
        """Without the supernovae that `first` has."""
        pairs = identity.matches(self.clues(), first.clues())
        theirs = first.table.rows["name"][pairs["other"]].set_axis(self.supernova[pairs["row"]])
        names = self.supernova.map(theirs.groupby(level=0).first()).dropna()
        kept = ~self.supernova.index.isin(names.index)
        if not kept.any():
            raise InputError(f"{self.label}: all its supernovae are in {first.label}. Remove it.")
        table = replace(self.table.take(np.flatnonzero(kept)), rows=self.table.rows[kept])
        if len(names):
            shared = count(theirs.index.nunique(), "supernova is", "supernovae are")
            table = table.remarking(f"{shared} taken from {first.label}: {some(names.unique())}")
        both = identity.keys(table.rows["name"]).isin(identity.keys(first.table.rows["name"]))
        if len(apart := table.rows["name"][both].unique()):
            table = table.remarking(f"{first.label} has other supernovae called {some(apart)}")
        reasons = pd.concat([self.left_out, f"in {first.label} as " + names.astype(str)])
        return replace(self, table=table, supernova=self.supernova[kept], left_out=reasons)

    def apart_from(self, taken: Sequence[str]) -> "Part":
        """With a name of its own for a sample that has none, or one that is `taken`."""
        own = self.table.rows["sample"].unique()
        names = {one: f"{one}_{self.label}" for one in own if one in taken}
        names |= {one: self.label for one in own if one == "all"}
        table = replace(self.table, rows=self.table.rows.replace({"sample": names}))
        remarks = (f"its sample {old} is now {new}" for old, new in names.items())
        return replace(self, table=table.remarking(*remarks))

    def rows(self) -> pd.DataFrame:
        """By line, as they were read. One that is left out has only its name."""
        rows = self.table.rows.drop(columns=[*_FILLED, "calibrator"], errors="ignore")
        rows = rows.join(self.raw.rows.filter(_FILLED)).assign(**{TAKEN_FROM: self.label})
        if "calibrator_mu" in rows and "is_calibrator" not in rows:
            rows["is_calibrator"] = rows["calibrator_mu"].notna().astype(float)
        return rows.reindex(self.raw.rows.index).assign(name=self.raw.rows["name"])

    def systematics(self) -> list[str]:
        return [f"{k} of {self.label}" if _UNSHARED.match(k) else k for k in self.table.systematics]


def _has_calibrators(raw: RawTable) -> bool:
    given = raw.rows.filter(["is_calibrator", "calibrator_mu"])
    return raw.calibrators is not None or bool((given.iloc[:, :1] > 0).any(axis=None))


def joined(given: Sequence[Part], keys: Joining) -> RawTable:
    """A supernova that is in several is taken from the first."""
    _check(given)
    parts: list[Part] = []
    for part in given:
        for earlier in parts:
            part = part.after(earlier)
        if "sample" in part.table.rows:
            part = part.apart_from([k for one in parts for k in one.table.rows.get("sample", ())])
        parts.append(part)

    kind, labels = parts[0].raw.kind, [part.label for part in parts]
    rows = pd.concat([part.rows() for part in parts], keys=labels)
    reasons = pd.concat([part.left_out for part in parts], keys=labels).reindex(rows.index)
    supernova = pd.concat([part.supernova for part in parts], keys=labels).reindex(rows.index)
    lines, tables = pd.RangeIndex(1, len(rows) + 1, name="row"), rows.index.get_level_values(0)
    rows, reasons, supernova = (one.set_axis(lines) for one in (rows, reasons, supernova))
    kept = reasons.isna().to_numpy()
    rows = rows.fillna({"flagged": 0.0, "discovery_band": surveys.REST_FRAME})
    ours = rows.filter([*columns.of_kind(kind, rows), "flagged", "discovery_band"])
    shared = _shared(parts, kept)
    numbers = supernova.groupby([tables, supernova], sort=False).ngroup()
    return RawTable(
        kind=kind,
        rows=ours,
        others=rows.drop(columns=ours.columns),
        unusable=(tables + ": " + reasons.astype(str))[~kept],
        remarks=tuple(_remarks(parts)),
        renamed={k: v for part in reversed(parts) for k, v in part.raw.renamed.items()},
        doubts=tuple(_on_zero_points(parts)),
        source=_source(parts, keys),
        paths={"file": NAME},
        inputs={f"{p.label}/{role}": one for p in parts for role, one in p.raw.inputs.items()},
        is_guessed=False,
        lines=lines,
        calibrators=next((p.raw.calibrators for p in parts if p.raw.calibrators is not None), None),
        joined=replace(shared, rows=numbers.to_frame("supernova")),
    )


def _check(parts: Sequence[Part]) -> None:
    """Refuse what one table cannot express."""
    first, *others = parts
    for part in others:
        both = f"{first.label} and {part.label}"
        if part.raw.kind != first.raw.kind:
            kinds = " and ".join(KIND_NAMES[one.raw.kind] for one in (first, part))
            raise InputError(f"{both} are {kinds}. Join tables of one `kind`.")
        for name, (what, cure) in _CONVENTIONS.items():
            ours, theirs = (np.unique(getattr(one.table, name)).tolist() for one in (first, part))
            if ours != theirs:
                raise InputError(f"{both} differ in {what}: {ours} against {theirs}. {cure}.")
    if len(listing := [part.label for part in parts if part.raw.calibrators is not None]) > 1:
        raise InputError(f"{some(listing)}: each has calibrator_distances. Give one of them all.")
    if first.raw.kind == "salt2":
        return
    if len(used := {name for part in parts for name in surveys.surfaces(part.table.rows)}) > 1:
        raise InputError(
            f"these distances come from different SALT surfaces ({some(sorted(used))}), and no "
            "model of distances fits an offset between them. Join their SALT fits instead. If you "
            "have put them on one scale, give them the same `surface`."
        )
    bare = [part for part in parts if part.table.covariance is None]
    for part in bare if len(bare) < len(parts) else ():
        if "calibrator_mu_err" in part.table.rows:
            raise InputError(
                f"{part.label}: a covariance is taken to hold the errors of calibrators, so "
                "calibrator_mu_err would be lost. Give this table a `covariance` with them in it."
            )


def _shared(parts: Sequence[Part], kept: np.ndarray) -> Table:
    """The errors that rows share, for every line. Systematics of one name are one."""
    names = pd.Index(dict.fromkeys(name for part in parts for name in part.systematics()))
    at, shifts = np.flatnonzero(kept), np.zeros((3, len(kept), len(names)))
    own = np.split(at, np.cumsum([len(part.table) for part in parts])[:-1])
    for part, rows in zip(parts, own, strict=True):
        if part.table.derivatives is not None:
            shifts[:, rows[:, None], names.get_indexer(part.systematics())] = part.table.derivatives
    covariance = None
    if any(part.table.covariance is not None for part in parts):
        covariance = shifts[0] @ shifts[0].T  # between tables; each one's own holds its systematics
        for table, rows in zip((part.table for part in parts), own, strict=True):
            given = np.diag(table["mu_err"] ** 2) if table.covariance is None else table.covariance
            covariance[np.ix_(rows, rows)] = given
    derivatives = shifts if len(names) else None
    return replace(
        parts[0].table, covariance=covariance, derivatives=derivatives, systematics=tuple(names)
    )


def _source(parts: Sequence[Part], keys: Joining) -> Source:
    groups: dict[str, list[str]] = {}
    for part in parts:  # by name, lest one table's patterns catch another's systematics
        for name, now in zip(part.table.systematics, part.systematics(), strict=True):
            own = part.table.systematic_groups.items()
            fitting = [k for k, patterns in own if any(fnmatchcase(name, p) for p in patterns)]
            for group in fitting[:1]:
                groups.setdefault(group, []).append(glob.escape(now))
    sources = [part.raw.source for part in parts]
    return Source(
        file=NAME,
        samples=keys.samples,
        accept=sorted(set(keys.accept).union(*(one.accept for one in sources))),
        systematic_groups=groups,
        credit="; ".join(dict.fromkeys(one.credit for one in sources if one.credit)),
    )


def _remarks(parts: Sequence[Part]) -> Iterator[str]:
    for part in parts:
        for remark in part.table.remarks:
            text = remark.removeprefix("WARNING: ")
            yield f"{remark.removesuffix(text)}{part.label}: {text}"
    names = pd.Index([name for part in parts for name in part.systematics()])
    if len(shared := names[names.duplicated()].unique()):
        yield f"systematics of one name are one error in all the tables: {some(shared)}"
    bare = [p.label for p in parts if p.table.covariance is None and p.table.derivatives is None]
    if 0 < len(bare) < len(parts):
        yield f"WARNING: the errors hold no systematics of {some(bare)}, which gives none"
    if not any("surface" in part.table.rows for part in parts):
        yield "no table states its `surface`, so all are taken to be on one scale"
    for part in parts:
        if part.raw.calibrators is not None:
            yield f"any calibrators are those in the calibrator_distances of {part.label}"


def _on_zero_points(parts: Sequence[Part]) -> Iterator[Doubt]:
    """A table of distances may hold them plus any constant."""
    if parts[0].raw.kind == "distances":
        levels = [np.median(p.table["mu"] - p.table.grid().moduli(FIDUCIAL)) for p in parts]
        if (apart := np.ptp(levels)) > FARTHEST:
            text = f"the tables' zero points of mu are {apart:.1f} mag apart; put them on one scale"
            yield Doubt("magnitudes", text)
