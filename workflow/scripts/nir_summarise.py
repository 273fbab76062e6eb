"""Write a near-infrared analysis's summary and tables."""

from pathlib import Path

from _job import Job, announce, run

from candlewick.analysis import outputs
from candlewick.inference.posterior import Posterior
from candlewick.models.nir.cross_validation import Replicate
from candlewick.models.nir.sample import Prepared
from candlewick.models.nir.summarise import summarise
from candlewick.models.nir.trained import Trained
from candlewick.reporting import csv_text
from candlewick.reporting.summary import headline


def main(job: Job) -> None:
    finished = summarise(
        Prepared.read(job.input.sample),
        Trained.read(job.input.trained).predictor,
        Posterior.read(job.input.posterior),
        csv_text.read(job.input.fits, text=("name", "sample", "bands")),
        [Replicate.read(path) for path in job.input.replicates],
        job.params.settings,
    )
    main_files = {"supernovae.csv": finished.supernovae, "summary.json": finished.summary}
    outputs.write({**finished.further, **main_files}, Path(job.output.summary).parent)
    announce(headline(job.wildcards.analysis, finished.summary))


run(main)
