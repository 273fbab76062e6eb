"""Gather a dataset's pinned files."""

from _job import Job, run, say

from candlewick.analysis import fetch


def main(job: Job) -> None:
    fetch.gather(job.params.files, job.output.folder, say)


run(main)
