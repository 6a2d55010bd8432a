"""Damped Newton on the dual of maximum entropy, for a distribution on a grid."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg.lapack import dgeqrf, dpotrs

MAX_STEPS = 200
SUFFICIENT_DECREASE = 0.25


def iterates(
    weights: np.ndarray, features: np.ndarray, ridge: float
) -> Iterator[tuple[np.ndarray, float]]:
    """Approach the masses that minimise ridge·KL(masses, weights) + |masses @ features|²/2.

    Yield each iterate, from `weights` on, with the Newton decrement of the step that led to it.
    """
    log_masses, multipliers, decrement = np.log(weights), np.zeros(features.shape[1]), np.inf
    for _ in range(MAX_STEPS):
        masses = np.exp(log_masses)
        yield masses, decrement
        misfit = masses @ features
        gradient = misfit + ridge * multipliers
        centred = features - misfit
        step = _newton_step(centred, masses, gradient, ridge)
        tilt, decrement = centred @ step, -gradient @ step
        length = _step_length(log_masses, tilt, decrement, ridge * step @ step)
        multipliers += length * step
        log_masses += length * tilt
        log_masses -= _log_sum_exp(log_masses)


def _newton_step(
    centred: np.ndarray, masses: np.ndarray, gradient: np.ndarray, ridge: float
) -> np.ndarray:
    """Solve for the step in the basis of polynomials orthonormal for the current iterate.

    The Hessian, the features' covariance plus the ridge, is too ill-conditioned to be formed.
    QR gives its Cholesky factor, the change to that basis, without forming it.
    """
    rows = np.vstack([np.sqrt(masses)[:, None] * centred, np.sqrt(ridge) * np.eye(len(gradient))])
    factor = dgeqrf(rows)[0][: len(gradient)]
    return -dpotrs(factor, gradient)[0]


def _step_length(
    log_masses: np.ndarray, tilt: np.ndarray, decrement: float, ridge_curvature: float
) -> float:
    """Halve the step until the dual falls by a fair share of what its slope promises."""
    length = 1.0
    # A step that tilts no log mass by more than 1/2 always passes the test. Taking it untested
    # ends the loop even when the decrease is lost in rounding.
    largest_tilt = np.abs(tilt).max()
    while length * largest_tilt > 0.5:
        above_tangent = _log_sum_exp(log_masses + length * tilt) + ridge_curvature * length**2 / 2
        if above_tangent <= (1 - SUFFICIENT_DECREASE) * length * decrement:
            break
        length /= 2
    return length


def _log_sum_exp(values: np.ndarray) -> float:
    # SciPy's logsumexp spends longer on its arguments than this does on the sum.
    largest = values.max()
    return largest + np.log(np.exp(values - largest).sum())
