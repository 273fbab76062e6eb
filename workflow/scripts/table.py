"""Read, cut and validate an analysis's table."""

from _job import Job, run, say

from candlewick.data.catalogues import blinding
from candlewick.pipeline.stages import table


def main(job: Job) -> None:
    rows = table.read(job.params.source, job.params.kind, job.params.cuts, job.input)
    if job.params.blinding:
        rows = blinding.blind(rows, job.input.key, **job.params.blinding)
    rows = table.with_probes(rows, job.params.probes, job.input, say)
    say(table.describe(rows))
    rows.write(job.output.table)


run(main)
