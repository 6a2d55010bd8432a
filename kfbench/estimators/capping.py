"""Capping the hubs of a Laplacian, so that Lanczos resolves the rest of its spectrum sooner.

The steps that Lanczos needs grow as the square root of the largest eigenvalue, which the largest
hub sets. So each node whose diagonal entry exceeds a *cap* is given enough mass to bring it down
to the cap. More mass can only lower the eigenvalues, and a change in k masses has rank k. So each
count rises, by at most k (Courant–Fischer, and Weyl's inequality). Far below the cap it rises by
much less.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kfbench.matrices.base import Sparse, StoredMatrix
from kfbench.quadrature.intervals import LanczosRun
from kfbench.spectra.records import saved_as
from kfbench.spectra.uncertainty import CountBounds
from kfbench.support.arrays import frozen


class Cap(NamedTuple):
    """The largest diagonal entry that is left, and the number of `hubs` that had a larger one."""

    level: float
    hubs: int


def cap_for(matrix: StoredMatrix, share: float) -> Cap:
    """Return the lowest cap that affects at most this `share` of the nodes."""
    level = float(np.quantile(matrix.diagonal, 1 - share, method="higher"))
    return Cap(level, int(np.count_nonzero(matrix.diagonal > level)))


def capped(matrix: StoredMatrix, cap: Cap) -> Sparse:
    """Return the Laplacian with the masses of its hubs raised."""
    factors = np.maximum(matrix.diagonal / cap.level, 1)
    diagonal, mass = frozen(matrix.diagonal.clip(max=cap.level)), frozen(matrix.mass * factors)
    return Sparse(matrix.edges, diagonal, mass, True)


@saved_as("CappedBounds")
@dataclass(frozen=True, eq=False)
class CappedBounds(CountBounds):
    """Bounds on a matrix's counts, from a `run` on that matrix with so many `hubs` capped."""

    run: LanczosRun
    hubs: int

    @property
    def n(self) -> int:
        return self.run.n

    def at(self, thresholds: np.ndarray) -> np.ndarray:
        low, high = self.run.at(thresholds)
        return np.array([np.maximum(low - self.hubs, 0), high])
