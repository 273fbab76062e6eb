"""Write a near-infrared analysis's summary and tables."""

from pathlib import Path

from _job import Job, announce, run

from candlewick.analysis import outputs
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.cross_validation import Replicate
from candlewick.models.nir.sample import Ingested
from candlewick.models.nir.summarise import summarise
from candlewick.models.nir.trained import Trained
from candlewick.reporting import csv_text
from candlewick.reporting.summary import headline


def main(job: Job) -> None:
    finished = summarise(
        Ingested.read(job.input.sample),
        Trained.read(job.input.trained).predictor,
        Posterior.read(job.input.posterior),
        csv_text.read(job.input.fits, text=("name", "sample", "bands")),
        [Replicate.read(path) for path in job.input.replicates],
        job.params.settings,
    )
    outputs.write_finished(finished, Path(job.output.summary).parent)
    announce(headline(job.wildcards.analysis, finished.summary))


run(main)
