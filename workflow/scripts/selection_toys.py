"""Fit some realisations of the selection paper's toy models."""

import pandas as pd
from _job import Job, run

from candlewick.core import files, seeds
from candlewick.inference.engines import engine
from candlewick.inference.options import Sampler
from candlewick.models.selection_toys import ensemble, realisation
from candlewick.selection.options import Toy, ToyFits


def main(job: Job) -> None:
    toy, options = Toy(**job.params.toy), ToyFits(**job.params.options)
    load_model, sampler = (
        engine.loader(job.params.engine, job.input.model),
        Sampler(**job.params.sampler),
    )
    parts = []
    with files.atomic(job.output.folder) as scratch:
        scratch.mkdir()
        for number in job.params.realisations:
            seed = seeds.derive(job.params.seed, number)
            fits = dict(realisation.fits(load_model, toy, options, sampler, seed))
            parts.append(ensemble.describe(toy, number, fits))
            if number == 0:  # it stands as the analysis's own fit
                fits["plane_direct"].write(scratch / "posterior.nc")
                events = pd.DataFrame(realisation.events(toy, "plane", seed))
                events.rename_axis("name").to_csv(scratch / "events.csv")
        for name, frames in zip(("fits", "stacked"), zip(*parts, strict=True), strict=True):
            pd.concat(frames).to_csv(scratch / f"{name}.csv", index=False)


run(main)
