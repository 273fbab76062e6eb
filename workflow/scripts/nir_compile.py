"""Put a public sample together."""

from pathlib import Path

from _job import Job, run

from candlewick.models.nir.compilations import RECIPES


def main(job: Job) -> None:
    places = {name: Path(place) for name, place in job.input.items() if isinstance(place, str)}
    RECIPES[job.wildcards.dataset](places).write(job.output.folder)


run(main)
