"""Read an analysis's light curves into the rest frame."""

from _job import Job, run, say

from candlewick.core import archive
from candlewick.data.options import LightCurveFiles, Range
from candlewick.models.nir.inputs.passbands import Passbands
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.inputs.reading import Inputs
from candlewick.models.nir.options import Nir
from candlewick.reporting import csv_text


def main(job: Job) -> None:
    options = Nir(**job.params.options)
    passbands = Passbands.load(job.input.spectra, options)
    if folder := job.input.get("folder"):
        inputs = Inputs.in_folder(folder[0])
    else:
        source = LightCurveFiles(**job.params.source)
        inputs = Inputs(job.input.curves, source.metadata, layout=source)
    cuts = {column: Range(**limits) for column, limits in job.params.cuts.items()}
    found = inputs.read(options, passbands, limits=cuts)
    origin = inputs.origin(job.params.source.get("credit", "simulated"), job.input.own)
    prepared = Prepared.of(found, options, origin)
    say("\n  ".join([f"{len(prepared.sample)} supernovae to fit", *prepared.remarks]))
    prepared.write(job.output.sample)
    archive.write(job.output.passbands, {}, **passbands.groups())
    csv_text.write(found.photometry, job.output.photometry)
    csv_text.write(found.left_out, job.output.excluded)


run(main)
