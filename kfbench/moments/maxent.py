"""The distribution of largest entropy on [lower, 1] that has given moments."""

import numpy as np

from kfbench.moments.newton import iterates

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(256)


def upper_mass(moments: np.ndarray, deviations: np.ndarray, lower: float) -> float | None:
    """Return the distribution's mass on [1/2, 1], for a `lower` below 1/2.

    Damped Newton runs on the dual, from the uniform distribution, and stops at the first iterate
    whose moments m′ have Σ ((m′ − m) / deviations)² ≤ 1. The answer is None if none has.
    """
    nodes, weights = _quadrature(lower)
    # The mean of these features is the misfit of the moments, in standard deviations.
    features = (np.vander(nodes, len(moments) + 1, increasing=True)[:, 1:] - moments) / deviations
    # On the boundary of the admissible set the dual has no minimum. A ridge gives it one, where
    # misfit² ≤ 2·ridge·KL. No KL exceeds −log(least weight), so that is inside the ellipsoid.
    for masses, _ in iterates(weights, features, ridge=-1 / (8 * np.log(weights.min()))):
        misfit = masses @ features
        if misfit @ misfit <= 1:
            return float(masses[nodes > 0.5].sum())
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
