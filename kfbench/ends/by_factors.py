"""The ends of a spectrum, by shift-and-invert Lanczos.

Sums such as log det and tr L⁺ depend on the lowest few eigenvalues, which Lanczos on the matrix
itself resolves last. If all the pivots of matrix - σ·I have one sign, σ is proven to lie outside
the spectrum, and the eigenvalues nearest to it are the largest of the inverse. ARPACK may miss
some, and above all copies of a repeated one, so an exact count checks its answer. The pivots of a
semidefinite matrix also give the sum of log λ over its positive eigenvalues.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from kfbench.ends.account import MAX_RESIDUAL, End, Ends, Pairs
from kfbench.factors.interrupts import call_interruptibly
from kfbench.factors.ldl import ShiftedLDL
from kfbench.matrices.general import ritz_range
from kfbench.spectra.measure import RESOLUTION
from kfbench.structure.reduction import Reduction

# Shifts are tried at these distances beyond an extreme Ritz value, as fractions of the range. The
# nearer the shift, the faster the convergence.
SHIFT_DISTANCES = (1e-3, 1e-2, 1e-1, 1.0)
NEAREST_SHIFT = 1e-7  # None need be further than this fraction of the norm beyond a sure bound.
NEAR_ZERO_SHARE = 0.02  # A lowest Ritz value within this share of the range suggests a shift at 0.
MAX_RESTARTS = 10  # ARPACK's. Eigenvalues that have not converged by then are left unknown.
MAX_REPAIRS = 3  # It is run at most so many more times, for the copies that it has missed.
# Eigenvalues further apart than this fraction of the norm are distinct.
DISTINCT = 1e3 * RESOLUTION


def ends_by_factors(reduction: Reduction, count: int, precision: float = 0.0) -> Ends:
    """Locate about `count` of the lowest eigenvalues of a reduced matrix, and its highest.

    `precision` is the relative error of the entries: the matrix may be indefinite by that much.
    """
    solver = _Solver(reduction)
    matrix, (least, most), norm = reduction.matrix, solver.extent, solver.norm
    zero = -max(RESOLUTION, precision) * norm
    is_near_zero = matrix.is_laplacian or zero <= least < NEAR_ZERO_SHARE * (most - least)
    low, high = solver.end(1, count, [zero] * is_near_zero), solver.end(-1, 1, [])
    if matrix.is_laplacian:  # Its other eigenvalues are positive, however small.
        tiny = np.finfo(float).eps * norm
        located = low.located._replace(values=low.located.values.clip(tiny))
        low = End(located, max(low.floor, tiny), max(low.reached, tiny), low.slack)
    values, log_det = low.located.values, np.nan
    is_zero = (np.abs(values) <= -zero) & (not matrix.is_laplacian)
    if low.floor > DISTINCT * norm and (values[~is_zero] > DISTINCT * norm).all():
        null_vectors = low.located.vectors[:, is_zero]
        log_det, values[is_zero] = _log_det(solver.ldl, reduction, null_vectors, norm), 0
    return Ends(low, high, log_det)


class _Solver:
    """The factorisations of a reduced matrix. Values and shifts are those of sign·matrix."""

    def __init__(self, reduction: Reduction) -> None:
        self.matrix, self.ldl = reduction.matrix, ShiftedLDL(reduction.matrix)
        self.null_vectors, self.zeros = reduction.null_vectors(), len(reduction.known_zeros)
        self.extent = ritz_range(self.ldl.matrix)
        self.norm = max(-self.extent[0], self.extent[1])

    def end(self, sign: int, count: int, first_shifts: list[float]) -> End:
        """Return the lower end of sign·matrix, with about `count` eigenvalues located."""
        (least, most), none = self.extent, Pairs.none(self.matrix.n)
        ritz, bound = (sign * ends[sign < 0] for ends in (self.extent, self.matrix.gershgorin))
        distances = max(most - least, 1e-6 * self.norm) * np.array(SHIFT_DISTANCES)
        # Gershgorin's bound is often sharp, as on a lattice, whose extreme eigenvalues are crowded.
        shifts = [*first_shifts, *(ritz - distances).clip(bound - NEAREST_SHIFT * self.norm)]
        reached = np.inf if self.zeros and sign > 0 else ritz
        for shift in shifts:
            if call_interruptibly(self.ldl.is_definite, sign * shift, sign):
                pairs, bound = self._extended(none, sign, count, "LM"), max(bound, shift)
                break
        else:
            pairs = none
        if len(pairs.values):
            reached = pairs.values[0]
            pairs, floor = self._counted_in_gap(pairs, count)
            if floor is not None:
                return End(pairs, floor, pairs.values[0], 0.0)
            if (slack := self._slack_below(pairs, sign)) is not None:
                return End(pairs, pairs.values[0], pairs.values[0], slack)
        return End(pairs, bound, reached, 0.0)

    def _counted_in_gap(self, pairs: Pairs, count: int) -> tuple[Pairs, float | None]:
        """Return the lowest pairs with the copies that were missed, and a floor in their last gap.

        The floor is None if there is no gap, or if the count there is not theirs.
        """
        gaps = np.flatnonzero(np.diff(pairs.values) > DISTINCT * self.norm)
        if not len(gaps):
            return pairs, None
        floor = pairs.values[gaps[-1] : gaps[-1] + 2].mean()
        if (below := call_interruptibly(self.ldl.count, floor)) is None:
            return pairs, None
        for repairs in range(MAX_REPAIRS + 1):
            missed = below - self.zeros - int(np.count_nonzero(pairs.values < floor))
            if repairs == MAX_REPAIRS or not 0 < missed <= count:
                break
            # They are the only negative eigenvalues that the deflated inverse has left.
            more = self._extended(pairs, 1, missed, "SA")
            if len(more.values) <= len(pairs.values):
                break
            pairs = more
        return pairs, None if missed else floor

    def _slack_below(self, pairs: Pairs, sign: int) -> float | None:
        """Return how far below the first of the `pairs` an eigenvalue can lie, if it is proven."""
        if self.zeros and sign > 0:  # The count must be verified, which needs more room.
            slack = pairs.residuals[0] + DISTINCT * self.norm
            is_proven = call_interruptibly(self.ldl.count, pairs.values[0] - slack) == self.zeros
        else:
            slack = pairs.residuals[0] + RESOLUTION * self.norm
            shift = sign * (pairs.values[0] - slack)
            is_proven = call_interruptibly(self.ldl.is_definite, shift, sign)
        return slack if is_proven else None

    def _extended(self, found: Pairs, sign: int, count: int, which: str) -> Pairs:
        """Return the pairs `found`, and `count` more from the inverse at the latest shift."""
        deflated: list[Any] = [self.null_vectors, found.vectors]
        bases = [(b, b.T.tocsr() if sp.issparse(b) else b.T) for b in deflated if b.size]

        def projected(vector: np.ndarray) -> np.ndarray:
            for basis, transposed in bases:
                vector = vector - basis @ (transposed @ vector)
            return vector

        def solve(vector: np.ndarray) -> np.ndarray:
            # ARPACK's test of convergence has an absolute floor, so the inverse is scaled.
            return self.norm * projected(self.ldl.solver.solve(projected(vector)))

        inverse = LinearOperator(self.ldl.matrix.shape, solve, dtype=float)
        start = np.random.default_rng(len(found.values)).standard_normal(self.matrix.n)
        options: dict[str, Any] = {"which": which, "tol": 1e-10, "maxiter": MAX_RESTARTS}
        try:
            vectors = eigsh(inverse, count, v0=solve(start), **options)[1]
        except ArpackNoConvergence:
            # Many eigenvalues are equally near the shift. Any mixture of them has a small residual.
            for _ in range(4):
                start = solve(start / np.linalg.norm(start))
            vectors = start[:, None] / np.linalg.norm(start)
        basis = np.hstack([found.vectors, vectors])
        return Pairs.of(basis, sign * (self.ldl.matrix @ basis)).converged(MAX_RESIDUAL * self.norm)


def _log_det(ldl: ShiftedLDL, reduction: Reduction, null_vectors: np.ndarray, norm: float) -> float:
    """Return the sum of log λ over the positive eigenvalues, by grounding each null vector.

    Adding c to k diagonal entries multiplies that product by c^k·det(V)², where V holds those rows
    of the k orthonormal null vectors. A Laplacian's come from the `reduction`.
    """
    if reduction.matrix.is_laplacian:
        rows = np.unique(reduction.component, return_index=True)[1]
        entries = reduction.null_vectors().data[rows]
    else:
        triangle, order = qr(null_vectors.T, mode="r", pivoting=True)
        rows, entries = order[: null_vectors.shape[1]], triangle.diagonal()
    shifts = np.zeros(reduction.matrix.n)
    shifts[rows] = -norm
    pivots = call_interruptibly(ldl.factor, shifts)
    if (pivots <= 0).any():
        return np.nan
    return float(np.log(pivots).sum() - np.log(norm * entries**2).sum())
