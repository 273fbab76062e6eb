"""Simulate and fit some replicates of one model's calibration."""

from _job import Job, run

from candlewick.core import files
from candlewick.inference import engine
from candlewick.studies import ranks


def main(job: Job) -> None:
    load_model = engine.loader(job.params.engine, job.input.model[0]) if job.input.model else None
    rows = ranks.of_replicates(job.wildcards.model, load_model, job.params.seeds)
    files.write_json(job.output.ranks, {"ranks": rows})


run(main)
