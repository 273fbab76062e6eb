"""Draw several analyses in one w0-wa plane."""

from _job import Job, run

from candlewick.reporting import overlay
from candlewick.reporting.figures import save


def main(job: Job) -> None:
    save(overlay.of_folders(job.params.overlays, job.input.summaries), job.output.folder)


run(main)
