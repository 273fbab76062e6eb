"""Write a posterior for GetDist, and whatever else its model exports."""

from _job import Job, run

from candlewick.analysis import export
from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted


def main(job: Job) -> None:
    options = registry.get(job.params.model).options(**job.params.options)
    table, problem = Table.read(job.input.table), Problem.read(job.input.problem)
    fitted = Fitted(table, options, problem, Posterior.read(job.input.posterior))
    export.write(job.params.model, fitted, job.output.folder)


run(main)
