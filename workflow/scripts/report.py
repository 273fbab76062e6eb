"""Write the report, and repeat each analysis's result on the console."""

from pathlib import Path

from _job import Job, run, say

from candlewick.core import files
from candlewick.reporting import csv_text
from candlewick.reporting.headline import headline
from candlewick.reporting.page import render


def main(job: Job) -> None:
    folders = {Path(path).parent.name: Path(path).parent for path in job.input.summaries}
    claims = csv_text.read(job.input.ledger, text=("id", "paper", "quantity", "note"))
    files.write_text(job.output.page, render(job.input.template, folders, claims))
    for name, path in zip(folders, job.input.summaries, strict=True):
        say(headline(name, files.read_json(path)))


run(main)
