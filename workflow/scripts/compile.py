"""Compile a Stan model for one engine, or take it from the cache."""

from pathlib import Path
from tempfile import TemporaryDirectory

from _job import Job, run

from candlewick.core import files
from candlewick.inference import engine


def main(job: Job) -> None:
    with TemporaryDirectory(dir=Path(job.output.folder).parent, prefix=".") as spare:
        folder = engine.compiled(job.wildcards.engine, Path(job.input.stan[0]), Path(spare))
        files.copy(folder, job.output.folder)


run(main)
