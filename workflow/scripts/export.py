"""Write a posterior for GetDist, and any distances in bins for Cobaya."""

import pandas as pd
from _job import Job, run

from candlewick.core import files
from candlewick.inference.posterior import Posterior
from candlewick.models.common import distance_bins
from candlewick.reporting import export


def main(job: Job) -> None:
    posterior = Posterior.read(job.input.posterior)
    with files.atomic(job.output.folder) as scratch:
        scratch.mkdir()
        export.getdist(posterior, scratch)
        if "bin_offset" in posterior.draws:
            z = pd.read_csv(job.input.supernovae)["z"].to_numpy()
            export.cobaya(*distance_bins.distances(z, posterior.pooled()), scratch)


run(main)
