"""Simulate one survey of an ensemble, and fit each case to it."""

from _job import Job, run, say

from candlewick.config.config_unity import Case
from candlewick.core import files, seeds
from candlewick.data.download.locations import event_lists
from candlewick.data.options import Range
from candlewick.inference.engines import engine
from candlewick.inference.options import Sampler
from candlewick.models.unity.options import Survey
from candlewick.models.unity.simulation.simulate import simulate
from candlewick.studies.cases import Fitter, describe


def main(job: Job) -> None:
    cases = {name: Case(**given) for name, given in job.params.cases.items()}
    simulation = simulate(Survey(**job.params.survey), seeds.derive(job.params.seed, "simulate"))
    table = simulation.table("salt2", {k: Range(**v) for k, v in job.params.cuts.items()})
    loaders = {
        c.model: engine.loader(job.params.engine, job.input[c.model]) for c in cases.values()
    }
    lists = event_lists(job.params.events, job.input.events)
    fitter = Fitter(table, loaders, Sampler(**job.params.sampler), job.params.seed, lists, say)
    rows = [
        {
            "name": name,
            "survey": int(job.wildcards.survey),
            **describe(fitter(case), simulation.truth),
        }
        for name, case in cases.items()
    ]
    files.write_json(job.output.fits, {"fits": rows})


run(main)
