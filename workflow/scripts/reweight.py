"""Judge the weights, and write the corrected posterior."""

from _job import Job, run, say

from candlewick.inference.posterior import Posterior
from candlewick.reporting import csv_text
from candlewick.selection.chunks import Chunk, combine


def main(job: Job) -> None:
    first, tuned = Posterior.read(job.input.approximate), Posterior.read(job.input.tuned)
    posterior, rows = combine(
        first, tuned, list(map(Chunk.read, job.input.chunks)), job.params.seed
    )
    metrics = posterior.run["metrics"]
    say(", ".join(f"{key} = {metrics[key]:.3g}" for key in ("pareto_k", "ess", "log_weight_noise")))
    csv_text.write(rows, job.output.weights)
    posterior.write(job.output.posterior)


run(main)
