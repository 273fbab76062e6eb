"""Compare the results with the published numbers."""

from pathlib import Path

from _job import Job, run

from candlewick.core import files
from candlewick.reporting import claims, csv_text


def main(job: Job) -> None:
    summaries = {Path(path).parent.name: files.read_json(path) for path in job.input.summaries}
    csv_text.write(claims.ledger(claims.declared(job.input.claims), summaries), job.output.ledger)


run(main)
