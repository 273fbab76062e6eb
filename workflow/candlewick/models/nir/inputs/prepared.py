"""A training set ready for templates and samplers, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from candlewick.core import archive
from candlewick.core.files import PathLike
from candlewick.errors import InputError, count, some
from candlewick.models.nir.inputs.calibrators import Calibrators, settled
from candlewick.models.nir.inputs.ingest import WHOLE, Ingested
from candlewick.models.nir.inputs.redshifts import sample_of
from candlewick.models.nir.inputs.sample import Measured, Observations, Points, Sample
from candlewick.models.nir.options import Nir
from candlewick.photometry.light_curves import identity

_DISTANCES = ("z", "z_err", "mu_z", "mu_z_err")
_CALIBRATOR = "calibrator_"


@dataclass(frozen=True)
class Prepared:
    sample: Sample
    labels: pd.DataFrame  # `sample`, `z_hel` and `t_bmax` of each supernova
    remarks: tuple[str, ...]
    origin: Mapping[str, Any]  # credit and input checksums; for a simulation, its truth
    calibrators: Calibrators | None = None  # which are not in `sample`
    rest_filters: Mapping[str, str] = field(default_factory=dict)  # that `common_filter` chose

    @classmethod
    def of(cls, found: Ingested, options: Nir, origin: Mapping[str, Any]) -> "Prepared":
        lost = found.left_out[found.left_out["band"] == WHOLE]
        if not len(found.observations):
            reasons = "\n  ".join(lost["name"][:5] + ": " + lost["reason"][:5])
            raise InputError(f"No supernova can be used. The first reasons:\n  {reasons}")
        metadata, remarks = found.metadata, list(found.remarks)
        seen, calibrators = found.observations.dated_by(metadata), None
        if options.calibrators:
            calibrators, more = settled(seen, metadata, found.listed, list(options.bands))
            remarks += more
            in_flow = np.flatnonzero(~metadata["calibrator"])
            seen, metadata = seen.take(in_flow), metadata.iloc[in_flow].reset_index(drop=True)
        if len(lost):
            names = f"{count(len(lost), 'supernova is', 'supernovae are')} left out"
            remarks.append(f"{names}, as excluded.csv explains: {some(lost['name'])}")
        if absent := [b for b in options.bands if not seen.seen_in(b).any()]:
            remarks.append(f"no usable data in {some(absent)}, so the model goes without")
        for name, band in options.bands.items():
            if lacking := sorted(
                set(map(identity, band.supernovae)) - set(metadata["name"].map(identity))
            ):
                remarks.append(f"bands.{name}.supernovae: the sample lacks {some(lacking)}")
        z, z_err = (metadata[key].to_numpy(float) for key in ("z", "z_err"))
        labels = metadata[["sample", "z_hel", "t_bmax"]].astype({"sample": object})
        labels = labels.fillna({"sample": "all"})
        sample = sample_of(seen, z, z_err, options)
        return cls(sample, labels, tuple(remarks), origin, calibrators, found.rest_filters)

    def write(self, path: PathLike) -> None:
        notes, groups = _packed(self.sample.observations)
        notes |= {"remarks": self.remarks, "origin": self.origin, "rest_filters": self.rest_filters}
        groups["distances"] = {key: getattr(self.sample, key) for key in _DISTANCES}
        groups["labels"] = {key: column.tolist() for key, column in self.labels.items()}
        if known := self.calibrators:
            more_notes, more = _packed(known.observations, _CALIBRATOR)
            notes |= more_notes
            groups |= more | {"calibrators": {"mu": known.mu, "covariance": known.covariance}}
        archive.write(path, notes, **groups)

    @classmethod
    def read(cls, path: PathLike) -> "Prepared":
        notes, groups = content = archive.read(path)
        sample, calibrators = Sample(_unpacked(content), **groups["distances"]), None
        if "calibrators" in groups:
            calibrators = Calibrators(_unpacked(content, _CALIBRATOR), **groups["calibrators"])
        labels, remarks = pd.DataFrame(groups["labels"]), tuple(notes["remarks"])
        return cls(sample, labels, remarks, notes["origin"], calibrators, notes["rest_filters"])


def _packed(seen: Observations, prefix: str = "") -> tuple[dict[str, Any], dict[str, Any]]:
    """As the notes and the groups of an archive."""
    photometry = {b: [p.owner, p.phase, p.mag, p.mag_err] for b, p in seen.photometry.items()}
    fitted = {key: [one.value, one.err] for key, one in seen.fitted.items()}
    notes = {
        f"{prefix}names": seen.names,
        f"{prefix}undated": sorted(seen.undated),
        f"{prefix}milky_way_err": [seen.milky_way_err.get(name, 0.0) for name in seen.names],
    }
    return notes, {f"{prefix}photometry": photometry, f"{prefix}fitted": fitted}


def _unpacked(content: archive.Content, prefix: str = "") -> Observations:
    notes, groups = content
    names = tuple(notes[f"{prefix}names"])
    return Observations(
        names,
        {
            band: Points(owner.astype(int), phase, mag, mag_err, len(names))
            for band, (owner, phase, mag, mag_err) in groups[f"{prefix}photometry"].items()
        },
        {key: Measured(*rows) for key, rows in groups[f"{prefix}fitted"].items()},
        frozenset(notes[f"{prefix}undated"]),
        dict(zip(names, notes[f"{prefix}milky_way_err"], strict=True)),
    )
