"""Join the chunks of light-curve fits into a catalogue."""

from pathlib import Path

from _job import Job, announce, run, say

from candlewick.analysis import outputs
from candlewick.core import archive
from candlewick.photometry.salt import catalogue, records
from candlewick.photometry.salt.curves import Reading
from candlewick.photometry.salt.options import Photometry


def main(job: Job) -> None:
    settings = Photometry(**job.params.settings).placed(job.input.collections)
    readings = [Reading.read(path) for path in job.input.curves]
    chunks = [archive.read(path)[0]["records"] for path in job.input.fits]
    records.keep(chunks, Path(job.input.fits[0]).with_name(records.KEPT))
    made = catalogue.outputs(settings, readings, chunks, job.params.settings)
    outputs.write(made, Path(job.output.summary).parent)
    summary = made["salt.json"]
    for remark in summary["remarks"]:
        say(remark)
    announce(f"{job.wildcards.dataset}: {catalogue.headline(summary)}")


run(main)
