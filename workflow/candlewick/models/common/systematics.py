"""Derivatives of systematics, in the form that Stan reads."""

import numpy as np
from scipy import sparse


def stan_data(derivatives: np.ndarray) -> dict[str, np.ndarray]:
    """Most systematics touch one survey, so their derivatives go to Stan as sparse rows."""
    matrices = [sparse.csr_array(matrix) for matrix in derivatives]
    data = {"n_shifts": np.array([matrix.nnz for matrix in matrices])}
    for name, matrix in zip(("d_mb", "d_x1", "d_c"), matrices, strict=True):
        data |= {name: matrix.data, f"{name}_source": matrix.indices + 1}
        data[f"{name}_start"] = matrix.indptr + 1
    return data
