"""Read one survey's optical light curves."""

from _job import Job, run, say

from candlewick.errors import count
from candlewick.photometry.salt import curves
from candlewick.photometry.salt.options import Photometry


def main(job: Job) -> None:
    settings = Photometry(**job.params.settings).placed(job.input.collections)
    reading = curves.read(settings, job.wildcards.survey)
    say(count(len(reading.curves), "light curve"))
    reading.write(job.output.curves)


run(main)
