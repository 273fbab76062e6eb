"""Fit BayeSN to a dataset's light curves."""

from pathlib import Path

from _job import Job, announce, run, say

from candlewick.analysis import outputs
from candlewick.photometry.bayesn import distances
from candlewick.photometry.bayesn.options import Trained
from candlewick.photometry.salt.catalogue import headline


def main(job: Job) -> None:
    settings = Trained(**job.params.settings).placed(job.input.collections)
    made = distances.outputs(settings, job.params.settings)
    outputs.write(made, Path(job.output.summary).parent)
    for remark in made["bayesn.json"]["remarks"]:
        say(remark)
    announce(f"{job.wildcards.dataset}: {headline(made['bayesn.json'])}")


run(main)
