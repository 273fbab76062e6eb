"""A SALT2 catalogue as the models that standardise it see it."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from candlewick.cosmology import FIDUCIAL
from candlewick.data import calibrators, flows, salt2, surveys
from candlewick.data.options import CatalogueOptions
from candlewick.data.table import CORRECTION, Table


@dataclass(frozen=True)
class Catalogue:
    """A table as the shared options see it."""

    table: Table
    options: CatalogueOptions
    samples: list[str]  # by median redshift
    sample_of: np.ndarray
    covariance: np.ndarray  # six columns, with lensing and velocities
    derivatives: np.ndarray
    systematics: list[str]
    host_step: str
    remarks: tuple[str, ...]

    @classmethod
    def of(cls, table: Table, options: CatalogueOptions) -> "Catalogue":
        surveys.check_surfaces(table.rows, getattr(options, "sample_offsets", {}))
        samples = list(table.rows.groupby("sample")["z"].median().sort_values().index)
        covariance = _covariance(table, options)
        derivatives, systematics = np.zeros((3, len(table), 0)), []
        if options.systematics and table.derivatives is not None:
            derivatives, systematics = table.derivatives, list(table.systematics)
        elif table.derivatives is not None:  # neither H0 nor a correction does without its errors
            needed = (calibrators.GROUP, CORRECTION)
            own = [k for k, name in enumerate(table.systematics) if name.startswith(needed)]
            derivatives = table.derivatives[..., own]
            systematics = [table.systematics[k] for k in own]
        host_step, velocities, remarks = options.host_step, str(options.velocities), list[str]()
        if velocities == "shared" and options.systematics and options.peculiar_velocity:
            shifts, names, remarks = flows.shared(table, covariance)
            if names:
                more = np.stack([shifts, 0 * shifts, 0 * shifts])
                derivatives, systematics = np.dstack([derivatives, more]), [*systematics, *names]
        elif velocities == "correlated":  # the model's own modes take the place of the release's
            own = [k for k, name in enumerate(systematics) if flows.UNION3 not in name]
            derivatives, systematics = derivatives[..., own], [systematics[k] for k in own]
        if host_step != "none" and np.ptp(table["p_high_mass"]) == 0:
            host_step = "none"
            remarks.append("the host step is not fitted, because the hosts cannot be told apart")
        sample_of = pd.Index(samples).get_indexer(table["sample"])
        return cls(
            table, options, samples, sample_of, covariance, derivatives, systematics, host_step,
            tuple(remarks),
        )  # fmt: skip

    def as_rows(self, table: Table, of: np.ndarray) -> "Catalogue":
        """With another table, whose rows are versions `of` those of this one."""
        own = {"sample_of": self.sample_of[of], "derivatives": self.derivatives[:, of]}
        return replace(self, table=table, covariance=_covariance(table, self.options), **own)

    def needs_selection(self, sample: str, named: Container[str]) -> bool:
        """Magnitudes that their authors have corrected are corrected again only on request."""
        return sample in named or not self.table.selection_corrected

    def rough_magnitude(self) -> float:
        """The median absolute magnitude, with typical slopes in a typical universe."""
        table = self.table
        m = table["mb"] + salt2.TYPICAL_ALPHA * table["x1"] - salt2.TYPICAL_BETA * table["c"]
        return float(np.median(m - table.grid().moduli(FIDUCIAL)))

    def stan_data(self) -> dict[str, Any]:
        table, grid = self.table, self.table.grid()
        return {
            **grid.stan_data(self.options.cosmology),
            **{name: table[name] for name in ("mb", "x1", "c", "p_high_mass")},
            **dict(zip(("d_mb", "d_x1", "d_c"), self.derivatives, strict=True)),
            "N": len(table),
            "mu_linear": grid.mu_linear,
            "z_basis": grid.basis,
            "host_fading": salt2.host_fading(table["z"]),
            "has_host_step": int(self.host_step != "none"),
            "has_host_evolution": int(self.host_step == "evolving"),
            "n_systematics": len(self.systematics),
        }

    def measurements(self, fit: Mapping[str, Any]) -> np.ndarray:
        """Rows of mb, x1 and c, less the systematic shifts of the parameters `fit` (Eq. A4)."""
        measured = np.stack([self.table[name] for name in ("mb", "x1", "c")])
        return measured - self.derivatives @ fit.get("systematic", np.zeros(0))

    def hubble_rows(
        self, fit: Mapping[str, Any], mu: np.ndarray, variance: np.ndarray
    ) -> pd.DataFrame:
        """The columns of `supernovae.csv` that every model of a catalogue writes."""
        mu_model = self.table.grid().moduli(fit)
        shown = ["name", "sample", "z", "z_hel", "mb", "x1", "c", "p_high_mass"]
        return self.table.rows[[*shown, "n_observations", "covariance_repaired"]].assign(
            mu=mu, mu_err=np.sqrt(variance), mu_model=mu_model, residual=mu - mu_model
        )


def _covariance(table: Table, options: CatalogueOptions) -> np.ndarray:
    six = salt2.covariance(table.rows)
    six[:, 0] += table.external_variance(options.peculiar_velocity, options.lensing)
    return six
