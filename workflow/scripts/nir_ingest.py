"""Read an analysis's light curves into the rest frame."""

from pathlib import Path

from _job import Job, run, say

from candlewick.core import archive
from candlewick.models.nir.inputs.reading import Inputs
from candlewick.models.nir.options import Nir
from candlewick.models.nir.stages import ingest
from candlewick.photometry.spectral_template import SpectralTemplate


def main(job: Job) -> None:
    options, source = Nir(**job.params.options), job.params.source
    passbands = SpectralTemplate.load(job.input.spectra, options.own_curves())
    made = job.input.get("folder")
    inputs = Inputs.in_folder(made[0]) if made else ingest.inputs_of(source)
    folder = Path(job.output.photometry).parent
    prepared = ingest.ingest(inputs, source, job.params.cuts, options, passbands, folder)
    say(ingest.describe(prepared))
    prepared.write(job.output.sample)
    archive.write(job.output.passbands, {}, **passbands.groups())


run(main)
