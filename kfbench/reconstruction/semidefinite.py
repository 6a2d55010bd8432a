"""Projection of noisy moments by the semidefinite program of arXiv:2503.24236, through cvxpy."""

from functools import cache
from threading import Lock
from typing import Any

import numpy as np

from kfbench.support.silence import ignoring

_SOLVING = Lock()  # A cached program holds its parameters and its solution, so threads take turns.


def project_by_sdp(moments: np.ndarray, deviations: np.ndarray, lower: float) -> np.ndarray | None:
    """Return what `projection.project` does, or None if the solver fails.

    The constraints are the two Hankel matrices of `admissibility.is_admissible`.
    """
    import cvxpy  # Imported on first use, since that takes about a second.

    order = len(moments)
    # Row k is the coefficients of m′_k as an affine function of (1, the standardised correction).
    affine = np.diag(np.append(0, deviations))
    affine[:, 0] = np.append(1, moments)
    with _SOLVING, ignoring(message="Solution may be inaccurate"):
        problem, correction, blocks = _program(order)
        for block, polynomial in zip(blocks, _localising_polynomials(order, lower), strict=True):
            block.value = _hankel_coefficients(affine, polynomial)
        try:
            # Without a warm start, the result does not depend on earlier solves.
            problem.solve(cvxpy.CLARABEL, warm_start=False)
        except cvxpy.SolverError:
            return None
        return None if correction.value is None else moments + deviations * correction.value


@cache
def _program(order: int) -> tuple[Any, Any, list[Any]]:
    """Return the problem, its variable and its two parameters. cvxpy compiles it only once."""
    import cvxpy as cp

    correction = cp.Variable(order)
    sizes = (order // 2 + 1, (order + 1) // 2)
    blocks = [cp.Parameter((size**2, order + 1)) for size in sizes]
    constraints = [
        cp.reshape(block[:, 0] + block[:, 1:] @ correction, (size, size), order="C") >> 0
        for block, size in zip(blocks, sizes, strict=True)
    ]
    return cp.Problem(cp.Minimize(cp.norm(correction)), constraints), correction, blocks


def _localising_polynomials(order: int, lower: float) -> list[np.ndarray]:
    """Return the coefficients, lowest power first, of the two polynomials g ≥ 0 on [lower, 1]."""
    left, right = np.array([-lower, 1.0]), np.array([1.0, -1.0])
    return [left, right] if order % 2 else [np.ones(1), np.convolve(left, right)]


def _hankel_coefficients(affine: np.ndarray, polynomial: np.ndarray) -> np.ndarray:
    """Return the flattened matrix E[g(x)·x^(i+j)], with each entry as a row like those of `affine`.

    Moments span many orders of magnitude, so the matrix is scaled to a diagonal of about 1 or less.
    """
    windows = np.lib.stride_tricks.sliding_window_view(affine, len(polynomial), axis=0)
    scale = (windows[::2, 0] @ np.abs(polynomial)) ** -0.5
    index = np.arange(len(scale))
    entries = (windows @ polynomial)[np.add.outer(index, index).ravel()]
    return np.outer(scale, scale).reshape(-1, 1) * entries
