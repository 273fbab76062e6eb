"""Store the trained model, and apply it to the training set."""

from _job import Job, run

from candlewick.core import archive
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.passbands import Passbands
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.model import model_of
from candlewick.models.nir.options import Nir
from candlewick.models.nir.outputs.results import fit_supernovae
from candlewick.models.nir.prediction.trained import Trained
from candlewick.models.nir.sampling.training import predictor_of
from candlewick.reporting import csv_text


def main(job: Job) -> None:
    prepared, templates = Prepared.read(job.input.sample), template_files.read(job.input.templates)
    options, posterior = Nir(**job.params.options), Posterior.read(job.input.posterior)
    predictor = predictor_of(model_of(prepared.sample, templates, options), templates, posterior)
    passbands = Passbands.from_groups(archive.read(job.input.passbands)[1])
    trained = Trained(predictor, options, passbands, job.params.seed, posterior.verdict().converged)
    trained.write(job.output.trained)
    csv_text.write(fit_supernovae(prepared, predictor, job.params.seed), job.output.fits)


run(main)
