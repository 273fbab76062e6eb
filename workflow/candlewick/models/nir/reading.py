"""From a dataset, of photometry or of fitted parameters, to a training set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.core.files import PathLike
from candlewick.data import calibrators, plausible
from candlewick.data.formats import sheet
from candlewick.data.formats.sheet import Sheet
from candlewick.data.options import LightCurveFiles, Range
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.nir.flirt import SHAPES
from candlewick.models.nir.ingest import (
    PHOTOMETRY,
    SOURCE,
    TRAINING,
    Purpose,
    ingest,
    supernova_faults,
    with_redshifts,
)
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import LEFT_OUT, WHOLE, Ingested, Sample, redshift_distances
from candlewick.photometry import curve_files, filters
from candlewick.photometry.curve_columns import Columns, Given
from candlewick.photometry.light_curves import LightCurves, identity
from candlewick.photometry.metadata import metadata_from, with_metadata
from candlewick.photometry.spectral_template import SpectralTemplate

# What later stages use of a training set's metadata, beside any fitted parameters.
_KEPT = ["name", "sample", "z", "z_err", "z_hel", "t_bmax", "undated", "milky_way_err"]
_KEPT += ["calibrator", "calibrator_mu"]


def _band_parameters(cells: Columns, band: str, flexible: bool, training: bool) -> pd.DataFrame:
    """Its peak and any shapes, each with its error."""
    found = pd.DataFrame()
    for key in (f"{band}0", *(f"{shape}_{band}" for shape in SHAPES if flexible)):
        # As in Table 2, a shape with no band in its name belongs to J.
        if (name := key if key in cells.cells else key.removesuffix("_J")) in cells.cells:
            cells.find([name, error := f"{name}_err"], [error])
            value, err = cells.numbers(name), cells.numbers(error)
            cells.refuse(error, ~np.isnan(value) & ~(err > 0), "an error must be above zero")
            found[key], found[f"{key}_err"] = value, err
        elif training:
            raise InputError(
                f"{cells.cells.path}: has no column {key}. Add it, or give band {band} "
                "`template: spline`."
            )
    return found


def read_fitted(
    table: Given, options: Nir, metadata_path: Given | None = None, purpose: Purpose = TRAINING
) -> Ingested:
    """A table like the paper's Table 2, taken as rest-frame, corrected and independent."""
    cells = Columns.read(table)
    metadata, remarks = metadata_from(cells), cells.remarks
    repeated = pd.Index(map(identity, cells["name"])).duplicated()
    cells.refuse("name", repeated, "give each supernova one row")
    if metadata_path:
        nothing = LightCurves(pd.DataFrame(), metadata)
        joined = with_metadata(nothing, metadata_path)
        metadata = joined.metadata
        remarks += joined.remarks

    if not (bands := [band for band in options.bands if f"{band}0" in cells.cells]):
        raise InputError(
            f"{table}: holds neither light curves (the columns name, mjd, band, mag and mag_err) "
            f"nor fitted parameters ({some(f'{band}0' for band in options.bands)}, with errors)."
        )
    exclusions = options.exclude if purpose.training else ()
    measured = pd.DataFrame(index=metadata.index)
    for band in bands:
        own = _band_parameters(
            cells, band, options.bands[band].template == "flirt", purpose.training
        )
        own.loc[metadata.index.isin([identity(e.name) for e in exclusions if band in e.bands])] = (
            np.nan
        )
        measured[own.columns] = own.to_numpy()
    cells.list_unused()
    if metadata["mw_ebv"].gt(0).any():
        remarks.append(
            "mw_ebv is not used: fitted parameters are taken as already corrected for the Milky Way"
        )

    # z_hel is unused here, so its absence is worth no remark.
    metadata = metadata.fillna({"z_hel": metadata["z"].fillna(0)})
    metadata = with_redshifts(metadata, options, purpose, remarks)
    faults = supernova_faults(metadata, options, purpose)
    unseen = measured[[f"{band}0" for band in bands]].isna().all(axis=1)
    faults[(faults == "") & unseen] = "no peak magnitude"
    whole = metadata.assign(band=WHOLE, points=0, reason=faults)[faults != ""][LEFT_OUT]
    parts = [[e.name, band, 0, e.reason] for e in exclusions for band in e.bands]
    left_out = pd.DataFrame([*whole.to_numpy(), *parts], columns=LEFT_OUT)
    kept = metadata.assign(**measured, undated=False, milky_way_err=0.0)[faults == ""]
    points, fitted = pd.DataFrame(columns=PHOTOMETRY), list(measured.columns[::2])
    return Ingested(kept.reset_index(drop=True), points, left_out, remarks, fitted)


