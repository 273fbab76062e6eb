"""Test and draw the ranks of every study."""

import pandas as pd
from _job import Job, run, say

from candlewick.core import files
from candlewick.models import registry
from candlewick.reporting import csv_text, theme
from candlewick.studies import uniformity


def main(job: Job) -> None:
    ranks = pd.DataFrame(row for path in job.input.parts for row in files.read_json(path)["ranks"])
    methods = map(registry.get, job.params.models)
    declared = {name: study for method in methods for name, study in method.studies().items()}
    studies = uniformity.studies(ranks, declared)
    csv_text.write(ranks, job.output.ranks)
    csv_text.write(uniformity.parameters(ranks), job.output.parameters)
    csv_text.write(studies, job.output.studies)
    theme.save(uniformity.figures(ranks, declared), job.output.figures)
    for row in studies.itertuples():
        outcome = "passes" if row.passes else f"fails in {row.not_uniform}"
        say(f"{'' if row.as_expected else 'WARNING: '}{row.study} ({row.kind}) {outcome}")


run(main)
