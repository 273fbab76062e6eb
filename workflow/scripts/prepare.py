"""Turn a table into a model's Stan data."""

from _job import Job, run, say

from candlewick.data.table import Table
from candlewick.models import registry


def main(job: Job) -> None:
    method = registry.of_table(job.params.model)
    problem = method.prepare(Table.read(job.input.table), method.options(**job.params.options))
    for remark in problem.remarks:
        say(remark)
    problem.write(job.output.problem)


run(main)
