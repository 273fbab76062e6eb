"""Give each supernova dates and a noise that reproduce its errors."""

from _job import Job, run

from candlewick.analysis import validation
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text
from candlewick.studies.options import Case, Observed


def main(job: Job) -> None:
    fitted = Table.read(job.input.table), Posterior.read(job.input.posterior)
    settings = Case(**job.params.case), Observed(**job.params.observed)
    maker = validation.replicas(*fitted, *settings, job.input.collections)
    csv_text.write(maker.schedule(job.params.seed), job.output.schedule)


run(main)
