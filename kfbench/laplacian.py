"""Laplacian: the matrix whose spectrum is wanted, as an estimator sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from kfbench.graph import Graph, frozen

THRESHOLD_COUNT = 15  # the paper's n_λ
LOWEST_THRESHOLD = 1 / 100  # of the mean degree: the paper's 1/α


@dataclass(frozen=True)
class Laplacian:
    """The plain or the normalised Laplacian of `graph`.

    Both have the eigenvalues of M⁻¹(D - A), where the diagonal M holds each node's `mass`.
    An estimator that works from these attributes is right for both.
    """

    graph: Graph
    normalized: bool = False

    @property
    def n(self) -> int:
        """The number of eigenvalues."""
        return self.graph.n_nodes

    @cached_property
    def mass(self) -> np.ndarray:
        """Each node's degree if normalised, else 1. It is 1 for an isolated node."""
        degrees = self.graph.degrees
        return frozen(np.where((degrees > 0) & self.normalized, degrees, 1.0))

    @cached_property
    def diagonal(self) -> np.ndarray:
        """The matrix's diagonal."""
        return frozen(self.graph.degrees / self.mass)

    @cached_property
    def bound(self) -> float:
        """A positive upper bound of the eigenvalues: the paper's 2·d_max."""
        return 2 * float(self.diagonal.max()) or 1.0

    @cached_property
    def thresholds(self) -> np.ndarray:
        """The paper's 15 thresholds, log-spaced from a hundredth of the mean degree to `bound`."""
        lowest = LOWEST_THRESHOLD * (float(self.diagonal.mean()) or 1.0)
        return frozen(np.geomspace(lowest, self.bound, THRESHOLD_COUNT))

    def matrix(self) -> sp.csr_array:
        """Return a new copy of the symmetric matrix."""
        return self.graph.laplacian(self.normalized)
