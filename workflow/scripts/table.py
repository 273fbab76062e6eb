"""Read, cut and validate an analysis's table."""

from _job import Job, run, say

from candlewick.analysis import table
from candlewick.data import blinding


def main(job: Job) -> None:
    given = job.params
    rows = table.read(given.source, given.kind, given.cuts, job.input, given.calibrators)
    if job.params.blinding:
        rows = blinding.blind(rows, job.input.key, **job.params.blinding)
    rows = table.with_probes(rows, job.params.probes, job.input, say)
    say(table.describe(rows))
    rows.write(job.output.table)


run(main)
