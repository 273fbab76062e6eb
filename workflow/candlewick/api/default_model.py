"""The model that docs/choosing.md advises, for a fit that names none."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from candlewick.data import load
from candlewick.data.formats import dataset_file, sheet
from candlewick.data.options import Layout, LightCurveFiles, Source
from candlewick.data.table import Table
from candlewick.errors import InputError
from candlewick.models.common import classifier
from candlewick.photometry import filters
from candlewick.photometry.readers import curve_files

_INFRARED = ("J", "H", "Ks")  # not Y, which optical surveys have too
_INPUTS = {
    "unity_dust": "SALT fits",
    "beams": "distances with a classifier's probabilities",
    "chi2": "distances",
    "nir": "near-infrared light curves",
}


def noted(model: str, settings: Mapping[str, Any], say: Callable[[str], None]) -> dict[str, Any]:
    """The settings of `fit`, with a note that says which model was chosen for the user."""
    say(remark := f"no model is named, so the fit takes {model}, which suits {_INPUTS[model]}")
    return {**settings, "note": "; ".join(filter(None, [settings.get("note"), remark]))}


def of_table(table: Table, settings: Mapping[str, Any]) -> str:
    if "mb" in table.rows:
        return "unity_dust"
    is_independent = table.covariance is None and table.derivatives is None
    is_mixed = classifier.is_mixed(table) and settings.get("contaminants") is not False
    is_weighed = is_mixed and classifier.errors_hold_weights(table)
    return "beams" if is_independent and is_mixed and not is_weighed else "chi2"


def of_files(paths: Sequence[str], settings: Mapping[str, Any]) -> str:
    """`settings` are those of `fit`, of which only the dataset's keys matter here."""
    layout = Layout.parse({k: v for k, v in settings.items() if k in Layout.model_fields}, "fit")
    first, is_table = paths[0], settings.keys() & {"kind", "form", "covariance"}
    if not (is_table or dataset_file.is_one(first)):
        if Path(first).is_dir() or curve_files.holds_light_curves(first, layout):
            return _of_light_curves(LightCurveFiles(light_curves=list(paths)).paths(), layout)
        if {f"{band}0" for band in _INFRARED} & set(sheet.read(first, layout, most=1).names):
            return "nir"
    if len(paths) > 1:
        raise InputError(f"{first}: is a table, and a fit takes one. Join them first.")
    keys = {k: v for k, v in settings.items() if k in Source.model_fields}
    keys = {k: v for k, v in keys.items() if not isinstance(v, bool)}  # `systematics` is an option
    return of_table(load.load(Source.parse(keys | {"file": first}, "fit"), None), settings)


def _of_light_curves(paths: Sequence[str], layout: Layout) -> str:
    for path in paths:
        known = (filters.resolve(b, "") for b in curve_files.read(path, layout).points["band"])
        if any(name and filters.band_of(name) in _INFRARED for name in known):
            return "nir"
    raise InputError(
        f"{paths[0]}: has no points in J, H or Ks. Fit optical light curves with `candlewick salt` "
        "or `cw.salt`, and then their catalogue. For other infrared filters, name the model nir."
    )
