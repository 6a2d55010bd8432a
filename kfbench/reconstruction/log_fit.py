"""The log fit: the low end of a spectrum, from its moments h(q, k) at small q.

The low end holds few eigenvalues, over many decades, and their number often grows as a power of
λ. So the unknowns are the logarithms θ of the counts in bins that are even in log λ, and their
prior is a Gaussian process under which a straight line, a power law, costs nothing:

1. The slope of θ wanders like Brownian motion. The variance that it gains for each factor e in λ
   is the *roughness*.
2. θ also has ripples, too short for the moments to resolve.
3. Above the largest q, θ is nearly free, since the bulk must only explain its share of the moments.

For each roughness, Gauss–Newton steps find the mode of the posterior, with the moments' whole
covariance. The modes are averaged by their evidence, in Laplace's approximation, which also gives
the standard deviation of the logarithm of the count. This is a log-Gaussian process with a spline's
prior: see Rasmussen and Williams, "Gaussian Processes for Machine Learning" (2006), 3.4 and 6.3.

The constants were chosen on the graphs that docs/methods.md lists.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from kfbench.reconstruction.resolvent_moments import MomentEstimates, moment_kernel
from kfbench.spectra.joining import Part
from kfbench.spectra.measure import Measure
from kfbench.spectra.uncertainty import SIDES, TabulatedBounds, Z

# The fit takes the values of q up to that at which the highest moment counts this share of the
# eigenvalues. With more, the shape of the bulk would set the roughness.
LOW_SHARE = 0.1
FEWEST_Q = 3
BIN_WIDTH, DEPTH = 0.25, 4  # In log λ: a bin, and the least reach below the smallest q.
ROUGHNESS = (0.003, 0.03, 0.3, 3.0, 30.0)  # The candidates. A lattice has the first or second.
# The ripples' variance, which the interval raises by UNSEEN_RIPPLE, and their length in log λ.
RIPPLE, UNSEEN_RIPPLE, RIPPLE_LENGTH = 0.003, 0.05, 0.3
LEVEL_VARIANCE, SLOPE_VARIANCE = 9, 4  # Those of θ at the largest q, about a first guess.
BULK_ROUGHNESS = 10
TOTAL_ERROR = 0.02  # The bins' counts must add up to the number of eigenvalues, within this share.
# Near a gap or a large atom, the true error outgrows the posterior's. Both show as roughness. So
# the standard deviation is multiplied by 1 + ROUGH_ERROR·√roughness. However precise the moments
# are, an atom hides a jump in the logarithm of the count, which is taken as UNSEEN_JUMP·√roughness.
ROUGH_ERROR, UNSEEN_JUMP = 0.3, 0.12
# A step changes no θ by more than LONGEST_STEP. The search ends once χ² would gain less than GAIN.
MOST_STEPS, LONGEST_STEP, GAIN = 60, 2.0, 0.02
KNOTS_PER_BIN = 8
MOST_SPREAD = 20  # A larger standard deviation of a logarithm says no more, and might overflow.


class LogFit(NamedTuple):
    """The `counts` up to some `knots`, and the standard deviations `spread` of their logarithms.

    Below `reach` the moments see nothing, and the counts only continue the power law.
    """

    knots: np.ndarray
    counts: np.ndarray
    spread: np.ndarray
    reach: float

    def part(self, less: Measure) -> Part:
        """Return the fit for `joined`, `less` some eigenvalues that are known."""
        counts = np.maximum.accumulate((self.counts - less.count_up_to(self.knots)).clip(0))
        errors = np.append((self.counts * np.sinh(self.spread))[:-1], np.inf)
        # The power law goes on for ever, but there is no eigenvalue before it has counted half.
        cumulative = np.where(counts < max(counts[0], 0.5) * (1 + 1e-9), 0, counts)
        return Part(Measure(self.knots, cumulative), self.knots, errors)

    def bounds(self, less: Measure, n: int) -> TabulatedBounds:
        """Return the interval for `n` eigenvalues, which are the fit's `less` some known ones."""
        is_seen = self.knots >= self.reach
        knots, counts, spread = self.knots[is_seen], self.counts[is_seen], self.spread[is_seen]
        # The true count is a staircase, which adds two steps to either side.
        ends = counts * np.exp(SIDES * Z * spread) + 2 * SIDES
        return TabulatedBounds(knots, (ends - less.count_up_to(knots)).clip(0, n), n)


