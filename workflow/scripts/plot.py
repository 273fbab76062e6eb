"""Draw an analysis's figures."""

from pathlib import Path

from _job import Job, run

from candlewick.analysis import figures
from candlewick.reporting.result import Result
from candlewick.reporting.theme import save


def main(job: Job) -> None:
    save(figures.of(Result.read(Path(job.input.summary).parent)), job.output.folder)


run(main)
