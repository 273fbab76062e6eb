"""Tabulate an analysis's variants and its ensemble."""

import pandas as pd
from _job import Job, run

from candlewick.core import files
from candlewick.data.catalogues.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.beams import variants
from candlewick.models.beams.options import Beams
from candlewick.models.beams.toy import ensemble
from candlewick.reporting import csv_text


def main(job: Job) -> None:
    if job.input.parts:
        fits = [row for part in job.input.parts for row in files.read_json(part)["fits"]]
        rows = ensemble.summarise(pd.DataFrame(fits))
    else:
        table = Table.read(job.input.table)
        pairs = zip(job.params.fits.items(), job.input.posteriors, strict=True)
        rows = pd.DataFrame(
            {"name": name, **variants.describe(table, Beams(**options), Posterior.read(path))}
            for (name, options), path in pairs
        )
    csv_text.write(rows, job.output.comparison)


run(main)
