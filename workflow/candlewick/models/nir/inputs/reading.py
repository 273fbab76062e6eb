"""The files of a dataset, whether they hold photometry or fitted parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from candlewick.core import files
from candlewick.core.files import PathLike
from candlewick.data import calibrators, plausible
from candlewick.data.options import Layout, LightCurveFiles, Range
from candlewick.errors import InputError
from candlewick.models.nir.inputs.fitted import read_fitted
from candlewick.models.nir.inputs.ingest import Ingested, ingest
from candlewick.models.nir.options import Nir
from candlewick.photometry import filters
from candlewick.photometry.readers import curve_files
from candlewick.photometry.spectral_template import SpectralTemplate


@dataclass(frozen=True)
class Inputs:
    paths: Sequence[PathLike]  # files of light curves, or one table of fitted parameters
    metadata: PathLike | None = None
    left_out: PathLike | None = None  # what a compilation has already set aside
    truth: PathLike | None = None  # of a simulation
    layout: Layout | None = None  # of the light curves
    ignores: tuple[Path, ...] = ()  # SNANA's lists of epochs to leave out

    @classmethod
    def of(cls, given: LightCurveFiles) -> "Inputs":
        """The user's own files."""
        found = curve_files.listing(given.light_curves)
        if not found.curves:
            raise InputError(f"{given.paths()[0]}: is no light curve. Give those, or their folder.")
        return cls(found.curves, given.metadata, layout=given, ignores=found.ignores)

    @classmethod
    def in_folder(cls, folder: PathLike) -> "Inputs":
        """What a compilation or a simulation wrote."""
        extras = (Path(folder, name) for name in ("excluded.csv", "truth.json"))
        left_out, truth = (path if path.exists() else None for path in extras)
        return cls([Path(folder, "table.csv")], None, left_out, truth)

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

    def origin(self, credit: str, others: Sequence[PathLike] = ()) -> dict[str, Any]:
        """For the summary. `others` are further files that the analysis reads."""
        used = [*self.paths, *filter(None, [self.metadata, self._calibrator_distances()]), *others]
        used += self.ignores
        inputs = {
            f"file_{number}": {"name": Path(path).name, "sha256": files.sha256(path)}
            for number, path in enumerate(used, 1)
        }
        truth = {"truth": files.read_json(self.truth)["parameters"]} if self.truth else {}
        return {"credit": credit, "inputs": inputs, **truth}
