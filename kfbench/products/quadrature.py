"""From a Lanczos matrix to a Gauss rule."""

import numpy as np
from scipy.linalg import eigh_tridiagonal


def gauss_rule(diagonal: np.ndarray, off_diagonal: np.ndarray) -> np.ndarray:
    """Return the rule's nodes and its weights, as two rows."""
    nodes, vectors = eigh_tridiagonal(diagonal, off_diagonal)
    return np.array([nodes, vectors[0] ** 2])
