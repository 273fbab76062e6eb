"""How an analysis reads the catalogue that the light-curve fits of a dataset make."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from candlewick.core import files
from candlewick.data.options import Source
from candlewick.data.table import Table

if TYPE_CHECKING:
    from candlewick.photometry.salt.options import Photometry

SALT = "results/_salt"
OF_CATALOGUE = {"discovery_bands", "systematic_groups", "accept", "credit"}  # settings
SALT_TABLES = ("catalogue", "systematics", "failed", "unused", "reference")


def catalogue_of(name: str, dataset: "Photometry") -> Source:
    return Source(
        file=f"{SALT}/{name}/catalogue.csv",
        systematics=f"{SALT}/{name}/systematics.csv",
        kind="salt2",
        **dataset.model_dump(include=OF_CATALOGUE),
    )


def made_files(source: Source, inputs: Any) -> dict[str, Path]:
    """Role -> path, for the files that a rule made, to which a module may add its prefix."""
    made = {k: v for k, v in source.locations().items() if str(v).startswith(f"{SALT}/")}
    return {role: Path(inputs.get(role) or str(place)) for role, place in made.items()}


def annotated(table: Table, path: Path | None) -> Table:
    """With the warnings of the fits, and their comparison with a reference."""
    if not (path and path.name == "catalogue.csv"):
        return table
    summary = files.read_json(path.with_name("salt.json"))
    warnings = [remark for remark in summary["remarks"] if remark.startswith("WARNING")]
    where = f"the light curves and their fits are in {path.with_name('light_curves.html')}"
    compared = {"against_reference": summary["comparison"]} if summary["comparison"] else {}
    remarks = (where, *warnings, *table.remarks)
    return replace(table, remarks=remarks, counts={**table.counts, **compared})
