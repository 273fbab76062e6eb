"""Reading the SNANA text of Pantheon+ as `candlewick salt` does, against sncosmo's reader."""

import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import sncosmo
import yaml

from candlewick.analysis.services import InProcess, Progress
from candlewick.core.paths import ROOT
from candlewick.photometry import curve_files
from candlewick.photometry.salt import curves
from candlewick.photometry.salt.options import Photometry

REPEATS = 3


def ours(settings: Photometry, surveys: list[str]) -> float:
    """CPU seconds from the folders to checked light curves that are ready to fit."""
    began = time.process_time()
    for name in surveys:
        curves.read(settings, name)
    return time.process_time() - began


def theirs(paths: list[str]) -> tuple[float, int]:
    """CPU seconds, and the number of files that sncosmo could read."""
    seconds, number = 0.0, 0
    for path in paths:
        began = time.process_time()
        with suppress(Exception):
            sncosmo.read_snana_ascii(path, default_tablename="OBS")
            seconds, number = seconds + time.process_time() - began, number + 1
    return seconds, number


def main() -> None:
    config = yaml.safe_load((ROOT / "config/paper.yaml").read_text(encoding="utf-8"))
    dataset, scratch = (
        Photometry(**config["datasets"]["pantheonplus_photometry"]),
        TemporaryDirectory(),
    )
    services = InProcess(Path(scratch.name), Progress(quiet=True))
    fetched = list(map(services.collection, dataset.collections()))
    # Without the reference every light curve is kept, and without subsurveys each is read once.
    settings = dataset.placed(fetched).model_copy(update={"reference": None})
    folders = {str(one.light_curves): name for name, one in settings.surveys.items()}
    surveys = {
        name: settings.surveys[name].model_copy(update={"subsurvey": None})
        for name in folders.values()
    }
    settings = settings.model_copy(update={"surveys": surveys})
    listings = (curve_files.listing(one.light_curves) for one in surveys.values())
    paths = [str(path) for listing in listings for path in listing.curves]
    each = 1000 * min(ours(settings, list(surveys)) for _ in range(REPEATS)) / len(paths)
    seconds, number = theirs(paths)
    print(
        f"{len(paths)} files in {len(surveys)} folders: {each:.2f} CPU ms a file. sncosmo reads "
        f"{number} of them, in {1000 * seconds / number:.2f} ms a file"
    )


if __name__ == "__main__":
    main()
