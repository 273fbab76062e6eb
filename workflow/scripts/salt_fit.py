"""Fit one chunk of a dataset's light curves."""

from pathlib import Path

from _job import Job, run, say

from candlewick.core import archive
from candlewick.photometry.salt import records
from candlewick.photometry.salt.curves import Reading
from candlewick.photometry.salt.options import Photometry


def main(job: Job) -> None:
    settings = Photometry(**job.params.settings).placed(job.input.collections)
    readings = [Reading.read(path) for path in job.input.curves]
    known = records.earlier(Path(job.output.fits).with_name(records.KEPT))
    found = records.of_chunk(settings, readings, known, int(job.wildcards.chunk))
    say(f"{sum(record['is_new'] for record in found)} of {len(found)} light curves needed a fit")
    archive.write(job.output.fits, {"records": found})


run(main)
