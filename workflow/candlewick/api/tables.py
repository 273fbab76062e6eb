"""Getting a table to fit: from a file or memory, from the registry, or from a simulator."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from candlewick.analysis.services import InProcess, Progress
from candlewick.analysis.setup import anchored
from candlewick.analysis.table import fetched, read_raw
from candlewick.api import default_model
from candlewick.core.files import PathLike
from candlewick.core.options import nested
from candlewick.data import combine as joining
from candlewick.data import covariances, edits, load
from candlewick.data import registry as public
from candlewick.data.formats import sheet
from candlewick.data.options import Joining, Source
from candlewick.data.table import Table
from candlewick.errors import InputError, some
from candlewick.models import registry
from candlewick.photometry import curve_files
from candlewick.reporting.marks import warnings_among


def _handed(table: Table) -> Table:
    for warning in warnings_among(table.remarks):
        warnings.warn(warning, stacklevel=3)
    return table


def read(source: Any, **dataset_keys: Any) -> Table | pd.DataFrame:
    """Read and check a SALT2 catalogue, a table of distances, or light curves.

    Parameters
    ----------
    source
        A path, a pandas DataFrame, an astropy Table, a dict of columns or a record array.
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
    file = sheet.placed(source)
    given = Source.parse(anchored(plain(dataset_keys) | {"file": file}), "read")
    if default_model.holds_table(given):
        return _handed(load.whole(read_raw(given)))
    curves = curve_files.read(file, given)
    for remark in curves.remarks:
        Progress().say(remark)
    return curves.as_table()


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
    if name not in (known := [*public.datasets(), *public.simulations(), *public.compilations()]):
        raise InputError(f"there is no public dataset {name!r}. Use one of {some(known, 100)}.")
    if made := public.simulations().get(name):
        return simulate(made.simulator, **made.options)
    with TemporaryDirectory(prefix="candlewick_") as downloads:
        services = InProcess(Path(downloads), Progress())
        if name in public.compilations():
            return _compilation(name, services)
        source = public.datasets()[name]
        paths = fetched(source, services.fetched(name, source))
        table = load.whole(read_raw(source, None, paths))
        return _handed(replace(table, origin={**table.origin, "name": name}))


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


def combine(tables: Sequence[Table] | Mapping[str, Table], **dataset_keys: Any) -> Table:
    """Join catalogues, or tables of distances, with their systematics and all their columns.

    Parameters
    ----------
    tables
        A supernova that is in several is taken from the first. Give a dict to name them yourself.
    **dataset_keys
        ``samples``, which groups the tables' samples anew, and ``accept``.

    Examples
    --------
    >>> table = cw.read("distances.csv")
    >>> near, far = table.subset(table["z"] < 0.2), table.subset(table["z"] > 0.1)
    >>> len(near) + len(far), len(cw.combine({"near": near, "far": far}))
    (70, 60)
    """
    keys = Joining.parse(plain(dataset_keys), "combine")
    given = list(tables.values()) if isinstance(tables, Mapping) else tables
    is_several = isinstance(given, list | tuple) and len(given) > 1
    if not is_several or not all(isinstance(one, Table) and one.basis for one in given):
        raise InputError("combine: give a list of two or more tables from `read` or `dataset`.")
    labels = list(map(str, tables)) if isinstance(tables, Mapping) else _labels(given)
    parts, members = [], []
    for label, table in zip(labels, given, strict=True):
        assert table.basis
        raw, is_changed = edits.applied(table, table.basis, None)
        parts.append(joining.Part.of(label, raw.as_kind(raw.kind)))
        source = {"file": edits.IN_MEMORY} if is_changed else table.origin["source"]
        members.append({"dataset": label, "source": source})
    table, source = load.whole(joining.joined(parts, keys)), {**keys.plain(), "combine": members}
    return _handed(replace(table, origin={**table.origin, "source": source}))


def _labels(tables: Sequence[Table]) -> list[str]:
    """The names of their datasets or files, or numbers if those do not tell them apart."""
    names = []
    for number, table in enumerate(tables, 1):
        file = table.origin["inputs"].get("file", {}).get("name", "")
        stem = file.partition(".")[0] if "." in file else f"table{number}"
        names.append(table.origin.get("name", stem))
    return names if len(set(names)) == len(names) else [f"table{n + 1}" for n in range(len(names))]


def simulate(
    simulator: str, seed: int = 1, *, out: PathLike | None = None, **options: Any
) -> Table | pd.DataFrame:
    """Simulate a survey whose truth is known.

    Parameters
    ----------
    simulator
        ``survey``, which observes and fits light curves; or a model's own: ``unity_dust``,
        ``unity``, ``beams``, ``beams_toy`` or ``nir``.
    seed
        The same seed gives the same survey.
    out
        A new folder, in which to write the table, its truth, and any light curves that are kept.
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
    settings = method.simulators[simulator].parse(plain(options), "simulate")
    if out is not None and Path(out).exists():
        raise InputError(f"out: {out} exists already. Name a new folder.")
    if out is None and getattr(settings, "keep_light_curves", False):
        raise InputError("keep_light_curves: give `out` too, as the folder to write them in.")
    made = method.simulate(settings, seed)
    if out is not None:
        made.write(out)
    if method.data == "light_curves":
        made.rows.attrs["truth"] = dict(made.truth)
        return made.rows
    table, source = made.whole(), {"simulator": simulator, "options": settings.plain()}
    return _handed(replace(table, origin={**table.origin, "source": source}))


_MAY_BE_IN_MEMORY = ("covariance", "systematics", "metadata")


def plain(given: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments as `--set` would have given them, or as what stands in a file's place."""
    return nested([(key, _held(key, value)) for key, value in given.items()])


def _held(key: str, value: Any) -> Any:
    is_pinned = isinstance(value, Mapping) and "repo" in value
    if (
        key not in _MAY_BE_IN_MEMORY
        or is_pinned
        or isinstance(value, bool | str | os.PathLike | None)
    ):
        return _plain(value)
    return covariances.Matrix.of(value) if key == "covariance" else sheet.placed(value, key)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value
