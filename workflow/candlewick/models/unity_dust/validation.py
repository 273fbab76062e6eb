"""What `validate` needs of `unity_dust`: true supernovae in place of the real ones, and refits."""

from dataclasses import replace

import numpy as np

from candlewick.data import salt2
from candlewick.data.table import Table
from candlewick.inference.problem import Problem
from candlewick.models.common import photometric
from candlewick.models.method import Generator
from candlewick.models.unity_dust.method import UnityDust
from candlewick.models.unity_dust.population import Laws
from candlewick.models.unity_dust.prepare import prepare
from candlewick.survey.population import MEASURED, Draw, Events, matrices


class DustReplicator:
    def __init__(self, table: Table, options: UnityDust) -> None:
        photometric.refuse(table, "`validate`")
        # These allowances are for what no replica has, and would only blur their bias.
        self._table, self._fitted = table, options.model_copy(update={"model_error": 0.0})
        self._options = self._fitted.model_copy(update={"velocities": "independent"})

    def generator(self, draw: Draw) -> Generator:
        laws = Laws.of(self._table, self._fitted)
        made, (limit, width) = laws.at(draw), laws.depths.at(draw)
        threshold = laws.threshold(draw)
        # Lensing and velocities stay. The light curves will bring the errors of measurement.
        errors = matrices(salt2.covariance(self._table.rows))
        made = replace(made, covariance=made.covariance - errors)

        def generate(rows: np.ndarray, size: int, rng: np.random.Generator) -> Events:
            shape = (len(rows), size)
            # If a mode's share is of those that were kept, all of a row's candidates have one.
            picks = rng.uniform(size=(len(rows), 1 if self._options.normalises_each_mode else size))
            numbers = rng.standard_exponential(shape), rng.standard_normal((3, *shape))
            slopes = rng.standard_normal(shape)
            events = made.events(rows, made.component(rows, picks), *numbers, slopes=slopes)
            headroom = limit[rows, None] - events["mb"] - laws.depths.b[rows, None] * events["c"]
            whole = threshold.of_rows(rows)
            seen = sum(whole.plane[:, [k]] * events[name] for k, name in enumerate(MEASURED))
            return events | {
                "headroom": headroom,
                "width": width[rows, None],
                "whole_headroom": whole.limit[:, None] - seen,
                "whole_width": whole.width[:, None],
            }

        return generate

    def problem(self, survey: Table, bins: int = 0) -> Problem:
        whole = prepare(survey, self._options)
        if bins in (0, self._options.distance_bins):
            return whole
        free = {"distance_bins": bins, "probes": [], "cosmology_prior": {}}
        binned = prepare(survey, self._options.model_copy(update=free))
        # The offsets keep the analysis's prior, so that these are the distances which it fits.
        freedom = {"offset_freedom": whole.data["offset_freedom"]}
        return replace(binned, data={**binned.data, **freedom})
