"""Reading an analysis's light curves into the rest frame."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from candlewick.data.options import LightCurveFiles, Range
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.inputs.reading import Inputs
from candlewick.models.nir.options import Nir
from candlewick.photometry.spectral_template import SpectralTemplate
from candlewick.reporting import csv_text


def inputs_of(source: Mapping[str, Any]) -> Inputs:
    """Those of the user's own files."""
    return Inputs.of(LightCurveFiles(**source))


def ingest(
    inputs: Inputs,
    source: Mapping[str, Any],
    cuts: Mapping[str, Any],
    options: Nir,
    passbands: SpectralTemplate,
    folder: Path,
) -> Prepared:
    """The training set. What was kept and what was left out are listed in `folder`."""
    limits = {column: Range(**one) for column, one in cuts.items()}
    found = inputs.read(options, passbands, limits=limits)
    origin = inputs.origin(source.get("credit", "simulated"), options.own_files())
    prepared = Prepared.of(found, options, origin)
    csv_text.write(found.photometry, folder / "photometry.csv")
    csv_text.write(found.left_out, folder / "excluded.csv")
    return prepared


def describe(prepared: Prepared) -> str:
    return "\n  ".join([f"{len(prepared.sample)} supernovae to fit", *prepared.remarks])
