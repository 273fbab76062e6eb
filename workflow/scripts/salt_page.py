"""Draw a dataset's light curves with their fits."""

from pathlib import Path

from _job import Job, run

from candlewick.photometry import page


def main(job: Job) -> None:
    page.write(Path(job.output.page).parent, job.input.fits)


run(main)