@dataclass(frozen=True)
class Inputs:
    """Light curves, or one table of fitted parameters, in files or in memory."""

    dataset: LightCurveFiles
    left_out: pd.DataFrame | None = None  # what a compilation has already set aside
    truth: Mapping[str, float] | None = None  # of a simulation

    @classmethod
    def in_folder(cls, folder: PathLike, credit: str = "simulated") -> "Inputs":
        """What a compilation or a simulation wrote."""
        table, excluded, truth = (
            Path(folder, k) for k in ("table.csv", "excluded.csv", "truth.json")
        )
        return cls(
            LightCurveFiles(light_curves=str(table), credit=credit),
            pd.read_csv(excluded, dtype={"name": str}) if excluded.exists() else None,
            files.read_json(truth)["parameters"] if truth.exists() else None,
        )

    @cached_property
    def listing(self) -> curve_files.Listing:
        if not (found := curve_files.listing(self.dataset.light_curves)).curves:
            first = self.dataset.paths()[0]
            raise InputError(f"{first}: is no light curve. Give those, or their folder.")
        return found

    @cached_property
    def _curves(self) -> LightCurves | None:
        """None for fitted parameters."""
        dataset, (first, *others) = self.dataset, self.listing.curves
        if not (others or curve_files.holds_light_curves(first, dataset)):
            if dataset.columns or dataset.sheet or dataset.encoding:
                raise InputError(
                    f"{first}: has no photometry. Drop `columns`, `sheet` and `encoding`."
                )
            return None
        if dataset.instrument and not filters.instrument_in(dataset.instrument):
            raise InputError(
                f"instrument: {dataset.instrument} is not known. Give one of "
                f"{', '.join(filters.INSTRUMENTS)}, or give the filters' curves under `filters`."
            )
        curves = curve_files.read_all(self.listing, dataset, dataset.metadata)
        doubts = plausible.of_light_curves(curves.points, curves.metadata)
        return replace(curves, remarks=(*curves.remarks, *doubts))

    def read(
        self, options: Nir, spectra: SpectralTemplate | None, purpose: Purpose = TRAINING
    ) -> Ingested:
        if self._curves is None:
            found = read_fitted(self.listing.curves[0], options, self.dataset.metadata, purpose)
        else:
            found = ingest(self._curves, options, spectra, purpose)
        if self.left_out is None or self.left_out.empty:
            return found
        left_out = pd.concat([self.left_out, found.left_out], ignore_index=True)
        return replace(found, left_out=left_out)

    def origin(self, others: Sequence[PathLike]) -> dict[str, Any]:
        """For the summary. `others` are further files that the analysis reads."""
        tables = filter(None, [self.dataset.metadata, self.dataset.calibrator_distances])
        used = [*self.listing.curves, *tables, *others, *self.listing.ignores]
        inputs = {
            f"file_{number}": {
                "name": Path(str(one)).name,
                "sha256": one.sha256() if isinstance(one, Sheet) else files.sha256(one),
            }
            for number, one in enumerate(used, 1)
        }
        truth = {} if self.truth is None else {"truth": self.truth}
        return {"credit": self.dataset.credit, "inputs": inputs, **truth}


