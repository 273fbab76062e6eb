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
    Guesses,
    Ingested,
    complete_redshifts,
    ingest,
    marked,
    supernova_faults,
)
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import (
    LEFT_OUT,
    WHOLE,
    Calibrators,
    Measured,
    Observations,
    Prepared,
    Sample,
    sample_of,
)
from candlewick.photometry import curve_files, filters
from candlewick.photometry.curve_columns import Columns, Given
from candlewick.photometry.light_curves import LightCurves, identity
from candlewick.photometry.metadata import metadata_from, with_metadata
from candlewick.photometry.spectral_template import SpectralTemplate


def _measured(cells: Columns, spellings: list[str]) -> Measured | None:
    for name in (name for name in spellings if name in cells.cells):
        cells.find([name, error := f"{name}_err"], [error])
        value, err = cells.numbers(name), cells.numbers(error)
        cells.refuse(error, ~np.isnan(value) & ~(err > 0), "an error must be above zero")
        return Measured(value, err)
    return None


def read_fitted(
    table: Given,
    options: Nir,
    metadata_path: Given | None = None,
    training: bool = True,
    limits: Mapping[str, Range] | None = None,
    listed: pd.DataFrame | None = None,
) -> Ingested:
    """A table like the paper's Table 2, taken as rest-frame, corrected and independent."""
    cells, path = Columns.read(table), str(table)
    metadata, remarks = metadata_from(cells), cells.remarks
    repeated = pd.Index(map(identity, cells["name"])).duplicated()
    cells.refuse("name", repeated, "give each supernova one row")
    if metadata_path:
        nothing = LightCurves(pd.DataFrame(), metadata)
        joined = with_metadata(nothing, metadata_path)
        metadata = joined.metadata
        remarks += joined.remarks

    fitted: dict[str, Measured] = {}
    for band, settings in options.bands.items():
        if (peak := _measured(cells, [f"{band}0"])) is None:
            continue
        own = {f"{band}0": peak}
        for shape in SHAPES if settings.template == "flirt" else ():
            # As in Table 2, a shape with no band in its name belongs to J.
            spellings = [f"{shape}_{band}", *([shape] if band == "J" else [])]
            if (measured := _measured(cells, spellings)) is not None:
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
    cells.list_unused()
    if metadata["mw_ebv"].gt(0).any():
        remarks.append(
            "mw_ebv is not used: fitted parameters are taken as already corrected for the Milky Way"
        )

    everyone = Observations(tuple(metadata["name"]), fitted=fitted)
    # z_hel is unused here, so its absence is worth no remark.
    metadata = metadata.fillna({"z_hel": metadata["z"].fillna(0)})
    metadata = marked(metadata, training and options.calibrators, listed)
    metadata = complete_redshifts(metadata, True, remarks if training else [], options)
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
        self,
        options: Nir,
        spectra: SpectralTemplate | None = None,
        training: bool = True,
        limits: Mapping[str, Range] | None = None,
        guesses: Guesses | None = None,
    ) -> Ingested:
        """`spectra` are needed only for corrections, and to fit a missing t_bmax."""
        path = self.dataset.calibrator_distances
        is_used = training and options.calibrators
        listed = calibrators.read(path, self.dataset.encoding) if path and is_used else None
        if self._curves is None:
            table, metadata = self.listing.curves[0], self.dataset.metadata
            found = read_fitted(table, options, metadata, training, limits, listed)
        else:
            found = ingest(self._curves, options, spectra, training, limits, listed, guesses)
        if self.left_out is None or self.left_out.empty:
            return found
        return replace(
            found, left_out=pd.concat([self.left_out, found.left_out], ignore_index=True)
        )

    def origin(self, others: Sequence[PathLike] = ()) -> dict[str, Any]:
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


