"""Getting a table to fit: from a file or memory, from the registry, or from a simulator."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from candlewick.analysis import table
from candlewick.analysis.services import InProcess, Progress
from candlewick.analysis.setup import anchored
from candlewick.api.memory import Scratch
from candlewick.data import calibrators, plausible
from candlewick.data import registry as public
from candlewick.data.columns import KIND_NAMES, Kind
from candlewick.data.cuts import apply as with_cuts
from candlewick.data.options import Source
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models import registry
from candlewick.photometry.readers import curve_files
from candlewick.reporting.marks import warnings_among

# By the kind of table, the cuts, and whether calibrators are used.
Load = Callable[[Kind | None, Mapping[str, Any], bool], Table]


@dataclass(frozen=True, repr=False)
class _Reloadable(Table):
    """A table that knows its source. Cuts come before merging, so a fit loads it again."""

    load: Load | None = None
    source: Mapping[str, Any] = field(default_factory=dict)
    checksum: int = 0

    def write(self, path: Any) -> None:
        _bare(self).write(path)

    def __repr__(self) -> str:
        return f"<Table of {count(len(self), 'row')}: {some(self.rows.columns, 12)}>"


def _bare(one: Table) -> Table:
    return Table(**{key.name: getattr(one, key.name) for key in fields(Table)})


def _checksum(one: Table) -> int:
    arrays = (part.tobytes() for part in (one.covariance, one.derivatives) if part is not None)
    rows = pd.util.hash_pandas_object(one.rows).to_numpy().tobytes()
    return hash((rows, tuple(one.rows), one.errors_include, *arrays))


def _loaded(load: Load, source: Mapping[str, Any]) -> Table:
    found = load(None, {}, False)
    for warning in warnings_among(found.remarks):
        warnings.warn(warning, stacklevel=3)
    return _Reloadable(**vars(found), load=load, source=source, checksum=_checksum(found))


def for_fit(
    given: Table, kind: Kind | None, cuts: Mapping[str, Any], with_calibrators: bool = False
) -> tuple[Table, Mapping[str, Any]]:
    """The rows that pass `cuts`, and their source. A table that was edited is taken as it is."""
    if isinstance(given, _Reloadable) and given.load and given.checksum == _checksum(given):
        return plausible.refuse(given.load(kind, cuts, with_calibrators)), given.source
    if kind and {"salt2": "mb", "distances": "mu"}[kind] not in given.rows:
        raise InputError(f"the model fits {KIND_NAMES[kind]}, which this table is not.")
    whole = _bare(given)
    if with_calibrators:
        whole = replace(whole, rows=calibrators.mark(whole.rows, "the table in memory"))
    kept = with_cuts(whole, table.ranges(cuts), "cuts")
    if with_calibrators:
        kept = calibrators.settle(kept, "the table in memory")
    remarks = (*kept.remarks, "the table was changed in memory after it was read")
    return plausible.refuse(replace(kept, remarks=remarks)), {"file": "the table in memory"}


def read(source: Any, **dataset_keys: Any) -> Table | pd.DataFrame:
    """Read and check a SALT2 catalogue, a table of distances, or light curves.

    Parameters
    ----------
    source
        A path, a pandas DataFrame or an astropy Table.
    **dataset_keys
        The keys of a dataset in the config, such as ``columns``, ``samples``, ``covariance`` and
        ``covariance_form``. A covariance may be an array, and ``systematics`` a DataFrame.

    Returns
    -------
    Table or DataFrame
        A `Table`, with remarks on what was done to its rows. Light curves come as a DataFrame with
        one row for each point.

    Examples
    --------
    >>> table = cw.read("distances.csv", columns={"z_hel": None})
    >>> len(table), "mu_err" in table.rows
    (60, True)
    """
    scratch = Scratch()
    with scratch.naming_rows():
        path = scratch.file(source)
        given = Source.parse(anchored(scratch.settings(dataset_keys) | {"file": path}), "read")
        if not given.kind and given.form == "table" and curve_files.holds_light_curves(path, given):
            curves = curve_files.read(path, given)
            for remark in curves.remarks:
                Progress().say(remark)
            return curves.as_table()

    def load(kind: Kind | None, cuts: Mapping[str, Any], with_calibrators: bool) -> Table:
        with scratch.naming_rows():
            return table.loaded(given.plain(), kind, cuts, {}, with_calibrators)

    return _loaded(load, given.plain())


def dataset(name: str) -> Table | pd.DataFrame:
    """Load a public dataset, downloading it if the cache or a mirror does not have it.

    Parameters
    ----------
    name
        A name from the registry, such as ``pantheonplus``, ``pantheonplus_distances`` or ``csp14``.

    Returns
    -------
    Table or DataFrame
        A `Table`, or a DataFrame for a sample of near-infrared light curves or of their fits.

    Examples
    --------
    >>> len(cw.dataset("mandel2009_tables"))
    39
    """
    scratch = Scratch()
    services = InProcess(scratch.path, Progress())
    if name in public.compilations():
        return _compilation(name, services)
    if name not in public.datasets():
        known = some([*public.datasets(), *public.compilations()], 100)
        raise InputError(f"there is no public dataset {name!r}. Use one of {known}.")
    source = public.datasets()[name]
    inputs = {"fetched": services.fetched(name, source)}

    def load(kind: Kind | None, cuts: Mapping[str, Any], with_calibrators: bool) -> Table:
        with scratch.naming_rows():
            return table.loaded(source.plain(), kind, cuts, inputs, with_calibrators)

    return _loaded(load, source.plain())


def _compilation(name: str, services: InProcess) -> pd.DataFrame:
    from candlewick.models.nir.compilations import RECIPES

    places = {
        one: services.collection(one)
        if one in public.collections()
        else services.fetched(one, public.datasets()[one])
        for one in public.compilations()[name].made_from
    }
    made = RECIPES[name](places)
    for reason, own in made.left_out.groupby("reason", sort=False):
        services.say(f"left out of {some(own['name'].unique())}: {reason}")
    return made.table


def simulate(simulator: str, seed: int = 1, **options: Any) -> Table | pd.DataFrame:
    """Simulate a survey whose truth is known.

    Parameters
    ----------
    simulator
        ``unity_dust``, ``unity``, ``beams``, ``beams_toy`` or ``nir``.
    seed
        The same seed gives the same survey.
    **options
        The simulator's options, as under ``options`` of a simulated dataset in the config.

    Returns
    -------
    Table or DataFrame
        A `Table` with the true parameters in ``origin["truth"]``, or a DataFrame of light curves
        with them in ``attrs["truth"]``.

    Examples
    --------
    >>> table = cw.simulate("unity", seed=1, scale=0.1, omega_m=0.25)
    >>> len(table), table.origin["truth"]["omega_m"]
    (80, 0.25)
    """
    known = {k: method for k, method in registry.simulators().items() if method.data != "toy"}
    if not (method := known.get(simulator)):
        raise InputError(f"there is no simulator {simulator!r}. Use one of {', '.join(known)}.")
    settings = method.simulators[simulator].parse(Scratch().settings(options), "simulate")
    made = method.simulate(settings, seed)
    if method.data == "light_curves":
        made.rows.attrs["truth"] = dict(made.truth)
        return made.rows
    source = {"simulator": simulator, "options": settings.plain()}
    return _loaded(lambda kind, cuts, _: made.table(kind, table.ranges(cuts)), source)
