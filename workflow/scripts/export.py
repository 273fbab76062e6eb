"""Write a posterior for GetDist, and whatever else its model exports."""

from _job import Job, run

from candlewick.analysis import export, fitted


def main(job: Job) -> None:
    model = job.params.model
    export.write(model, fitted.read(job.input, model, job.params.options), job.output.folder)


run(main)
