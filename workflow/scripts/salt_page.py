"""Draw a dataset's light curves with their fits."""

from pathlib import Path

from _job import Job, run

from candlewick.core import archive
from candlewick.photometry import page


def main(job: Job) -> None:
    chunks = [archive.read(path)[0]["records"] for path in job.input.fits]
    page.write(Path(job.output.page).parent, chunks)


run(main)
