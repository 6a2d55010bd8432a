"""What is known of the two ends of a spectrum. A Laplacian's zeros are left out of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kfbench.spectra.measure import SOLVER_ERROR

MAX_RESIDUAL = 1e-9  # A located eigenvalue's residual is at most this fraction of the norm.


class Pairs(NamedTuple):
    """Increasing Ritz `values`, their orthonormal `vectors`, and the norms of their `residuals`."""

    values: np.ndarray
    vectors: np.ndarray
    residuals: np.ndarray

    @classmethod
    def none(cls, n: int) -> "Pairs":
        return cls(np.empty(0), np.empty((n, 0)), np.empty(0))

    @classmethod
    def of(cls, basis: np.ndarray, images: np.ndarray) -> "Pairs":
        """Apply the Rayleigh–Ritz procedure to an orthonormal `basis`, given its `images`."""
        values, rotation = np.linalg.eigh(basis.T @ images)
        vectors = basis @ rotation
        return cls(values, vectors, np.linalg.norm(images @ rotation - vectors * values, axis=0))

    def where(self, is_kept: np.ndarray) -> "Pairs":
        return Pairs(self.values[is_kept], self.vectors[:, is_kept], self.residuals[is_kept])

    def converged(self, allowed: float) -> "Pairs":
        """Return the pairs before the first whose residual is more than `allowed`."""
        return self.where(np.logical_and.accumulate(self.residuals <= allowed))


class End(NamedTuple):
    """The lower end of a spectrum. The upper end is described as the lower end of -matrix.

    A small residual shows only that a Ritz value is near some eigenvalue. That none was missed,
    not even a copy, is what the `floor` says.

    Attributes
    ----------
    located : Pairs
        The eigenvalues that were found.
    floor : float
        No other eigenvalue lies more than `slack` below this.
    reached : float
        The least Ritz value that was seen. Some eigenvalue lies at or below it.
    slack : float
        The rounding error of the proof of the floor.
    """

    located: Pairs
    floor: float
    reached: float
    slack: float

    def lowest(self, norm: float) -> np.ndarray:
        """Return an estimate of the lowest eigenvalue, and the ends of an interval for it."""
        low, below = self.floor - self.slack, self.located.where(self.located.values < self.floor)
        if len(below.values):  # Beyond a gap, the error is quadratic in the residuals.
            residual, gap = np.linalg.norm(below.residuals), self.floor - below.values[-1]
            low = min(low, below.values[0] - residual * min(residual / gap, 1))
        high = self.reached + SOLVER_ERROR * norm
        return np.array([self.reached, min(low, self.reached) - SOLVER_ERROR * norm, high])


@dataclass(frozen=True, eq=False)
class Ends:
    """The `low` and the `high` end of a spectrum.

    `log_det` is the sum of log λ over the positive eigenvalues, if a factorisation has given it.
    """

    low: End
    high: End
    log_det: float = np.nan

    def end(self, sign: int) -> End:
        """Return the lower end of sign·matrix."""
        return self.low if sign > 0 else self.high

    @cached_property
    def located(self) -> Pairs:
        """The eigenpairs of both ends."""
        low, high = self.low.located, self.high.located
        high = high.where(-high.values > low.values.max(initial=-np.inf) + MAX_RESIDUAL * self.norm)
        high = Pairs(-high.values[::-1], high.vectors[:, ::-1], high.residuals[::-1])
        return Pairs(*map(np.hstack, zip(low, high, strict=True)))

    @property
    def span(self) -> tuple[float, float]:
        """Bounds on the eigenvalues that are not located."""
        low, high = sorted([float(self.low.floor), -float(self.high.floor)])
        return low, high

    @property
    def extent(self) -> tuple[float, float]:
        """The lowest and the highest Ritz value. The spectrum reaches at least so far."""
        return float(self.low.reached), -float(self.high.reached)

    @property
    def norm(self) -> float:
        """A bound on the absolute values of all the eigenvalues."""
        values = [*self.span, *self.low.located.values, *self.high.located.values]
        return float(np.abs(values).max())
