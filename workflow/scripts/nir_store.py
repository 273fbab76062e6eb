"""Store the trained model, and apply it to the training set."""

from _job import Job, run

from candlewick.core import archive
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.options import Nir
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.templates import read_templates
from candlewick.models.nir.trained import trained_on
from candlewick.photometry.spectral_template import SpectralTemplate
from candlewick.reporting import csv_text


def main(job: Job) -> None:
    prepared, templates = Ingested.read(job.input.sample), read_templates(job.input.templates)
    options, posterior = Nir(**job.params.options), Posterior.read(job.input.posterior)
    spectra = SpectralTemplate.from_groups(archive.read(job.input.passbands)[1])
    trained, fits = trained_on(prepared, templates, posterior, options, spectra, job.params.seed)
    trained.write(job.output.trained)
    csv_text.write(fits, job.output.fits)


run(main)
