"""Splitting a survey's covariance of distances into statistical errors and modes of systematics."""

import numpy as np
from scipy import linalg, sparse

# A mode is kept if its variance is at least this share of the statistical variance along it. So
# those left out add less than about that share to the variance of any fitted parameter.
WEAKEST = 0.01
MOST_MODES = 80  # that an estimate looks for
ROUNDS = 20


def leading(systematic: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Shifts (row, mode), strongest first, whose outer products sum to nearly `systematic`."""
    errors = np.sqrt(variances)
    strengths, vectors = linalg.eigh(
        systematic / errors / errors[:, None], subset_by_value=(WEAKEST, np.inf)
    )
    return _shifts(strengths, vectors, errors)


def estimate(total: np.ndarray, supernova: np.ndarray) -> tuple[np.ndarray, float]:
    """The same from the total covariance alone, and the largest correlation that is left over.

    Statistical errors correlate only the rows of one `supernova`. All other elements are purely
    systematic, and a few modes that reproduce them also fix the rest, as in factor analysis.
    """
    errors = np.sqrt(np.diag(total))
    known = total / errors / errors[:, None]
    own = np.nonzero(supernova[:, None] == supernova)
    known[own] = 0
    # Well below the number of supernovae, or the modes could take up statistical errors too.
    size = max(1, min(MOST_MODES, len(np.unique(supernova)) // 4))
    vectors = np.random.default_rng(0).normal(size=(len(total), size))
    filled = sparse.csr_array(known.shape)
    image = known @ vectors
    for _ in range(ROUNDS):
        basis = np.linalg.qr(image)[0]
        image = known @ basis + filled @ basis
        strengths, rotation = np.linalg.eigh(basis.T @ image)
        vectors = basis @ rotation
        modes = vectors * np.sqrt(np.maximum(strengths, 0))
        filled = sparse.csr_array((np.sum(modes[own[0]] * modes[own[1]], axis=1), own), known.shape)
    strong = strengths > WEAKEST
    left = known - modes[:, strong] @ modes[:, strong].T
    left[own] = 0
    return _shifts(strengths[strong], vectors[:, strong], errors), float(np.abs(left).max())


def _shifts(strengths: np.ndarray, vectors: np.ndarray, errors: np.ndarray) -> np.ndarray:
    # An eigenvector's sign is arbitrary, and must not depend on the linear algebra library.
    signs = np.sign(np.sum(vectors**3, axis=0))
    return (errors[:, None] * vectors * signs * np.sqrt(strengths))[:, ::-1]
