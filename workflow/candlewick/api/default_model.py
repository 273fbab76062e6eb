"""The model that suits the input, for a fit that names none."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from candlewick.analysis.setup import anchored
from candlewick.analysis.table import read_raw
from candlewick.core.files import PathLike
from candlewick.data import load
from candlewick.data.formats import dataset_file, sheet
from candlewick.data.options import Layout, Source
from candlewick.data.raw_table import RawTable
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.models.common import classifier, photometric
from candlewick.photometry import curve_files, filters

_INFRARED = ("J", "H", "Ks")  # not Y, which optical surveys have too
_INPUTS = {
    "unity_dust": "SALT fits",
    "beams": "distances with uncertain types or redshifts",
    "bayesn": "BayeSN's fits",
    "chi2": "distances",
    "nir": "near-infrared light curves",
}


def noted(model: str, settings: Mapping[str, Any], say: Callable[[str], None]) -> dict[str, Any]:
    """The settings of `fit`, with a note that says which model was chosen for the user."""
    say(remark := f"no model is named, so the fit takes {model}, which suits {_INPUTS[model]}")
    return {**settings, "note": "; ".join(filter(None, [settings.get("note"), remark]))}


def choose(given: Any, settings: Mapping[str, Any]) -> tuple[str, RawTable | None]:
    """The model for what `fit` was given, and the table that had to be read to tell, if any."""
    if isinstance(given, Table):
        return _of_table(given, settings), None
    first, *more = places = sheet.all_placed(given)
    # `systematics: false` is an option.
    keys = {
        k: v for k, v in settings.items() if k in Source.model_fields and not isinstance(v, bool)
    }
    source = Source.parse(anchored(keys | {"file": first}), "fit")
    if not (raw := _table_in(source)):
        return _of_light_curves(places, source), None
    if more:
        raise InputError(f"{first}: is a table, and a fit takes one. Join them with `combine`.")
    if raw.kind == "salt2":
        return "unity_dust", raw
    if "free_av" in raw.rows:
        return "bayesn", raw
    return _of_table(load.table_of(raw), settings), raw


def holds_table(source: Source) -> bool:
    """Whether its file is a catalogue or distances, and not light curves."""
    return _says_table(source) or not curve_files.holds_light_curves(cast(str, source.file), source)


def _says_table(source: Source) -> bool:
    is_stated = bool(source.kind or source.form != "table" or source.covariance)
    return is_stated or dataset_file.is_one(str(source.file))


def _table_in(source: Source) -> RawTable | None:
    """None for light curves or their fitted peaks. It is tried first, to read a table only once."""
    if _says_table(source):
        return read_raw(source)

    def is_for_nir(given: Any) -> bool:
        is_folder = isinstance(given, str) and Path(given).is_dir()
        return (
            is_folder
            or curve_files.holds_light_curves(given, source)
            or _holds_peaks(given, source)
        )

    try:
        raw = read_raw(source)
    except InputError:
        if is_for_nir(source.file):
            return None
        raise
    return None if is_for_nir(raw.cells) else raw


def _holds_peaks(given: PathLike | sheet.Sheet, layout: Layout) -> bool:
    return bool({f"{band}0" for band in _INFRARED} & set(sheet.read(given, layout, most=1).names))


def _of_table(table: Table, settings: Mapping[str, Any]) -> str:
    if "mb" in (table.basis.handed if table.basis else table).rows:  # whatever the user has added
        return "unity_dust"
    if "free_av" in table.rows:
        return "bayesn"
    is_independent = table.covariance is None and table.derivatives is None
    is_mixed = classifier.is_mixed(table) and settings.get("contaminants") is not False
    is_weighed = is_mixed and classifier.errors_hold_weights(table)
    is_uncertain = photometric.integrated(table).any()
    return "beams" if is_independent and (is_uncertain or (is_mixed and not is_weighed)) else "chi2"


def _of_light_curves(places: Sequence[str | sheet.Sheet], layout: Layout) -> str:
    for one in curve_files.listing(places).curves:
        if not curve_files.holds_light_curves(one, layout) and _holds_peaks(one, layout):
            return "nir"
        known = (filters.resolve(b, "") for b in curve_files.read(one, layout).points["band"])
        if any(name and filters.band_of(name) in _INFRARED for name in known):
            return "nir"
    raise InputError(
        f"{places[0]}: has no points in J, H or Ks. Fit optical light curves with "
        "`candlewick salt` or `cw.salt`, and then their catalogue. For other infrared filters, "
        "name the model nir."
    )
