"""Judge the weights, draw more if they leave too few, and write the corrected posterior."""

from functools import partial

from _job import Job, run, say

from candlewick.inference.fit import fit
from candlewick.inference.options import Sampler
from candlewick.inference.posterior import Posterior
from candlewick.pipeline import job_inputs
from candlewick.reporting import csv_text
from candlewick.survey.weights import Chunk


def main(job: Job) -> None:
    stage = job_inputs.reweighter(job)
    sample = partial(fit, stage.load_model, say=say)
    first, tuned = Posterior.read(job.input.approximate), Posterior.read(job.input.tuned)
    chunks, sampler = list(map(Chunk.read, job.input.chunks)), Sampler(**job.params.sampler)
    posterior, rows = stage.finish(first, tuned, chunks, sampler, sample, say)
    metrics = posterior.run["metrics"]
    say(", ".join(f"{key} = {metrics[key]:.3g}" for key in ("pareto_k", "ess", "log_weight_noise")))
    csv_text.write(rows, job.output.weights)
    posterior.write(job.output.posterior)


run(main)
