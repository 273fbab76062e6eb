"""Write a near-infrared analysis's summary and tables."""

from _job import Job, run

from candlewick.core import files
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.options import Nir
from candlewick.models.nir.outputs.results import collect
from candlewick.models.nir.outputs.tables import write_tables
from candlewick.models.nir.prediction.trained import Trained
from candlewick.models.nir.sampling.bootstrap import Replicate
from candlewick.models.nir.summarise import summarise
from candlewick.reporting import csv_text


def main(job: Job) -> None:
    settings, prepared = job.params.settings, Prepared.read(job.input.sample)
    predictor = Trained.read(job.input.trained).predictor
    fits = csv_text.read(job.input.fits, text=("name", "sample", "bands"))
    replicates = [Replicate.read(path) for path in job.input.replicates]
    results = collect(prepared, predictor, fits, replicates, Nir(**settings["options"]))
    summary, tables = summarise(
        prepared, predictor, Posterior.read(job.input.posterior), results, settings
    )
    write_tables(job.output.tables, tables)
    csv_text.write(results.supernovae, job.output.supernovae)
    files.write_json(job.output.summary, summary)


run(main)
