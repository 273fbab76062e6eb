"""Write a posterior for GetDist, and whatever else its model exports."""

from _job import Job, run

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.inference.problem import Problem
from candlewick.models import registry
from candlewick.models.method import Fitted
from candlewick.reporting import export


def main(job: Job) -> None:
    method = registry.of_table(job.params.model)
    options = method.options(**job.params.options)
    table, problem = Table.read(job.input.table), Problem.read(job.input.problem)
    fitted = Fitted(table, options, problem, Posterior.read(job.input.posterior))
    export.write(method, fitted, job.output.folder)


run(main)
