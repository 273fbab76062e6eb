"""Gather a collection's pinned files."""

from _job import Job, run, say

from candlewick.data.download import collections
from candlewick.data.options import Collection


def main(job: Job) -> None:
    wanted = collections.pinned_files(Collection(**job.params.collection), job.input.checksums)
    collections.gather(wanted, job.output.folder, say)


run(main)
