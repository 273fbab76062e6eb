"""Tuning an approximation (Sec. 4.3) by a factor that is log-linear in the packed parameters.

The approximate target is multiplied by exp(packed_lean . parameters). A least-squares fit of the
log weights then gives the factor that minimises their spread, whatever the selection function.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from candlewick.inference import packing
from candlewick.inference.problem import Problem

RIDGE = 1.0  # in draws; it matters only where there are fewer draws than parameters
LONGEST_MOVE = 3.0  # in posterior widths: the draws say little about what lies further
# Log weights of spread s keep exp(-s^2) of the draws. A further fit doubles the time, so it can
# repay that only where they keep less than half.
GOOD_SPREAD = float(np.sqrt(np.log(2)))


def applied(data: Mapping[str, Any], positions: np.ndarray) -> np.ndarray:
    """The log of the factor at values of `free`."""
    return packing.clamp(data, positions) @ data["packed_lean"]


def tuned(problem: Problem, positions: np.ndarray, log_weights: np.ndarray) -> Problem:
    values = packing.clamp(problem.data, positions)
    scale = values.std(axis=0) + 1e-12
    scores = (values - values.mean(axis=0)) / scale
    normal = scores.T @ scores + RIDGE * np.eye(len(scale))
    slopes = np.linalg.solve(normal, scores.T @ (log_weights - log_weights.mean())) / scale
    slopes *= min(1.0, LONGEST_MOVE / np.std(values @ slopes))
    data = {**problem.data, "packed_lean": problem.data["packed_lean"] + slopes}
    return replace(problem, data=data)
