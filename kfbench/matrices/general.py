"""Symmetric matrices other than Laplacians, whose range is found by a short Lanczos run."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from kfbench.matrices.base import LOWEST_THRESHOLD, THRESHOLD_COUNT, Operator, Sparse
from kfbench.products.in_numpy import BREAKDOWN, lanczos_steps
from kfbench.support.arrays import frozen

# After RANGE_STEPS of Lanczos, the chance that an eigenvalue lies outside the Ritz values by more
# than MARGIN times their range is below 1e-9·√n in exact arithmetic (Kuczyński and Woźniakowski,
# 1992).
RANGE_STEPS, MARGIN = 80, 0.021
# The asymmetry that is allowed, relative to the largest entries of the two rows concerned. A matrix
# in single precision is allowed 100 times its own machine epsilon instead.
ASYMMETRY = 1e-10
# The bulk is the spectrum less this share at each end. The default thresholds miss it if fewer than
# FEWEST_IN_BULK lie there.
TAIL, FEWEST_IN_BULK = 0.05, 3
# A Ritz value with this share of the weight is a repeated eigenvalue, or an unresolved bulk, and no
# quantiles can divide it. From half that share, an operator gets BULK_STEPS to resolve it.
HEAVY, BULK_STEPS = 0.5, 400


def precision_of(kind: Any) -> float:
    """Return the machine epsilon of a type of number if it is coarser than a double, or else 0."""
    try:
        epsilon = float(np.finfo(np.dtype(kind)).eps)
    except (TypeError, ValueError):  # It is an integer type, or unknown to NumPy.
        return 0.0
    return epsilon if epsilon > np.finfo(float).eps else 0.0


def allowed_asymmetry(precision: float) -> float:
    """Return the relative asymmetry that is taken for rounding, given a `precision_of` a type."""
    return max(ASYMMETRY, 100 * precision)


def lowest_threshold(diagonal: np.ndarray) -> float:
    """Return a Laplacian's first threshold, or less if some rows are far smaller than the mean."""
    small_row = np.quantile(diagonal[diagonal > 0], 0.05)
    return min(LOWEST_THRESHOLD * diagonal.mean(), small_row / 2)


def ritz_range(matrix: Any) -> tuple[float, float]:
    """Return the lowest and the highest Ritz value of a SciPy matrix or operator."""
    from scipy.linalg import eigvalsh_tridiagonal

    values = eigvalsh_tridiagonal(*_jacobi_matrix(matrix, RANGE_STEPS))
    return float(values[0]), float(values[-1])


def _jacobi_matrix(matrix: Any, steps: int) -> tuple[list[float], list[float]]:
    """Return the diagonal and the off-diagonal of the Jacobi matrix, from a fixed random vector."""
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    recurrence = lanczos_steps(matrix.dot, vector / np.linalg.norm(vector), breakdown=0)
    alphas, betas, norm = [], [], 0.0
    for alpha, beta in islice(recurrence, steps):
        alphas.append(float(alpha))
        betas.append(float(beta))
        norm = max(norm, abs(alphas[-1]), betas[-1])  # A breakdown is relative to the norm so far.
        if beta <= BREAKDOWN * norm:
            break
    return alphas, betas[:-1]


