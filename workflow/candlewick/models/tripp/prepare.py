"""Turning the iterated Tripp fit into the problem that `tripp.stan` samples."""

from dataclasses import replace

import numpy as np

from candlewick.cosmology.probes import probe_data
from candlewick.data.catalogue import Catalogue
from candlewick.data.table import Table
from candlewick.errors import count, some
from candlewick.inference.problem import Problem, keep_cosmology
from candlewick.models.common import classifier
from candlewick.models.tripp import iterate
from candlewick.models.tripp.options import Tripp

_BY_SUPERNOVA = ("mb", "x1", "c", "p_high_mass", "host_fading", "mu_linear", "z_basis")


def prepare(table: Table, options: Tripp) -> Problem:
    on_types = classifier.for_pure_sample(table, options.contaminants, "tripp")
    catalogue = Catalogue.of(table, options)
    terms = iterate.Chi2Terms(catalogue)
    solution = iterate.solve(terms, options)
    kept, best = solution.kept, terms.split(solution.vector)

    data = catalogue.stan_data() | probe_data(terms.probes)
    data["covariance"] = catalogue.covariance.copy()
    data["covariance"][:, 0] += solution.sigma[catalogue.sample_of] ** 2
    data |= {k: data[k][kept] for k in (*_BY_SUPERNOVA, "covariance", "d_mb", "d_x1", "d_c")}
    data |= {
        "N": int(kept.sum()),
        "alpha_range": np.array(iterate.ALPHA_RANGE),
        "beta_range": np.array(iterate.BETA_RANGE),
        "delta_0_range": np.array(iterate.DELTA_RANGE),
    }

    remarks = [*catalogue.remarks, *on_types]
    if clipped := list(table["name"][~kept]):
        remarks.append(
            f"clipping rejects {count(len(clipped), 'supernova', 'supernovae')}: {some(clipped)}"
        )
    if not solution.settled:
        remarks.append(f"dispersion and clipping had not settled in {iterate.MAX_ROUNDS} rounds")
    keep = {"M_B": "M_B", "alpha": "alpha", "beta": "beta"}
    keep |= {name: f"{name}[0]" for name in ("delta_0", "delta_ratio") if best[name].size}
    dims = {"systematic": "source"} if catalogue.systematics else {}
    return Problem(
        data=data,
        starts={name: replace(start, value=best[name]) for name, start in terms.starts.items()},
        keep=keep_cosmology(options.cosmology) | keep | {name: name for name in dims},
        dims=dims,
        coords={"source": catalogue.systematics},
        metrics={
            "chi2": solution.chi2,
            "dof": solution.dof,
            "best_fit": terms.named(solution.vector),
            "sigma_sample": dict(zip(catalogue.samples, solution.sigma, strict=True)),
            "n_clipped": len(clipped),
            "clipped_rows": np.flatnonzero(~kept).tolist(),
        },
        remarks=tuple(remarks),
    )
