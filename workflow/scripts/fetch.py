"""Gather a dataset's pinned files."""

from _job import Job, run, say

from candlewick.core import files
from candlewick.data.download.fetch import fetch
from candlewick.data.options import Pinned


def main(job: Job) -> None:
    with files.atomic(job.output.folder) as folder:
        for name, pinned in job.params.files.items():
            files.copy(fetch(Pinned(**pinned), say), folder / name)


run(main)
