"""Fit some draws of the toy ensemble."""

from _job import Job, run, say

from candlewick.core import files
from candlewick.inference.engines import engine
from candlewick.models.beams.options import Beams, Ensemble, Toy
from candlewick.models.beams.toy import ensemble


def main(job: Job) -> None:
    given = job.params
    settings = Toy(**given.toy), Beams(**given.options), Ensemble(**given.ensemble)
    load_model = engine.loader(given.engine, job.input.model)
    fits = ensemble.run(load_model, *settings, given.seed, given.draws)
    files.write_json(job.output.fits, {"fits": fits.to_dict("records")})
    say(f"{len(fits)} fits done")


run(main)
