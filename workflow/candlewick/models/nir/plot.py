"""The figures of a near-infrared analysis: the equivalents of the paper's Figs. 3 to 15."""

from collections.abc import Iterator
from dataclasses import replace

from candlewick.models.nir.inputs.ingest import observations_of
from candlewick.models.nir.inputs.redshifts import sample_of
from candlewick.models.nir.ladder import plot as plot_calibrators
from candlewick.models.nir.options import Nir
from candlewick.models.nir.outputs import plot_curves, plot_hubble, plot_population
from candlewick.models.nir.prediction.trained import Trained
from candlewick.reporting import csv_text
from candlewick.reporting.figures import Captioned
from candlewick.reporting.result import Result


def figures(result: Result) -> Iterator[Captioned]:
    trained, rows = Trained.read(result.folder), result.supernovae
    predictor = trained.predictor
    options = Nir.stored(result.summary["provenance"]["options"]["options"], str(result.folder))
    yield from plot_calibrators.figures(result)
    yield from plot_hubble.figures(result, options)
    if rows["n_points"].any():
        photometry = csv_text.read(result.folder / "photometry.csv", text=("name", "band"))
        seen = observations_of(photometry, list(rows["name"]))
        if "undated" in rows:
            seen = replace(seen, undated=frozenset(rows["name"][rows["undated"] == 1]))
        sample = sample_of(seen, rows["z"].to_numpy(), rows["z_err"].to_numpy(), options)
        yield from plot_curves.figures(sample, rows, predictor, options, trained.seed)
    yield from plot_population.figures(rows, predictor)
