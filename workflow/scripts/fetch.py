"""Gather a dataset's pinned files."""

from _job import Job, run, say

from candlewick.data import download


def main(job: Job) -> None:
    download.gather_dataset(job.params.files, job.output.folder, say)


run(main)
