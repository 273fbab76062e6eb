"""Write an analysis's summary and its tables of supernovae."""

from pathlib import Path

from _job import Job, announce, run

from candlewick.analysis import fitted
from candlewick.analysis import summary as summarise
from candlewick.reporting import csv_text
from candlewick.reporting.summary import headline


def main(job: Job) -> None:
    settings, further = job.params.settings, None
    for path in job.input.comparison:
        further = csv_text.read(path, text=["name"])
    found = fitted.read(job.input, settings["model"], settings["options"])
    content = summarise.write(found, settings, further, Path(job.output.summary).parent)
    announce(headline(job.wildcards.analysis, content))


run(main)
