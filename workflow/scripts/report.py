"""Write the report."""

from pathlib import Path

from _job import Job, run

from candlewick.core import files
from candlewick.reporting import csv_text
from candlewick.reporting.page import render


def main(job: Job) -> None:
    folders = {Path(path).parent.name: Path(path).parent for path in job.input.summaries}
    claims = csv_text.read(job.input.ledger, text=("id", "paper", "quantity", "note"))
    page = render(job.input.template, folders, claims, job.input.overlays)
    files.write_text(job.output.page, page)


run(main)
