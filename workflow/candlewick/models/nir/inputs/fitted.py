"""Reading a table of fitted light-curve parameters, such as the paper's Table 2."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from candlewick.core.files import PathLike
from candlewick.data.formats import sheet, values
from candlewick.data.options import Range
from candlewick.errors import InputError, some
from candlewick.models.nir.flirt import SHAPES
from candlewick.models.nir.inputs import calibrators
from candlewick.models.nir.inputs.ingest import (
    LEFT_OUT,
    PHOTOMETRY,
    WHOLE,
    Ingested,
    supernova_faults,
)
from candlewick.models.nir.inputs.redshifts import complete_redshifts
from candlewick.models.nir.inputs.sample import Measured, Observations
from candlewick.models.nir.options import Nir
from candlewick.photometry.light_curves import LightCurves, identity
from candlewick.photometry.readers import curve_columns, curve_files
from candlewick.photometry.readers.curve_columns import find_columns, metadata_from


def _measured(
    cells: pd.DataFrame, spellings: list[str], path: PathLike, used: list[str]
) -> Measured | None:
    for name in spellings:
        if name not in cells:
            continue
        found, _ = find_columns(cells, [name, f"{name}_err"], path, [f"{name}_err"])
        errors = cells[found[f"{name}_err"]]
        used += [name, found[f"{name}_err"]]
        value = values.numbers(cells[name], name, path, required=False)
        err = values.numbers(errors, f"{name}_err", path, required=False)
        values.refuse(value.notna() & ~(err > 0), errors, path, "an error must be above zero")
        return Measured(value.to_numpy(copy=True), err.to_numpy())
    return None


def read_fitted(
    path: PathLike,
    options: Nir,
    metadata_path: PathLike | None = None,
    training: bool = True,
    limits: Mapping[str, Range] | None = None,
    listed: pd.DataFrame | None = None,
) -> Ingested:
    """The values are taken as rest-frame and corrected, with independent Gaussian errors."""
    cells = sheet.read_cells(path)
    metadata, used, remarks = metadata_from(cells, path)
    names = cells[find_columns(cells, ["name"], path)[0]["name"]]
    repeated = names.map(identity).duplicated()
    values.refuse(repeated, names, path, "give each supernova one row")
    if metadata_path:
        nothing = LightCurves(pd.DataFrame(), metadata)
        joined = curve_files.with_metadata(nothing, metadata_path)
        metadata, remarks = joined.metadata, [*remarks, *joined.remarks]

    fitted: dict[str, Measured] = {}
    for band, settings in options.bands.items():
        if (peak := _measured(cells, [f"{band}0"], path, used)) is None:
            continue
        own = {f"{band}0": peak}
        for shape in SHAPES if settings.template == "flirt" else ():
            # As in Table 2, a shape with no band in its name belongs to J.
            spellings = [f"{shape}_{band}", *([shape] if band == "J" else [])]
            if (measured := _measured(cells, spellings, path, used)) is not None:
                own[spellings[0]] = measured
            elif training:
                raise InputError(
                    f"{path}: has no column {spellings[0]}. Add it, or give band {band} "
                    "`template: spline`."
                )
        dropped = [identity(e.name) for e in options.exclude if band in e.bands]
        for measured in own.values() if training else ():
            measured.value[metadata.index.isin(dropped)] = np.nan
        fitted |= own
    if not fitted:
        raise InputError(
            f"{path}: holds neither light curves (the columns name, mjd, band, mag and mag_err) "
            f"nor fitted parameters ({some(f'{band}0' for band in options.bands)}, with errors)."
        )
    remarks += curve_columns.unused_columns(cells, used, path)
    if metadata["mw_ebv"].gt(0).any():
        remarks.append(
            "mw_ebv is not used: fitted parameters are taken as already corrected for the Milky Way"
        )

    everyone = Observations(tuple(metadata["name"]), fitted=fitted)
    metadata = metadata.fillna(
        {"z_hel": metadata["z"].fillna(0)}
    )  # unused here, so worth no remark
    metadata = calibrators.marked(metadata, training and options.calibrators, listed)
    metadata = complete_redshifts(metadata, True, remarks if training else [], options)
    metadata["t_bmax_from"] = "given"
    faults = supernova_faults(metadata, options, training, limits)
    seen = np.any([everyone.seen_in(band) for band in options.bands], axis=0)
    faults[(faults == "") & ~seen] = "no peak magnitude"
    left_out = metadata.assign(band=WHOLE, points=0, reason=faults)[faults != ""][LEFT_OUT]
    parts = [[e.name, b, 0, e.reason] for e in options.exclude for b in e.bands if training]
    return Ingested(
        everyone.take(np.flatnonzero(faults == "")),
        metadata[faults == ""].reset_index(drop=True),
        pd.DataFrame(columns=PHOTOMETRY),
        pd.DataFrame([*left_out.to_numpy(), *parts], columns=LEFT_OUT),
        tuple(remarks),
        listed,
    )
