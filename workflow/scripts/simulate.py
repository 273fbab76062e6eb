"""Simulate a dataset."""

from _job import Job, run

from candlewick.models import registry


def main(job: Job) -> None:
    name = job.wildcards.simulator
    method = registry.simulators()[name]
    options = method.simulators[name](**job.params.settings)
    method.simulate(options, job.params.seed).write(job.output.folder)


run(main)
