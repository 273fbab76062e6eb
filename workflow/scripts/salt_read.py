"""Read one survey's optical light curves."""

from _job import Job, run, say

from candlewick.errors import count
from candlewick.photometry.salt import curves
from candlewick.photometry.salt.options import Photometry


def main(job: Job) -> None:
    settings = Photometry(**job.params.settings).placed(job.input.collections)
    curves.write(settings, job.wildcards.survey, job.output.curves)
    say(count(curves.size_of(job.output.curves), "light curve"))


run(main)