def _gauss_rule(alphas: list[float], betas: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Return the Ritz values and their weights. Copies of a converged value are merged."""
    from scipy.linalg import eigh_tridiagonal

    nodes, vectors = eigh_tridiagonal(alphas, betas)
    starts = np.flatnonzero(np.diff(nodes, prepend=-np.inf) > 1e-12 * np.abs(nodes).max())
    return nodes[starts], np.add.reduceat(vectors[0] ** 2, starts)


class _General(Operator):
    """The bounds and default thresholds of a matrix whose eigenvalues may have either sign."""

    graph = None

    @cached_property
    def _jacobi(self) -> tuple[list[float], list[float]]:
        return _jacobi_matrix(self.matrix(), RANGE_STEPS)

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest Ritz value of a Lanczos run with a fixed seed."""
        from scipy.linalg import eigvalsh_tridiagonal

        values = eigvalsh_tridiagonal(*self._jacobi)
        return float(values[0]), float(values[-1])

    @property
    def span(self) -> tuple[float, float]:
        low, high = self.extent
        rounding = max(1e-9, 100 * self.precision) * max(-low, high)
        margin = max(MARGIN * (high - low), rounding) or 1.0
        return low - margin, high + margin

    @cached_property
    def thresholds(self) -> np.ndarray:
        """15 thresholds over the range. If they miss the bulk, ten move to its quantiles."""
        spaced = self._spaced_thresholds()
        if self.n <= RANGE_STEPS:  # So few eigenvalues have no bulk.
            return frozen(spaced)
        nodes, weights = self._rule()
        shares = np.append(0, weights.cumsum())[np.searchsorted(nodes, spaced, side="right")]
        in_bulk = np.unique(shares[(shares > TAIL) & (shares < 1 - TAIL)])
        if len(in_bulk) >= FEWEST_IN_BULK or weights.max() > HEAVY:
            return frozen(spaced)
        kept, middles = spaced[::-3], weights.cumsum() - weights / 2
        levels = np.linspace(middles[0], middles[-1], THRESHOLD_COUNT - len(kept) + 2)[1:-1]
        return frozen(np.sort(np.append(kept, np.interp(levels, middles, nodes))))

    def _rule(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the nodes and weights of a Gauss rule that locates the bulk of the spectrum."""
        return _gauss_rule(*self._jacobi)

    def _spaced_thresholds(self) -> np.ndarray:
        """15 thresholds: log-spaced if the matrix seems semidefinite and spans a decade or more.

        Otherwise they are evenly spaced around the bulk, and log-spaced far from it.
        """
        low, high = self.extent[0], self.bound
        if -1e-12 * high <= low < high / 10:
            start = max(self._lowest_threshold(), self.span[0])
            return np.geomspace(start, high, THRESHOLD_COUNT)
        centre, width = self._bulk()
        width = width or high - low or 1.0
        ends = np.arcsinh((np.array([low, high]) - centre) / width)
        steps = centre + width * np.sinh(np.linspace(ends[0], ends[1], THRESHOLD_COUNT + 1))
        return np.append(steps[1:-1], high)

    def _lowest_threshold(self) -> float:
        """Return the first of the log-spaced thresholds."""
        return LOWEST_THRESHOLD * (self.bound / 2)

    def _bulk(self) -> tuple[float, float]:
        """Return the centre and the width of the bulk of the spectrum. A width of 0 is unknown."""
        return self.extent[0], 0.0


@dataclass(frozen=True, eq=False)
class MatrixFree(_General):
    """A matrix that is known only by its products, through a SciPy LinearOperator."""

    operator: Any
    precision: float = 0.0

    @property
    def n(self) -> int:
        return int(self.operator.shape[0])

    def matrix(self) -> Any:
        return self.operator

    def _rule(self) -> tuple[np.ndarray, np.ndarray]:
        nodes, weights = super()._rule()
        if weights.max() <= HEAVY / 2:
            return nodes, weights
        return _gauss_rule(*_jacobi_matrix(self.operator, BULK_STEPS))


@dataclass(frozen=True, eq=False)
class GeneralSparse(_General, Sparse):
    """A user's stored matrix. Its entries sharpen the bounds, and place the thresholds."""

    precision: float = 0.0

    @property
    def span(self) -> tuple[float, float]:
        low, high = super().span
        return max(low, self.gershgorin[0]), min(high, self.gershgorin[1])

    def _lowest_threshold(self) -> float:
        return lowest_threshold(self.diagonal)

    def _bulk(self) -> tuple[float, float]:
        centre = float(np.median(self.diagonal))
        reach = np.abs(self.diagonal - centre) + abs(self.edges.csr()).sum(axis=1) / self.mass
        return centre, float(np.median(reach))
