"""Draw several analyses in one w0-wa plane."""

from _job import Job, run

from candlewick.reporting import plot_posterior
from candlewick.reporting.theme import save


def main(job: Job) -> None:
    save(plot_posterior.of_folders(job.params.overlays, job.input.summaries), job.output.folder)


run(main)
