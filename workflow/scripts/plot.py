"""Draw an analysis's figures, and set its parameters as a table."""

from pathlib import Path

from _job import Job, run

from candlewick.analysis import figures
from candlewick.core import files
from candlewick.reporting import latex
from candlewick.reporting.result import Result
from candlewick.reporting.theme import save


def main(job: Job) -> None:
    result = Result.read(Path(job.input.summary).parent)
    save(figures.of(result), job.output.folder)
    files.write_text(job.output.latex, latex.table(result.summary))


run(main)
