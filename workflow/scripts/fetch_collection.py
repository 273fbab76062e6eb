"""Gather a collection's pinned files."""

from _job import Job, run, say

from candlewick.data import download
from candlewick.data.options import Collection


def main(job: Job) -> None:
    wanted = download.pinned_files(Collection(**job.params.collection), job.input.checksums)
    download.gather(wanted, job.output.folder, say)


run(main)
