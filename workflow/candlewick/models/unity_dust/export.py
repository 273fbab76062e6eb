"""The distances of a fit, in the forms that other programs read."""

from pathlib import Path

from candlewick.data.table import Table
from candlewick.inference.posterior import Posterior
from candlewick.models.common import distance_bins
from candlewick.models.unity_dust import distances
from candlewick.models.unity_dust.laws import Laws
from candlewick.models.unity_dust.options import UnityDust
from candlewick.reporting import export, marks

# Options that tell the fit something of the distances which the supernovae themselves do not.
OUTSIDE_KNOWLEDGE = ("cosmology_prior", "probes", "calibrators")


def write(table: Table, options: UnityDust, posterior: Posterior, folder: Path) -> None:
    noted = marks.of_fit(table, posterior)
    if options.distance_bins:
        export.cobaya(*distance_bins.distances(table["z"], posterior.pooled()), folder, noted)
    obstacles = [f"options.{key}" for key in OUTSIDE_KNOWLEDGE if getattr(options, key, None)]
    if posterior.run.get("metrics", {}).get("replaced_selection"):
        obstacles.append("reweight.selection")
    if obstacles:
        note = f"There is no Hubble diagram here. To export one, fit without {obstacles[0]}."
        export.note(note, folder)
        return
    diagram = distances.hubble_diagram(Laws.of(table, options), posterior)
    export.hubble_diagram(diagram.rows, diagram.modes, folder, noted)
    if not options.distance_bins:
        export.cobaya(diagram.node_z, diagram.node_mu, diagram.node_covariance, folder, noted)