def _calibrator_errors(found: Ingested, options: Nir, listed: pd.DataFrame | None) -> Ingested:
    """With the covariance of the calibrators' distances, and remarks on it."""
    table = Table(found.metadata.dropna(axis=1, how="all"), pd.DataFrame())
    table = calibrators.settle(table, SOURCE, listed)
    if listed is None and "calibrator_mu_err" not in table.rows:
        raise InputError(
            f"{SOURCE}: the calibrators' distances have no errors, so that of H0 would be too "
            "small. Give calibrator_mu_err, which may be 0, or a file under `calibrator_distances`."
        )
    seen = np.array([found.observations.seen_in(band) for band in options.bands])
    trained = seen[:, ~table["calibrator"]].any(axis=1)
    if (apart := ~seen[trained].any(axis=0)).any():
        raise InputError(
            f"{SOURCE}: the calibrator {some(table['name'][apart])} has no band that the other "
            "supernovae have. Leave it out with `exclude`."
        )
    assert table.derivatives is not None
    shifts = table.derivatives[0, table["calibrator"]]
    return replace(found, covariance=shifts @ shifts.T, remarks=[*found.remarks, *table.remarks])


def for_training(found: Ingested, options: Nir, listed: pd.DataFrame | None = None) -> Ingested:
    """Gives any calibrators their errors, and the rest the distances of their redshifts."""
    lost = found.left_out[found.left_out["band"] == WHOLE]
    if found.metadata.empty:
        reasons = "\n  ".join(lost["name"][:5] + ": " + lost["reason"][:5])
        raise InputError(f"No supernova can be used. The first reasons:\n  {reasons}")
    if options.calibrators:
        found = _calibrator_errors(found, options, listed)
    seen, remarks = found.part(calibrators=False)[0], list(found.remarks)
    if len(lost):
        names = f"{count(len(lost), 'supernova is', 'supernovae are')} left out"
        remarks.append(f"{names}, as excluded.csv explains: {some(lost['name'])}")
    if absent := [band for band in options.bands if not seen.seen_in(band).any()]:
        remarks.append(f"no usable data in {some(absent)}, so the model goes without")
    for name, band in options.bands.items():
        if lacking := set(map(identity, band.supernovae)) - set(map(identity, seen.names)):
            remarks.append(f"bands.{name}.supernovae: the sample lacks {some(sorted(lacking))}")
    rows = found.metadata[_KEPT + [key + end for key in found.fitted for end in ("", "_err")]]
    rows = rows.astype({"sample": object, "t_bmax": float}).fillna({"sample": "all"})
    rows = rows.join(redshift_distances(rows[~rows["calibrator"]], options))
    return replace(found, metadata=rows, remarks=remarks)


def training_set(
    inputs: Inputs,
    cuts: Mapping[str, Any],
    options: Nir,
    spectra: SpectralTemplate,
    say: Callable[[str], None],
) -> tuple[Ingested, dict[str, pd.DataFrame]]:
    """The first stage. It also lists, by the names of their files, what is used and what is not."""
    path = options.calibrators and inputs.dataset.calibrator_distances
    listed = calibrators.read(path, inputs.dataset.encoding) if path else None
    limits = {key: Range(**one) for key, one in cuts.items()}
    found = inputs.read(options, spectra, Purpose(limits=limits, listed=listed))
    found = replace(for_training(found, options, listed), origin=inputs.origin(options.own_files()))
    say("\n  ".join([f"{len(found.sample)} supernovae to fit", *found.remarks]))
    return found, {"photometry.csv": found.photometry, "excluded.csv": found.left_out}


def sample_in(rows: pd.DataFrame, options: Nir) -> Sample:
    """Of a table in memory that needs no corrections, such as a simulation."""
    inputs = Inputs(LightCurveFiles(light_curves=sheet.all_placed(rows)))
    return for_training(inputs.read(options, None), options).sample
