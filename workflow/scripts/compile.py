"""Compile a Stan model for one engine."""

from pathlib import Path

from _job import Job, run

from candlewick.core import files
from candlewick.inference.engine import model_class


def main(job: Job) -> None:
    with files.atomic(job.output.folder) as folder:
        folder.mkdir()
        model_class(job.wildcards.engine).compile(Path(job.input.stan[0]), folder)


run(main)
