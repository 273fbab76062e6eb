"""Draw an analysis's figures."""

from pathlib import Path

from _job import Job, run

from candlewick.models import methods
from candlewick.reporting import figures
from candlewick.reporting.result import Result


def main(job: Job) -> None:
    result = Result.read(Path(job.input.summary).parent)
    figures.save(methods.stage(result.summary["model"], "plot").figures(result), job.output.folder)


run(main)
