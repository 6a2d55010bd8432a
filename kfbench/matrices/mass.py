"""The problem K·x = λ·M·x for a diagonal mass matrix M, as the symmetric matrix M^-½·K·M^-½."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.matrices.base import THRESHOLD_COUNT, Operator, Sparse
from kfbench.matrices.general import GeneralSparse, MatrixFree, lowest_threshold
from kfbench.matrices.graph import LARGEST_WEIGHT
from kfbench.support.arrays import frozen
from kfbench.support.errors import InputError, numbers


@dataclass(frozen=True, eq=False)
class MassLaplacian(Sparse):
    """A graph's Laplacian with a mass at each node. It is neither the plain nor the normalised."""

    graph = None

    @cached_property
    def thresholds(self) -> np.ndarray:
        """15 log-spaced thresholds, which start low enough for the nodes of large mass."""
        if self.is_diagonal:
            return super().thresholds
        return frozen(np.geomspace(lowest_threshold(self.diagonal), self.bound, THRESHOLD_COUNT))


def with_mass(stiffness: Any, mass: np.ndarray) -> Operator:
    """Return M^-½·K·M^-½, for the Operator K and the diagonal of M. K's closed form is dropped."""
    if isinstance(stiffness, MatrixFree):
        return replace(stiffness, operator=stiffness.operator.scaled(mass**-0.5), spectrum=None)
    arrays = stiffness.edges, frozen(stiffness.diagonal / mass), frozen(stiffness.mass * mass)
    matrix = (
        MassLaplacian(*arrays, True)
        if stiffness.is_laplacian
        else GeneralSparse(*arrays, False, stiffness.precision)
    )
    largest = np.abs(matrix.matrix().data).max(initial=0)
    if largest and not 1 / LARGEST_WEIGHT <= largest <= LARGEST_WEIGHT:
        raise InputError(
            f"divided by the mass, the largest entry is {largest:g}, but must lie between "
            f"{1 / LARGEST_WEIGHT:g} and {LARGEST_WEIGHT:g}: rescale the matrix or the mass"
        )
    return matrix


def checked_mass(mass: Any, n: int) -> np.ndarray:
    """Return a copy of the n positive masses, from a vector or a diagonal matrix."""
    if not sp.issparse(mass):
        mass = numbers("mass", mass)
    if mass.shape in ((n,), (n, 1), (1, n)):
        values = (mass.toarray() if sp.issparse(mass) else mass).ravel()
    elif mass.shape == (n, n):
        entries = sp.csr_array(mass)
        rows, columns = entries.nonzero()
        if (off := np.flatnonzero(rows != columns)).size:
            raise InputError(
                f"the mass matrix must be diagonal, but its entry ({rows[off[0]]}, "
                f"{columns[off[0]]}), counting from 0, is not 0. You may lump it, with "
                "mass=M.sum(axis=1), but that changes the problem: the high eigenvalues fall "
                "severalfold. The exact count up to σ is the count up to 0 of "
                'estimate(Symmetric(K - σ*M), "inertia", thresholds=[0])'
            )
        values = entries.diagonal()
    else:
        raise InputError(
            f"mass must be a vector of {n:,} numbers, or a diagonal matrix with as many rows; got "
            f"shape {mass.shape}"
        )
    values = numbers("mass", values)
    if not (is_valid := (values >= 1 / LARGEST_WEIGHT) & (values <= LARGEST_WEIGHT)).all():
        first = np.argmin(is_valid)
        raise InputError(
            f"every mass must be positive, from {1 / LARGEST_WEIGHT:g} to {LARGEST_WEIGHT:g}; that "
            f"of row {first}, counting from 0, is {values[first]:g}"
        )
    return values