def _calibrators(
    observations: Observations,
    metadata: pd.DataFrame,
    listed: pd.DataFrame | None,
    bands: Sequence[str],
) -> tuple[Calibrators, tuple[str, ...]]:
    """Those of the supernovae that passed, and remarks on the errors of their distances."""
    table = Table(metadata.dropna(axis=1, how="all"), pd.DataFrame())
    table = calibrators.settle(table, SOURCE, listed)
    if listed is None and "calibrator_mu_err" not in table.rows:
        raise InputError(
            f"{SOURCE}: the calibrators' distances have no errors, so that of H0 would be too "
            "small. Give calibrator_mu_err, which may be 0, or a file under `calibrator_distances`."
        )
    rows = np.flatnonzero(table["calibrator"])
    seen = np.array([observations.seen_in(band) for band in bands])
    trained = seen[:, ~table["calibrator"]].any(axis=1)
    if (apart := ~seen[trained].any(axis=0)).any():
        raise InputError(
            f"{SOURCE}: the calibrator {some(table['name'][apart])} has no band that the other "
            "supernovae have. Leave it out with `exclude`."
        )
    shifts = np.zeros((len(rows), 0)) if table.derivatives is None else table.derivatives[0, rows]
    found = Calibrators(observations.take(rows), table["calibrator_mu"][rows], shifts @ shifts.T)
    return found, table.remarks


def prepared_from(found: Ingested, options: Nir, origin: Mapping[str, Any]) -> Prepared:
    """Sets any calibrators apart, and gives the rest the distances of their redshifts."""
    lost = found.left_out[found.left_out["band"] == WHOLE]
    if not len(found.observations):
        reasons = "\n  ".join(lost["name"][:5] + ": " + lost["reason"][:5])
        raise InputError(f"No supernova can be used. The first reasons:\n  {reasons}")
    seen, metadata, remarks, known = found.observations, found.metadata, list(found.remarks), None
    if options.calibrators:
        known, more = _calibrators(seen, metadata, found.listed, list(options.bands))
        remarks += more
        in_flow = np.flatnonzero(~metadata["calibrator"])
        seen, metadata = seen.take(in_flow), metadata.iloc[in_flow].reset_index(drop=True)
    if len(lost):
        names = f"{count(len(lost), 'supernova is', 'supernovae are')} left out"
        remarks.append(f"{names}, as excluded.csv explains: {some(lost['name'])}")
    if absent := [band for band in options.bands if not seen.seen_in(band).any()]:
        remarks.append(f"no usable data in {some(absent)}, so the model goes without")
    for name, band in options.bands.items():
        if lacking := set(map(identity, band.supernovae)) - set(map(identity, seen.names)):
            remarks.append(f"bands.{name}.supernovae: the sample lacks {some(sorted(lacking))}")
    sample = sample_of(
        seen, metadata["z"].to_numpy(float), metadata["z_err"].to_numpy(float), options
    )
    labels = metadata[["sample", "z_hel", "t_bmax"]].astype({"sample": object})
    labels = labels.fillna({"sample": "all"})
    return Prepared(sample, labels, tuple(remarks), origin, known, found.rest_filters)


def training_set(
    inputs: Inputs,
    cuts: Mapping[str, Any],
    options: Nir,
    spectra: SpectralTemplate,
    say: Callable[[str], None],
) -> tuple[Prepared, dict[str, pd.DataFrame]]:
    """The first stage. It also lists, by the names of their files, what is used and what is not."""
    found = inputs.read(options, spectra, limits={key: Range(**one) for key, one in cuts.items()})
    prepared = prepared_from(found, options, inputs.origin(options.own_files()))
    say("\n  ".join([f"{len(prepared.sample)} supernovae to fit", *prepared.remarks]))
    return prepared, {"photometry.csv": found.photometry, "excluded.csv": found.left_out}


def sample_in(rows: pd.DataFrame, options: Nir) -> Sample:
    """Of a table in memory that needs no corrections, such as a simulation."""
    inputs = Inputs(LightCurveFiles(light_curves=sheet.all_placed(rows)))
    return prepared_from(inputs.read(options), options, {}).sample
