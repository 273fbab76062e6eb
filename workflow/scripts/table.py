"""Read, cut and validate an analysis's table."""

from _job import Job, run, say

from candlewick.data.catalogues import blinding
from candlewick.data.catalogues.load import load
from candlewick.data.download import locations
from candlewick.data.options import Range, Source
from candlewick.data.simulation import load_simulation


def main(job: Job) -> None:
    cuts = {column: Range(**limits) for column, limits in job.params.cuts.items()}
    if "simulator" in job.params.source:
        table = load_simulation(job.input.simulated, job.params.kind, cuts)
    else:
        source = Source(**job.params.source)
        fetched = locations.fetched(source, job.input.get("fetched", ""))
        table = load(source, job.params.kind, cuts, fetched)
    if job.params.blinding:
        table = blinding.blind(table, job.input.key, **job.params.blinding)
    say("\n  ".join([f"{len(table)} of {table.counts['rows_read']} rows to fit", *table.remarks]))
    table.write(job.output.table)


run(main)
