"""Join the chunks of light-curve fits into a catalogue."""

from pathlib import Path

from _job import Job, announce, run, say

from candlewick.photometry.salt import catalogue, chunks, curves
from candlewick.photometry.salt.options import Photometry


def main(job: Job) -> None:
    settings = Photometry(**job.params.settings).placed(job.input.collections)
    notes, folder = list(map(curves.notes_of, job.input.curves)), Path(job.output.summary).parent
    chunks.join(job.input.fits, kept := Path(job.input.fits[0]).with_name(chunks.KEPT))
    summary = catalogue.write(settings, notes, kept, job.params.settings, folder)
    for remark in summary["remarks"]:
        say(remark)
    announce(f"{job.wildcards.dataset}: {catalogue.headline(summary)}")


run(main)
