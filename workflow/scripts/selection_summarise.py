"""Gather the toy models' realisations."""

from pathlib import Path

import pandas as pd
from _job import Job, run

from candlewick.core import files
from candlewick.inference.posterior import Posterior
from candlewick.models.selection_toys import ensemble
from candlewick.reporting import csv_text, summary


def main(job: Job) -> None:
    def gathered(name: str) -> pd.DataFrame:
        return pd.concat([pd.read_csv(Path(part, name)) for part in job.input.parts])

    first, fits = (
        Path(job.input.parts[0]),
        gathered("fits.csv").sort_values("realisation", kind="stable"),
    )
    posterior, events = Posterior.read(first / "posterior.nc"), pd.read_csv(first / "events.csv")
    content = summary.of_simulation(posterior, len(events), job.params.settings)
    summary.add_comparison(content, rows := ensemble.summarise(fits))
    tables = {
        "fits": fits,
        "comparison": rows,
        "stacked": gathered("stacked.csv"),
        "supernovae": events,
    }
    for name, table in tables.items():
        csv_text.write(table, job.output[name])
    posterior.write(job.output.posterior)
    files.write_json(job.output.summary, content)


run(main)