def log_fit(moments: MomentEstimates, n: int, bound: float) -> LogFit | None:
    """Fit `n` positive eigenvalues up to `bound`. Return None if too few q are low enough."""
    order = moments.h.shape[1]
    n_low = int(np.argmax(np.append(moments.h[:, -1], 1) > LOW_SHARE)) + 1
    if min(n_low, len(moments.q)) < FEWEST_Q:
        return None
    q, sums, size = moments.q[:n_low], n * moments.h[:n_low], n_low * order
    # Even on a path, whose count grows as √λ, the bins reach the lowest eigenvalue.
    depth = max(DEPTH, 2 * np.log(max(sums[0, -1], 1)))
    edges = np.arange(np.log(bound), np.log(q[0]) - depth, -BIN_WIDTH)[::-1]
    middles = edges[1:] - BIN_WIDTH / 2

    # The observations are whitened. The last is the number of eigenvalues.
    kernel = moment_kernel(np.exp(middles), q, order)
    whiten = np.linalg.inv(n * np.linalg.cholesky(moments.covariance[:size, :size]))
    design = np.vstack([whiten @ kernel, np.full(len(middles), 1 / (TOTAL_ERROR * n))])
    target = np.append(whiten @ sums.ravel(), 1 / TOTAL_ERROR)

    # The highest moment at q is roughly the count up to q/order, which gives a first guess.
    centres, rough_counts = np.log(q / order), np.maximum.accumulate(sums[:, -1].clip(0.3, n))
    theta = np.interp(middles, centres, np.log(BIN_WIDTH * rough_counts))
    theta += (middles - centres[0]).clip(max=0)
    x = middles - centres[-1]
    mean = np.log(BIN_WIDTH * rough_counts[-1]) + x.clip(max=np.log(n / rough_counts[-1]))
    above = (x - np.log(order)).clip(0)
    fixed = LEVEL_VARIANCE + SLOPE_VARIANCE * np.outer(x, x)
    fixed += np.minimum.outer(above, above) + BULK_ROUGHNESS * _spline_covariance(above)
    spline, ripples = _spline_covariance(x), np.exp(-np.abs(x - x[:, None]) / RIPPLE_LENGTH)

    evidence, logs, variances = [], [], []
    for roughness in ROUGHNESS[::-1]:  # Each mode starts the search for the next.
        prior = fixed + roughness * spline + RIPPLE * (1 + roughness**0.5) * ripples
        precision = np.linalg.inv(prior)
        theta, misfit = _mode(design, target, theta, mean, precision)
        counts = np.exp(theta)
        information = (design * counts).T @ (design * counts)
        _, log_determinant = np.linalg.slogdet(np.eye(len(x)) + prior @ information)
        posterior = np.linalg.inv(information + np.linalg.inv(prior + UNSEEN_RIPPLE * ripples))
        gradient = np.tri(len(x)) * counts / counts.cumsum()[:, None]
        variance = (gradient @ posterior * gradient).sum(axis=1).clip(0)
        evidence.append(-(misfit + log_determinant) / 2)
        logs.append(np.log(counts.cumsum()))
        widened = variance * (1 + ROUGH_ERROR * roughness**0.5) ** 2
        variances.append(widened + UNSEEN_JUMP**2 * roughness)

    weights = softmax(evidence)
    log_counts = weights @ logs
    spread = np.sqrt(weights @ (variances + (logs - log_counts) ** 2)).clip(max=MOST_SPREAD)
    at = np.arange(edges[1], min(centres[-1], edges[-1]), BIN_WIDTH / KNOTS_PER_BIN)
    counts = np.exp(np.interp(at, edges[1:], log_counts)).clip(max=n)
    return LogFit(np.exp(at), counts, np.interp(at, edges[1:], spread), q[0] / order / 2)


def _spline_covariance(x: np.ndarray) -> np.ndarray:
    """Return the covariance of integrated Brownian motion, which runs both ways from 0."""
    near, far = np.minimum.outer(abs(x), abs(x)), np.maximum.outer(abs(x), abs(x))
    return (np.outer(x, x) > 0) * near**2 * (3 * far - near) / 6


def _mode(
    design: np.ndarray,
    target: np.ndarray,
    theta: np.ndarray,
    mean: np.ndarray,
    precision: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Minimise |design·exp(θ) - target|² + (θ - mean)ᵀ·precision·(θ - mean), from `theta`.

    Return θ, and the minimum.
    """

    def objective(point: np.ndarray) -> float:
        residual = design @ np.exp(point) - target
        return residual @ residual + (point - mean) @ precision @ (point - mean)

    value = objective(theta)
    for _ in range(MOST_STEPS):
        jacobian = design * np.exp(theta)
        descent = jacobian.T @ (target - jacobian.sum(axis=1)) - precision @ (theta - mean)
        step = np.linalg.solve(jacobian.T @ jacobian + precision, descent)
        if descent @ step < GAIN:
            break
        length = min(1, LONGEST_STEP / np.abs(step).max())
        while (lower := objective(theta + length * step)) > value and length > 1e-4:
            length /= 2
        theta, value = theta + length * step, lower
    return theta, value
