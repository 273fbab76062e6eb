"""Turn a table into a model's Stan data."""

from _job import Job, run, say

from candlewick.data.catalogues.table import Table
from candlewick.models import methods


def main(job: Job) -> None:
    options = methods.options(job.params.model, job.params.options)
    prepare = methods.stage(job.params.model, "prepare").prepare
    problem = prepare(Table.read(job.input.table), options)
    for remark in problem.remarks:
        say(remark)
    problem.write(job.output.problem)


run(main)
