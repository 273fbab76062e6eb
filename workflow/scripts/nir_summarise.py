"""Write a near-infrared analysis's summary and tables."""

from pathlib import Path

from _job import Job, announce, run

from candlewick.inference.posterior import Posterior
from candlewick.models.nir.cross_validation import Replicate
from candlewick.models.nir.inputs.prepared import Prepared
from candlewick.models.nir.summarise import write_outputs
from candlewick.models.nir.trained import Trained
from candlewick.reporting import csv_text
from candlewick.reporting.summary import headline


def main(job: Job) -> None:
    content = write_outputs(
        Prepared.read(job.input.sample),
        Trained.read(job.input.trained).predictor,
        Posterior.read(job.input.posterior),
        csv_text.read(job.input.fits, text=("name", "sample", "bands")),
        [Replicate.read(path) for path in job.input.replicates],
        job.params.settings,
        Path(job.output.summary).parent,
    )
    announce(headline(job.wildcards.analysis, content))


run(main)
