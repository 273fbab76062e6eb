"""Join the chunks of light-curve fits into a catalogue."""

from pathlib import Path

from _job import Job, announce, run, say

from candlewick.core import archive
from candlewick.photometry.salt import locations, records, results
from candlewick.photometry.salt.curves import Reading


def main(job: Job) -> None:
    settings = locations.of_job(job.params.settings, job.input.collections)
    readings = [Reading.read(path) for path in job.input.curves]
    chunks = [archive.read(path)[0]["records"] for path in job.input.fits]
    records.keep(chunks, Path(job.input.fits[0]).with_name(records.KEPT))
    folder = Path(job.output.summary).parent
    summary = results.write(settings, readings, chunks, folder, job.params.settings)
    for remark in summary["remarks"]:
        say(remark)
    announce(f"{job.wildcards.dataset}: {results.headline(summary)}")


run(main)
