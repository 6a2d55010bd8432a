"""Truncation of noisy moments on [lower, 1], and the Markov–Krein bounds from those that are kept.

The rule is the default of `reconstruct` in ForestSpectralEstimation, the code of the authors of
arXiv:2503.24236. Their bounds take the kept moments as exact, and these allow for noise.
"""

import numpy as np
from numpy.polynomial import polynomial
from scipy.interpolate import KroghInterpolator
from scipy.linalg import hankel
from scipy.special import factorial

from kfbench.reconstruction.admissibility import is_admissible


def truncate(moments: np.ndarray, deviations: np.ndarray, lower: float) -> np.ndarray:
    """Return the first moment, and each next one while it is safely admissible.

    Moment k + 1 is kept if, give or take its standard deviation, it lies within the range that the
    first k allow. That range is an interval, so it is enough to try the two extremes.
    """
    for k in range(1, len(moments)):
        extremes = moments[k] - deviations[k], moments[k] + deviations[k]
        if not all(is_admissible(np.append(moments[:k], last), lower) for last in extremes):
            return moments[:k]
    return moments


def upper_mass_bounds(moments: np.ndarray, radii: np.ndarray, lower: float) -> tuple[float, float]:
    """Bound the mass on [1/2, 1] of every distribution whose moments are within `radii` of these.

    The distribution is on [lower, 1], with lower < 1/2. Each of the `moments` m_1 … m_l, but the
    first, must be strictly inside its range, as `truncate` leaves it.

    A polynomial Σ c_k·x^k that lies above the indicator of [1/2, 1] bounds the mass by
    Σ c_k·m_k + Σ |c_k|·radii_k, and one that lies below it bounds the mass from below. With radii
    of 0, the best polynomials of degree l give the Markov–Krein bounds (Krein and Nudelman, "The
    Markov Moment Problem and Extremal Problems", 1977). Lower degrees are tried too, since their
    smaller coefficients amplify the noise less.
    """
    powers, radii = np.append(1.0, moments), np.append(0.0, radii)
    least, most = 0.0, 1.0
    for order in range(1, len(powers)):
        for ends in ([lower], [1.0]) if order % 2 else ([], [lower, 1.0]):
            nodes = _inner_nodes(powers[: order + 1], ends).clip(lower, 1)
            coefficients = _enclosing_polynomials(nodes, ends)
            size = len(coefficients)
            means, noise = powers[:size] @ coefficients, radii[:size] @ np.abs(coefficients)
            least, most = max(least, means[0] - noise[0]), min(most, means[1] + noise[1])
    return least, most


def _inner_nodes(powers: np.ndarray, ends: list[float]) -> np.ndarray:
    """Return the other nodes of the quadrature rule that has nodes at 1/2 and at the `ends`.

    The rule matches the moments `powers`, m_0 … m_l. Those nodes are the zeros of the Christoffel–
    Darboux kernel K(x, 1/2) of the distribution times Π (x - end).
    """
    weighted = np.correlate(powers, polynomial.polyfromroots(ends))
    size = len(weighted) // 2 + 1
    if size == 1:
        return np.empty(0)
    gram = hankel(weighted[:size], weighted[size - 1 :])
    return polynomial.polyroots(np.linalg.solve(gram, 0.5 ** np.arange(size))).real


def _enclosing_polynomials(nodes: np.ndarray, ends: list[float]) -> np.ndarray:
    """Return the coefficients of two polynomials, below and above the indicator of [1/2, 1].

    Both equal the indicator at the `ends`, and are tangent to it at the `nodes`. At 1/2 the first
    is 0 and the second is 1. By Rolle's theorem they cross it nowhere else in the interval,
    wherever in it the nodes lie. So an error in a node loosens a bound, and never breaks it.
    """
    tangents = np.setdiff1d(nodes, 0.5)
    points = np.sort(np.append(np.union1d(tangents, [0.5, *ends]), tangents))
    values = np.column_stack([points > 0.5, points >= 0.5]).astype(float)
    values[1:][np.diff(points) == 0] = 0  # A point's second occurrence gives the derivative.
    derivatives = KroghInterpolator(points, values).derivatives(0.0, len(points))
    return derivatives / factorial(np.arange(len(points)))[:, None]
