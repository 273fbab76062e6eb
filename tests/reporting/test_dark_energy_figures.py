"""Any fit of w0 and wa has their plane, which the report opens with."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from candlewick.reporting import gallery
from candlewick.reporting.result import Result


@pytest.mark.parametrize(("fitted", "legends"), [(["w0", "wa"], ["Supernovae"]), (["w"], [])])
def test_supernovae_alone_get_the_plane_if_they_fit_it(fitted, legends):
    draws = {name: np.random.default_rng(i).normal(size=100) for i, name in enumerate(fitted)}
    summary = {"metrics": {}, "diagnostics": {"converged": True}, "provenance": {}, "data": {}}
    result = Result(summary, SimpleNamespace(draws=draws, pooled=lambda: draws), pd.DataFrame())
    drawn = [one.figure.axes[0].get_legend() for one in gallery.of_cosmology(result)]
    assert [text.get_text() for legend in drawn for text in legend.get_texts()] == legends
