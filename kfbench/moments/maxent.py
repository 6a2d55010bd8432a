"""The distribution of largest entropy on [lower, 1] that has given moments."""

import numpy as np
from scipy.linalg.lapack import dgeqrf, dpotrs

MAX_STEPS = 200
SUFFICIENT_DECREASE = 0.25
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(256)


def upper_mass(moments: np.ndarray, deviations: np.ndarray, lower: float) -> float | None:
    """Return the distribution's mass on [1/2, 1], for a `lower` below 1/2.

    Damped Newton runs on the dual, from the uniform distribution, and stops at the first iterate
    whose moments m′ have Σ ((m′ − m) / deviations)² ≤ 1. The answer is None if none has.
    """
    nodes, weights = _quadrature(lower)
    # The mean of these features is the misfit of the moments, in standard deviations.
    features = (np.vander(nodes, len(moments) + 1, increasing=True)[:, 1:] - moments) / deviations
    log_masses = np.log(weights)
    # On the boundary of the admissible set the dual has no minimum. A ridge gives it one, where
    # misfit² ≤ 2·ridge·KL. No KL exceeds −log(least weight), so that is inside the ellipsoid.
    ridge = -1 / (8 * log_masses.min())
    multipliers = np.zeros(len(moments))

    for _ in range(MAX_STEPS):
        masses = np.exp(log_masses)
        misfit = masses @ features
        if misfit @ misfit <= 1:
            return float(masses[nodes > 0.5].sum())

        gradient = misfit + ridge * multipliers
        centred = features - misfit
        step = _newton_step(centred, masses, gradient, ridge)
        tilt = centred @ step
        length = _step_length(log_masses, tilt, -gradient @ step, ridge * step @ step)
        multipliers += length * step
        log_masses += length * tilt
        log_masses -= _log_sum_exp(log_masses)
    return None


def _quadrature(lower: float) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes and weights for the uniform distribution, with one rule on each side of 1/2.

    Each is Gauss–Legendre in the square root of the distance to the outer end, because a q far
    from the spectrum crowds all the mass against that end.
    """
    root = (_NODES + 1) / 2
    widths = np.array([0.5 - lower, 0.5])
    nodes = np.concatenate([lower + widths[0] * root**2, 1 - widths[1] * root**2])
    weights = np.outer(widths, root * _WEIGHTS).ravel()
    return nodes, weights / weights.sum()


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
