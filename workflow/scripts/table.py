"""Read, cut and validate an analysis's table."""

from _job import Job, run, say

from candlewick.analysis import table


def main(job: Job) -> None:
    given = job.params
    rows = table.read(given.source, given.kind, given.cuts, job.input, given.calibrators)
    rows = table.completed(rows, job.input.get("key"), given.blinded, given.probes, job.input, say)
    rows.write(job.output.table)


run(main)
