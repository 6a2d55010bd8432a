"""A Laplacian's least positive eigenvalue by LOBPCG, with the hubs tamed by preconditioning."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lobpcg

from kfbench.matrices.base import StoredMatrix
from kfbench.support.silence import ignoring

WIDTH = 3  # A block of vectors copes with a cluster of low eigenvalues.
STEPS = 100  # The residual that is asked for is adapted to the eigenvalue after so many steps.


def second_eigenvalue(laplacian: StoredMatrix, tolerance: float, rounds: int) -> tuple[float, bool]:
    """Return an upper bound for a connected graph, and whether it has converged to an eigenvalue.

    The residual is then at most `tolerance` times the value. That does not prove it the least.
    """
    scale, null_vector = laplacian.diagonal.mean(), np.sqrt(laplacian.mass)[:, None]
    matrix, value = laplacian.matrix() / scale, 0.0
    vectors = np.random.default_rng(0).standard_normal((laplacian.n, WIDTH))
    options = {"M": sp.diags_array(scale / laplacian.diagonal), "Y": null_vector, "largest": False}
    for _ in range(rounds):
        allowed = tolerance / 2 * value or 1e-12 * laplacian.norm / scale
        with ignoring():  # It warns if any vector has not converged.
            values, vectors = lobpcg(matrix, vectors, tol=allowed, maxiter=STEPS, **options)
        value, vector = values.min(), vectors[:, values.argmin()]
        if np.linalg.norm(matrix @ vector - value * vector) <= tolerance * value:
            return float(scale * value), True
    return float(scale * value), False
