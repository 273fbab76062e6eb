"""Each sample's magnitude limit, from the config, the table or a prior (Sec. 2.4)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gamma

from candlewick.data import surveys
from candlewick.data.catalogue import Catalogue
from candlewick.errors import InputError, some
from candlewick.models.unity.options import Unity

DEFAULT_WIDTH = 0.5  # Sec. 4.8
PRIOR_QUANTILE = 0.9  # an unpublished limit is sought near the faint end of its sample
COLOUR_NODES = 6
# Eq. B10 can be too small by any factor far out in its tail. With no epsilon at all, a population
# that is almost never detected would then have a higher likelihood than the true one.
LEAST_EPSILON = 1e-6


@dataclass(frozen=True)
class Limits:
    data: dict[str, Any]  # for Stan
    fitted: list[str]  # the samples whose limit is a parameter
    remarks: tuple[str, ...]

    @classmethod
    def of(cls, catalogue: Catalogue, options: Unity) -> "Limits":
        table = catalogue.table
        stated = surveys.by_name(options.limits, catalogue.samples, "options.limits")
        if stray := [name for name in stated if name not in catalogue.samples]:
            raise InputError(
                f"options.limits.{stray[0]}: no supernova is in that sample. "
                f"Use {some(catalogue.samples, 30)}."
            )
        selected, limit, a, b = np.zeros((4, len(table)))
        # A limit in an observed band falls at another rest-frame mB for each redshift and colour.
        offset, per_colour = (
            table.rows.reindex(columns=["mag_limit_offset", "mag_limit_c"]).fillna(0.0).to_numpy().T
        )
        width, limit_of = np.ones(len(table)), np.full(len(table), -1)
        priors: dict[str, tuple[float, float]] = {}
        remarks = []
        for index, name in enumerate(catalogue.samples):
            cut = stated.get(name, options.default_limit)
            is_wanted = options.selection and catalogue.needs_selection(name, stated)
            if not is_wanted or cut.mode == "none":
                continue
            members = catalogue.sample_of == index
            rows = table.rows[members]
            a[members], b[members] = cut.a, cut.b + per_colour[members]
            given = np.full(len(rows), cut.limit) if cut.limit is not None else rows["mag_limit"]
            unknown = np.isnan(given)
            if unknown.any() and (cut.mode == "fixed" or not unknown.all()):
                raise InputError(
                    f"sample {name}: mag_limit is unknown for {some(rows['name'][unknown])}. "
                    f"Fill it in for the whole sample, or set options.limits.{name}.limit."
                )
            if unknown.all():
                faintness = (table["mb"] + a * table["x1"] + b * table["c"] - offset)[members]
                given = np.full(len(rows), np.quantile(faintness, PRIOR_QUANTILE))
            given = given + options.limit_shift
            if unknown.all() or cut.mode == "fitted":
                limit_of[members] = len(priors)
                priors[name] = (float(np.mean(given)), cut.limit_sd)
                remarks.append(f"{name} ({priors[name][0]:.2f} +- {cut.limit_sd:g})")
            selected[members], limit[members] = 1, given + offset[members]
            width[members] = cut.width or rows["mag_limit_width"].fillna(DEFAULT_WIDTH)

        prior_mean, prior_sd = np.reshape(list(priors.values()), (-1, 2)).T
        data = {
            "has_selection": int(selected.any()),
            "selected": selected,
            "mag_limit": limit,
            "limit_width": width,
            "cut_x1": a,
            "cut_c": b,
            "cut_weights": np.column_stack([np.ones(len(a)), a**2, b**2, 2 * a, 2 * b, 2 * a * b]),
            "has_cut_plane": int(a.any() or b.any()),
            "n_limits": len(priors),
            "limit_of": np.where(limit_of < 0, len(priors), limit_of) + 1,
            "limit_prior_mean": prior_mean,
            "limit_prior_sd": prior_sd,
            "epsilon": max(options.epsilon, LEAST_EPSILON),
            **_colour_rule(options),
        }
        remark = f"magnitude limits are fitted under these priors: {', '.join(remarks)}"
        return cls(data, list(priors), (remark,) if priors else ())


def _colour_rule(options: Unity) -> dict[str, Any]:
    """Gauss's quadrature rule for a half-normal variable, from its moments."""
    orders = np.add.outer(np.arange(COLOUR_NODES), np.arange(COLOUR_NODES))
    moments, next_moments = (
        2 ** (k / 2) * gamma((k + 1) / 2) / np.sqrt(np.pi) for k in (orders, orders + 1)
    )
    whiten = np.linalg.inv(np.linalg.cholesky(moments))
    nodes, vectors = np.linalg.eigh(whiten @ next_moments @ whiten.T)
    size = COLOUR_NODES if options.efficiency == "skewed" and options.skew_colour else 0
    return {
        "n_colour_nodes": size,
        "colour_node": nodes[:size],
        "colour_weight": vectors[0, :size] ** 2,
    }
