"""The reduction: the eigenvalues that a matrix's structure determines, and a matrix for the rest.

Twins are merged, and small components are solved. Their eigenvalues are then known, and are
*removed*: a smaller matrix is left. Some eigenvalues of that matrix are known too, but *remain* in
it: a Laplacian's zeros, and the structural atoms, which its pattern of entries forces.

Filtering out such motifs is due to Dong, Benson and Bindel, "Network density of states"
(arXiv:1905.09758).
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.matrices.base import Operator, StoredMatrix
from kfbench.spectra.measure import Measure, no_values
from kfbench.spectra.spectrum import Spectrum, assemble
from kfbench.spectra.uncertainty import BoundsWithKnown, CountBounds, TraceRule, Uncertainty
from kfbench.structure.components import components, solve_components
from kfbench.structure.structural_rank import structural_atoms
from kfbench.structure.twins import merge_twins

SMALL_COMPONENT = 64  # A component with at most this many nodes, after merging, is solved.


@dataclass(frozen=True, eq=False)
class Reduction:
    """A matrix's eigenvalues, as those of a smaller `matrix` plus the `known_removed` ones.

    Attributes
    ----------
    matrix : Operator
        What is left to estimate.
    node_map : ndarray
        For each original node, its row in `matrix`, or -1 if its component was solved. Twins
        share a row.
    component : ndarray
        For each row of `matrix`, a label of its connected component.
    known_removed : ndarray
        The eigenvalues that `matrix` no longer has.
    seeks_atoms : bool
        Whether `known_structural` is looked for.
    known_ends : ndarray
        Extreme eigenvalues of `matrix` that a method has found, and that remain in it.
    """

    matrix: Any
    node_map: np.ndarray
    component: np.ndarray
    known_removed: np.ndarray
    seeks_atoms: bool = False
    known_ends: np.ndarray = field(default_factory=no_values)

    @cached_property
    def known_zeros(self) -> np.ndarray:
        """The zero eigenvalues of `matrix` if it is a Laplacian: one for each component."""
        return np.zeros(np.count_nonzero(np.bincount(self.component)) * self.matrix.is_laplacian)

    @property
    def known_structural(self) -> np.ndarray:
        """The eigenvalues of `matrix` that its pattern of entries forces."""
        return structural_atoms(self.matrix) if self.seeks_atoms else no_values()

    @property
    def known_remaining(self) -> np.ndarray:
        """The eigenvalues that are known, but are still in `matrix`."""
        return np.concatenate([self.known_zeros, self.known_structural, self.known_ends])

    @property
    def known(self) -> np.ndarray:
        """All the known eigenvalues, removed or remaining."""
        return np.append(self.known_removed, self.known_remaining)

    @property
    def n_unknown(self) -> int:
        """The number of eigenvalues that are left to estimate."""
        return self.matrix.n - len(self.known_remaining)

    def null_vectors(self) -> sp.csr_array:
        """Return the eigenvectors of `known_zeros`, as orthonormal columns among empty ones."""
        n, component = self.matrix.n, self.component
        if not self.matrix.is_laplacian:
            return sp.csr_array((n, 1))
        shares = self.matrix.mass / np.bincount(component, self.matrix.mass)[component]
        return sp.csr_array((shares**0.5, component, np.arange(n + 1)))

    def solve(self) -> np.ndarray:
        """Return all the eigenvalues in increasing order, by a dense solver on each component."""
        if not isinstance(self.matrix, StoredMatrix):
            return np.linalg.eigvalsh(self.matrix.matrix() @ np.eye(self.matrix.n))
        rest = solve_components(self.matrix, self.component, np.arange(self.matrix.n))
        return np.sort(np.append(self.known_removed, rest))

    def spectrum(
        self,
        unknown: Measure,
        bounds: CountBounds | None = None,
        trace: TraceRule | None = None,
        known_counted: np.ndarray | tuple[()] = (),
        has_true_atoms: bool = False,
        **info: Any,
    ) -> Spectrum:
        """Join the known eigenvalues to an estimate of the `unknown` ones.

        `bounds` are on the counts of the unknown eigenvalues, whereas `trace` sums over all.
        `known_counted` lists any atoms of `unknown` that exact counts have confirmed. If it
        `has_true_atoms`, its other atoms are eigenvalues too, whose counts are estimates.
        """
        known, is_laplacian = self.known, self.matrix.is_laplacian
        n, atoms = len(known) + self.n_unknown, Measure.from_atoms(known)
        measure, info = unknown + atoms, {"known": len(known), **info}
        if is_laplacian:
            info = {"components": int(np.count_nonzero(known == 0)), **info}
        known, norm = np.sort(np.append(known, known_counted)), np.abs(measure.ends).max()
        bounds = bounds and BoundsWithKnown(bounds, atoms, norm, is_laplacian)
        uncertainty = Uncertainty(
            bounds, trace, len(known) == n, is_laplacian, has_true_atoms=has_true_atoms
        )
        return replace(assemble(measure, uncertainty, n, not is_laplacian, info), known=known)


def reduce(matrix: Operator) -> Reduction:
    """Merge the twins, and solve the small components. An operator is left as it is."""
    if not isinstance(matrix, StoredMatrix):
        return components_only(matrix)
    rest, number = matrix.renumbered or (matrix, slice(None))
    rest, of_twins, node_map = merge_twins(rest)
    merged = Reduction(rest, node_map[number], components(rest), of_twins, seeks_atoms=True)
    return _solve_up_to(SMALL_COMPONENT, merged)


def components_only(matrix: Operator) -> Reduction:
    """Return the Reduction that knows only a Laplacian's zeros, one for each component."""
    rows = np.arange(matrix.n)
    if not isinstance(matrix, StoredMatrix):
        return Reduction(matrix, rows, np.zeros(matrix.n, np.uint32), no_values())
    whole, rows = matrix.renumbered or (matrix, rows)
    reduction = Reduction(whole, rows, components(whole), no_values())
    # An isolated node has an empty row, and its one eigenvalue is among those zeros.
    return _solve_up_to(1, reduction) if matrix.is_laplacian else reduction


def _solve_up_to(nodes: int, reduction: Reduction) -> Reduction:
    """Remove the components of at most so many `nodes`, and solve for their eigenvalues."""
    matrix, component = reduction.matrix, reduction.component
    is_small = np.bincount(component)[component] <= nodes
    if not is_small.any():
        return reduction
    solved = solve_components(matrix, component, np.flatnonzero(is_small))
    return replace(
        reduction,
        matrix=matrix.submatrix(np.flatnonzero(~is_small)),
        node_map=np.where(is_small, -1, np.cumsum(~is_small) - 1)[reduction.node_map],
        component=component[~is_small],
        known_removed=np.append(reduction.known_removed, solved),
    )
