"""A classifier's probabilities, for the models that weigh a catalogue by them."""

import numpy as np

from candlewick.data.catalogues import spectroscopic
from candlewick.data.catalogues.table import Table
from candlewick.errors import InputError


def probabilities(table: Table) -> np.ndarray:
    """Each object's prior probability of being a Ia."""
    if "p_ia" not in table.rows:
        raise InputError(
            "options.contaminants needs a p_ia column. Name your classifier's under the "
            "dataset's `columns`, or turn that option off."
        )
    return spectroscopic.prior_ia(table.rows)
