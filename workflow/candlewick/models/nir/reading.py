"""From a dataset, of photometry or of fitted parameters, to a training set."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import files
from candlewick.core.files import PathLike
from candlewick.data import calibrators, plausible
from candlewick.data.formats import sheet, values
from candlewick.data.options import Layout, LightCurveFiles, Range
from candlewick.data.table import Table
from candlewick.errors import InputError, count, some
from candlewick.models.nir.flirt import SHAPES
from candlewick.models.nir.ingest import (
    PHOTOMETRY,
    SOURCE,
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
    sample_of,
)
from candlewick.photometry import filters
from candlewick.photometry.light_curves import LightCurves, identity
from candlewick.photometry.readers import curve_files
from candlewick.photometry.readers.curve_columns import find_columns, metadata_from, unused_columns
from candlewick.photometry.spectral_template import SpectralTemplate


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
    """A table like the paper's Table 2, taken as rest-frame, corrected and independent."""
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
    remarks += unused_columns(cells, used, path)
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
    paths: Sequence[PathLike]  # files of light curves, or one table of fitted parameters
    metadata: PathLike | None = None
    left_out: PathLike | None = None  # what a compilation has already set aside
    truth: PathLike | None = None  # of a simulation
    layout: Layout | None = None  # of the light curves
    credit: str = "simulated"
    ignores: tuple[Path, ...] = ()  # SNANA's lists of epochs to leave out

    @classmethod
    def of(cls, given: LightCurveFiles) -> "Inputs":
        """The user's own files."""
        found = curve_files.listing(given.light_curves)
        if not found.curves:
            raise InputError(f"{given.paths()[0]}: is no light curve. Give those, or their folder.")
        return cls(
            found.curves, given.metadata, layout=given, credit=given.credit, ignores=found.ignores
        )

    @classmethod
    def in_folder(cls, folder: PathLike, credit: str = "simulated") -> "Inputs":
        """What a compilation or a simulation wrote."""
        extras = (Path(folder, name) for name in ("excluded.csv", "truth.json"))
        left_out, truth = (path if path.exists() else None for path in extras)
        return cls([Path(folder, "table.csv")], None, left_out, truth, credit=credit)

    def read(
        self,
        options: Nir,
        passbands: SpectralTemplate | None = None,
        training: bool = True,
        limits: Mapping[str, Range] | None = None,
        first_dates: Mapping[str, float] | None = None,
        first_redshifts: Mapping[str, float] | None = None,
    ) -> Ingested:
        """`passbands` are needed only for corrections, and to fit a missing t_bmax."""
        path = self._calibrator_distances() if training and options.calibrators else None
        listed = calibrators.read(path) if path else None
        if len(self.paths) == 1 and not curve_files.holds_light_curves(self.paths[0], self.layout):
            if self.layout and (self.layout.columns or self.layout.sheet or self.layout.encoding):
                raise InputError(
                    f"{self.paths[0]}: has no photometry. Drop `columns`, `sheet` and `encoding`."
                )
            found = read_fitted(self.paths[0], options, self.metadata, training, limits, listed)
            return self._with_earlier(found)
        self._check_instrument()
        listing = curve_files.Listing(tuple(self.paths), self.ignores)
        curves = curve_files.read_all(listing, self.layout, self.metadata)
        doubts = plausible.of_light_curves(curves.points, curves.metadata)
        curves = replace(curves, remarks=(*curves.remarks, *doubts))
        found = ingest(
            curves, options, passbands, training, limits, first_dates, listed, first_redshifts
        )
        return self._with_earlier(found)

    def _with_earlier(self, found: Ingested) -> Ingested:
        if self.left_out and len(earlier := pd.read_csv(self.left_out, dtype={"name": str})):
            return replace(found, left_out=pd.concat([earlier, found.left_out], ignore_index=True))
        return found

    def _calibrator_distances(self) -> str | None:
        return getattr(self.layout, "calibrator_distances", None)

    def _check_instrument(self) -> None:
        settings = self.layout.plain() if self.layout else {}
        if (named := settings.get("instrument")) and not filters.instrument_in(named):
            raise InputError(
                f"instrument: {named} is not known. Give one of {', '.join(filters.INSTRUMENTS)}, "
                "or give the filters' curves under `filters`."
            )

    def origin(self, others: Sequence[PathLike] = ()) -> dict[str, Any]:
        """For the summary. `others` are further files that the analysis reads."""
        used = [*self.paths, *filter(None, [self.metadata, self._calibrator_distances()]), *others]
        used += self.ignores
        inputs = {
            f"file_{number}": {"name": Path(path).name, "sha256": files.sha256(path)}
            for number, path in enumerate(used, 1)
        }
        truth = {"truth": files.read_json(self.truth)["parameters"]} if self.truth else {}
        return {"credit": self.credit, "inputs": inputs, **truth}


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
    passbands: SpectralTemplate,
    say: Callable[[str], None],
) -> tuple[Prepared, dict[str, pd.DataFrame]]:
    """The first stage. It also lists, by the names of their files, what is used and what is not."""
    found = inputs.read(options, passbands, limits={key: Range(**one) for key, one in cuts.items()})
    prepared = prepared_from(found, options, inputs.origin(options.own_files()))
    say("\n  ".join([f"{len(prepared.sample)} supernovae to fit", *prepared.remarks]))
    return prepared, {"photometry.csv": found.photometry, "excluded.csv": found.left_out}
