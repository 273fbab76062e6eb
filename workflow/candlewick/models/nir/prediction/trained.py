"""The stored trained model, and distances to new light curves from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.errors import InputError
from candlewick.models.nir.curves import template_files
from candlewick.models.nir.inputs.ingest import Ingested
from candlewick.models.nir.inputs.passbands import Passbands
from candlewick.models.nir.inputs.reading import Inputs
from candlewick.models.nir.model import ParameterLayout
from candlewick.models.nir.options import Nir
from candlewick.models.nir.population import Population
from candlewick.models.nir.prediction.predict import Predictor

FILE_NAME = "trained.npz"


@dataclass(frozen=True)
class Trained:
    """Needs no other file, so it can be copied to another machine."""

    predictor: Predictor
    options: Nir
    passbands: Passbands
    seed: int
    converged: bool

    def write(self, path: PathLike) -> None:
        predictor = self.predictor
        notes = {
            "options": self.options.plain(),
            "bands": predictor.layout.bands,
            "flirt_bands": predictor.layout.flirt_bands,
            "templates": {k: template_files.as_notes(t) for k, t in predictor.templates.items()},
            "reddening": predictor.reddening,
            "seed": self.seed,
            "converged": self.converged,
        }
        archive.write(path, notes, population=vars(predictor.population), **self.passbands.groups())

    @classmethod
    def read(cls, place: PathLike) -> "Trained":
        """From the folder of a near-infrared analysis, or the file itself."""
        path = Path(place, FILE_NAME) if Path(place).is_dir() else Path(place)
        try:
            notes, groups = archive.read(path)
            population = Population(**groups["population"])
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            raise InputError(
                f"{path}: is missing, or is not a trained model. Give the folder of a finished "
                "near-infrared analysis, such as results/nir_csp14."
            ) from None
        predictor = Predictor(
            ParameterLayout(tuple(notes["bands"]), tuple(notes["flirt_bands"])),
            {name: template_files.from_notes(one) for name, one in notes["templates"].items()},
            None if notes["reddening"] is None else np.array(notes["reddening"]),
            population,
        )
        options = Nir.parse(notes["options"], str(path))
        passbands = Passbands.from_groups(groups)
        return cls(predictor, options, passbands, notes["seed"], notes["converged"])

    def ingest(self, paths: Sequence[PathLike], metadata: PathLike | None = None) -> Ingested:
        """Reads new files with the cuts and corrections of the training set."""
        bands = {name: self.options.bands[name] for name in self.predictor.layout.bands}
        options = self.options.model_copy(update={"bands": bands})
        found = Inputs(paths, metadata).read(options, self.passbands, training=False)
        if found.observations.photometry and not self.predictor.templates:
            raise InputError(
                f"{paths[0]}: holds photometry, but the model was trained on fitted parameters and "
                "has no templates. Train it with a `template_table`, or give fitted parameters."
            )
        return found

    def predict(self, found: Ingested) -> pd.DataFrame:
        observations = found.observations
        table = self.predictor.predict(observations, self.seed)
        table.insert(5, "bands", observations.band_lists(self.predictor.layout.bands))
        table.insert(6, "n_points", observations.n_points())
        table.insert(7, "t_bmax", found.metadata["t_bmax"])
        return table
