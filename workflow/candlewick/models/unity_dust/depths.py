"""Each sample's depth in its discovery band, from the config, the table or the sample itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from candlewick.data import surveys
from candlewick.data.catalogue import Catalogue
from candlewick.errors import InputError, some
from candlewick.models.unity_dust.options import UnityDust
from candlewick.survey.depths import table_offsets

DEFAULT_WIDTH = 0.5
PRIOR_QUANTILE = 0.9  # an unpublished limit is sought near the faint end of its sample
GIVEN_SD, GUESSED_SD = 0.5, 1.0
NO_LIMIT = 60.0  # the magnitude limit of a sample that is not selected


@dataclass(frozen=True)
class Depths:
    """A supernova is detected with the chance Phi((limit - mB - k0 - k1 c) / width)."""

    k0: np.ndarray
    k1: np.ndarray
    selected: np.ndarray
    # Each supernova's limit and width, less its sample's fitted ones.
    limit: np.ndarray
    width: np.ndarray
    fitted: list[str]  # the samples whose depth is a parameter
    limit_of: np.ndarray  # each supernova's place among those; one past the end if it has none
    priors: np.ndarray  # a row for each of those: mean and sd of the limit, then of the width

    @classmethod
    def of(cls, catalogue: Catalogue, options: UnityDust) -> "Depths":
        table = catalogue.table
        stated = surveys.by_name(options.limits, catalogue.samples, "options.limits")
        if stray := [name for name in stated if name not in catalogue.samples]:
            raise InputError(
                f"options.limits.{stray[0]}: no supernova is in that sample. "
                f"Use {some(catalogue.samples, 30)}."
            )
        k0, k1 = table_offsets(table.rows)
        observed = table["mb"] + k0 + k1 * table["c"]
        selected, limit_of = np.zeros(len(table), bool), np.full(len(table), -1)
        limit, width = np.full(len(table), NO_LIMIT), np.ones(len(table))
        priors: dict[str, list[float]] = {}
        for index, name in enumerate(catalogue.samples):
            depth = stated.get(name, options.default_limit)
            is_wanted = options.selection and catalogue.needs_selection(name, stated)
            if not is_wanted or depth.mode == "none":
                continue
            own = catalogue.sample_of == index
            rows = table.rows[own]
            selected[own] = True
            limit[own] = rows["mag_limit"] if depth.limit is None else depth.limit
            width[own] = depth.width or rows["mag_limit_width"].fillna(DEFAULT_WIDTH)
            unknown = np.isnan(limit[own])
            if unknown.any() and (depth.mode == "fixed" or not unknown.all()):
                raise InputError(
                    f"sample {name}: mag_limit is unknown for {some(rows['name'][unknown])}. "
                    f"Fill it in for the whole sample, or set options.limits.{name}.limit."
                )
            if unknown.all():
                limit[own] = np.quantile(observed[own], PRIOR_QUANTILE)
            if depth.mode == "fitted":
                limit_sd = depth.limit_sd or (GUESSED_SD if unknown.all() else GIVEN_SD)
                limit_of[own] = len(priors)
                priors[name] = [limit[own].mean(), limit_sd, width[own].mean(), depth.width_sd]
                limit[own], width[own] = limit[own] - priors[name][0], 0.0
        limit_of[limit_of < 0] = len(priors)
        rows_of_priors = np.reshape(list(priors.values()), (-1, 4))
        return cls(k0, k1, selected, limit, width, list(priors), limit_of, rows_of_priors)

    def at(self, draw: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """Each supernova's limit and width under one posterior draw."""
        limit, width = (
            np.append(draw.get(name, []), 0.0)[self.limit_of]
            for name in ("mag_limit", "mag_limit_width")
        )
        return self.limit + limit, self.width + width

    def stan_data(self) -> dict[str, Any]:
        return {
            "has_selection": int(self.selected.any()),
            "limit_given": self.limit - self.k0,
            "width_given": self.width,
            "k1": self.k1,
            "n_limits": len(self.fitted),
            "limit_of": self.limit_of + 1,
        }

    def remarks(self) -> list[str]:
        shown = ", ".join(
            f"{name} ({mean:.2f} +- {sd:g})"
            for name, (mean, sd, _, _) in zip(self.fitted, self.priors, strict=True)
        )
        return [f"magnitude limits are fitted under these priors: {shown}"] if shown else []
