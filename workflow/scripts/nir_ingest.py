"""Read an analysis's light curves into the rest frame."""

from pathlib import Path

from _job import Job, run, say

from candlewick.analysis import outputs
from candlewick.core import archive
from candlewick.data.options import LightCurveFiles
from candlewick.models.nir.options import Nir
from candlewick.models.nir.reading import Inputs, training_set
from candlewick.photometry.spectral_template import SpectralTemplate


def main(job: Job) -> None:
    options, source = Nir(**job.params.options), job.params.source
    spectra = SpectralTemplate.load(job.input.spectra, options.own_curves())
    if made := job.input.get("folder"):
        inputs = Inputs.in_folder(made[0], source.get("credit", "simulated"))
    else:
        inputs = Inputs(LightCurveFiles(**source))
    prepared, listed = training_set(inputs, job.params.cuts, options, spectra, say)
    outputs.write(listed, Path(job.output.photometry).parent)
    prepared.write(job.output.sample)
    archive.write(job.output.passbands, {}, **spectra.groups())


run(main)
