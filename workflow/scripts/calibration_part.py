"""Simulate and fit some replicates of one model's calibration."""

import numpy as np
from _job import Job, run

from candlewick.core import files, seeds
from candlewick.inference import engine
from candlewick.models import registry
from candlewick.studies import ranks


def main(job: Job) -> None:
    trials = registry.get(job.wildcards.model).trials
    load_model = engine.loader(job.params.engine, job.input.model[0]) if job.input.model else None
    rows = [
        {"study": study, "replicate": number, **row}
        for number, seed in job.params.seeds.items()
        for study, trial in trials(seed, load_model).items()
        for row in ranks.rows(trial, np.random.default_rng(seeds.derive(seed, "ranks")))
    ]
    files.write_json(job.output.ranks, {"ranks": rows})


run(main)
