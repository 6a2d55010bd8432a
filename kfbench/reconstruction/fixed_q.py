"""The fixed-q reconstruction of arXiv:2503.24236: the CDF at each q from that q's moments alone.

With x = q/(q + λ), the h(q, k) are the power moments of a distribution on [lower, 1], where lower =
q/(q + bound). The CDF at q is that distribution's mass on [1/2, 1]. Moments that no distribution
has are first projected onto the admissible set, or else truncated. The mass is then read from the
distribution of maximum entropy, and isotonic regression makes the values monotone in q.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import ndtri

from kfbench.reconstruction.admissibility import is_admissible
from kfbench.reconstruction.maxent import upper_mass
from kfbench.reconstruction.projection import project
from kfbench.reconstruction.semidefinite import project_by_sdp
from kfbench.reconstruction.truncation import truncate, upper_mass_bounds

# Precision is expressed as a number of draws: a moment h has the variance h/draws. Exact moments
# are given this many, which asks for about ten digits.
EXACT_DRAWS = 1e20
# The quadrature in `maxent` resolves an atom to only about four digits. So a fit that fails at a
# higher precision is retried at these, before its highest moment is dropped.
COARSER_DRAWS = (1e16, 1e12, 1e8)
MISS_RATE = 0.05  # The chance that any moment lies outside the range that `cdf_bounds` allows it.


class FixedQ(NamedTuple):
    """The result of the fixed-q reconstruction.

    Attributes
    ----------
    cdf : ndarray, shape (len(q),)
        The estimated CDF at each q, non-decreasing and in [0, 1].
    projections : int
        The number of thresholds at which the moments were not admissible, or were truncated.
    fallbacks : int
        The number of thresholds at which a solver failed and fewer moments were used.
    """

    cdf: np.ndarray
    projections: int
    fallbacks: int


def reconstruct(
    q: np.ndarray,
    moments: np.ndarray,
    *,
    bound: float,
    n: int,
    samples: float | None,
    has_zero: bool = True,
    projection: str = "wolfe",
    variances: np.ndarray | None = None,
) -> FixedQ:
    """Estimate the fraction of the eigenvalues that are at most q, for each q.

    Parameters
    ----------
    q : ndarray, shape (n_q,)
        Positive, increasing thresholds.
    moments : ndarray, shape (n_q, l)
        h(q, k) for k = 1 … l.
    bound
        An upper bound on the eigenvalues, such as 2·d_max.
    n
        The number of eigenvalues.
    samples
        The number s of samples, which bounds a moment's variance by h/(n·s). None means that the
        moments are exact.
    has_zero
        Whether 0 is known to be an eigenvalue, as it is for a Laplacian.
    projection : {"wolfe", "sdp", "truncate"}
        How inadmissible moments are projected: by Wolfe's algorithm, or by the paper's
        semidefinite program. "truncate" drops the doubtful moments instead.
    variances : ndarray, shape (n_q, l), optional
        The variances by which "truncate" judges the moments, if they are not h/(n·s).
    """
    if moments.ndim != 2 or len(moments) != len(q) or not np.isfinite(moments).all():
        raise ValueError("moments must be finite, with one row for each q")
    moments = _clipped(q, moments, bound, n, has_zero)
    draws = EXACT_DRAWS if samples is None else float(n) * samples
    deviations = np.sqrt(moments / draws if variances is None else variances)

    projector = project_by_sdp if projection == "sdp" else project
    cdf, projections, fallbacks = np.ones(len(q)), 0, 0
    for i, lower in enumerate(_lower_ends(q, bound)):
        if lower < 0.5:
            kept = moments[i]
            if projection == "truncate":
                kept = truncate(kept, deviations[i], lower)
            cdf[i], is_projected, order_used = _upper_mass(kept, lower, n, draws, projector)
            projections += is_projected or len(kept) < moments.shape[1]
            fallbacks += order_used < len(kept)
    return FixedQ(isotonic_regression(np.clip(cdf, 0.0, 1.0)).x, projections, fallbacks)


def cdf_bounds(
    q: np.ndarray,
    moments: np.ndarray,
    variances: np.ndarray,
    *,
    bound: float,
    n: int,
    samples: float,
    has_zero: bool = True,
) -> np.ndarray:
    """Return 95 % bounds on the CDF at each q, as two rows, from the moments that truncation keeps.

    They are the Markov–Krein bounds, widened for noise. The arguments are those of `reconstruct`.
    """
    moments, deviations = _clipped(q, moments, bound, n, has_zero), np.sqrt(variances)
    # The noise decides which moments are kept, and which q bounds its neighbours. So all moments
    # must be within their radii at once, which Bonferroni's inequality gives at any correlation.
    z = -ndtri(MISS_RATE / (2 * moments.size))
    # A low estimate also understates its own variance. The second term allows for that: it follows
    # from solving |estimate - h| ≤ z·√(h/(n·s)) for the true moment h.
    radii = z * deviations + z**2 / (n * samples)
    ends = np.ones((2, len(q)))
    for i, lower in enumerate(_lower_ends(q, bound)):
        if lower < 0.5:
            kept = truncate(moments[i], deviations[i], lower)
            ends[:, i] = upper_mass_bounds(kept, radii[i, : len(kept)], lower)
    return np.array([np.maximum.accumulate(ends[0]), np.minimum.accumulate(ends[1, ::-1])[::-1]])


def _clipped(
    q: np.ndarray, moments: np.ndarray, bound: float, n: int, has_zero: bool
) -> np.ndarray:
    """Clip each moment to at most 1, and at least lower^k, or 1/n if there is a zero eigenvalue."""
    least = (1 / (1 + bound / q))[:, None] ** np.arange(1, moments.shape[1] + 1)
    return np.ascontiguousarray(np.clip(moments, 1 / n if has_zero else least, 1.0))


def _lower_ends(q: np.ndarray, bound: float) -> list[float]:
    """Return the least x for each q, which is q/(q + bound), or 1/2 if q is past the `bound`."""
    ratios = np.minimum(q, bound) / bound
    return (ratios / (1 + ratios)).tolist()


def _upper_mass(
    moments: np.ndarray,
    lower: float,
    n: int,
    draws: float,
    projector: Callable[..., np.ndarray | None],
) -> tuple[float, bool, int]:
    """Return the mass on [1/2, 1] for one q, from its l `moments`.

    Also return whether the moments had to be projected, and how many of them could be fitted.
    """
    is_projected = not is_admissible(moments, lower)
    for order in range(len(moments), 0, -1):
        kept = moments[:order]
        is_kept = not is_projected if order == len(moments) else is_admissible(kept, lower)
        # The projection depends only on the ratios of the standard deviations. Those of a single
        # sample keep the problem well scaled.
        target = kept if is_kept else projector(kept, np.sqrt(kept / n), lower)
        mass = np.nan if target is None else _fitted_mass(target, kept, lower, draws)
        if not math.isnan(mass):
            return mass, is_projected, order
    return _markov_midpoint(moments[0], lower), is_projected, 0


def _fitted_mass(target: np.ndarray, measured: np.ndarray, lower: float, draws: float) -> float:
    """Return the mass on [1/2, 1] of the maximum-entropy fit to `target`, or NaN if it fails.

    The `measured` moments, before their projection, set the variances.
    """
    for precision in (draws, *COARSER_DRAWS):
        if precision <= draws:
            mass = upper_mass(target, np.sqrt(measured / precision), lower)
            if not math.isnan(mass):
                return mass
    return np.nan


def _markov_midpoint(mean: float, lower: float) -> float:
    """Return the midpoint of the bounds that Markov's inequality puts on the mass on [1/2, 1]."""
    least, most = 2 * mean - 1, (mean - lower) / (0.5 - lower)
    return (min(max(least, 0.0), 1.0) + min(max(most, 0.0), 1.0)) / 2
