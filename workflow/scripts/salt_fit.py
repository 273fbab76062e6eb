"""Fit one chunk of a dataset's light curves."""

from pathlib import Path

from _job import Job, run, say

from candlewick.photometry.salt import chunks
from candlewick.photometry.salt.options import Photometry


def main(job: Job) -> None:
    settings = Photometry(**job.params.settings).placed(job.input.collections)
    kept, share = Path(job.output.fits).with_name(chunks.KEPT), int(job.wildcards.chunk)
    made, total = chunks.fit(
        settings, job.input.curves, kept, job.params.chunks, share, job.output.fits
    )
    say(f"{made} of {total} light curves needed a fit")


run(main)
