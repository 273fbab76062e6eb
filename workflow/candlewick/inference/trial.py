"""What a method gives to its calibration: fits of one dataset whose truth came from the priors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np


@dataclass(frozen=True)
class Study:
    """One way to fit the simulations. An `exact` one must pass, and a `wrong` one must fail."""

    kind: Literal["exact", "approximate", "wrong"]
    description: str


@dataclass(frozen=True)
class Trial:
    truth: Mapping[str, float]
    draws: Mapping[str, np.ndarray]  # (chain, draw), for each scalar that the fit has
    # Where the fit's prior is improper, the draws within the bounds that the truth was held to.
    admitted: np.ndarray | None = None
