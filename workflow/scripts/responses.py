"""Work out how a release's surveys respond to errors of calibration."""

from _job import Job, run

from candlewick.photometry.salt import templates


def main(job: Job) -> None:
    templates.write_released(job.wildcards.surface, job.output.table)


run(main)
