"""Connected components, and their eigenvalues by a dense solver."""

from typing import Any

import numpy as np

from kfbench.matrices.base import StoredMatrix
from kfbench.spectra.measure import snapped
from kfbench.support.jit import lean_kernel, subroutine

BATCH_ENTRIES = 2**22  # Components of equal size are solved together, up to this many entries.
NUMERICAL_ZERO = 2e-15  # An eigenvalue below this fraction of its component's norm is taken as 0.


def components(matrix: StoredMatrix) -> np.ndarray:
    """Label each node with the lowest-numbered node of its connected component."""
    return _components(*matrix.edges[:2], np.arange(matrix.n, dtype=np.uint32))


def count_components(matrix: StoredMatrix) -> int:
    """Return the number of connected components."""
    return int(np.count_nonzero(components(matrix) == np.arange(matrix.n)))


def solve_components(matrix: StoredMatrix, component: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Return the eigenvalues of the components that consist of `nodes`.

    `component` labels all the nodes. A Laplacian's zeros are exactly 0, and its other eigenvalues
    are above 0.
    """
    members = np.bincount(component)[component[nodes]]
    order = np.lexsort((component[nodes], members))
    blocks, found, start = matrix.submatrix(nodes[order]).matrix(), [np.empty(0)], 0
    for size, count in zip(*np.unique(members, return_counts=True), strict=True):
        batch = size * max(BATCH_ENTRIES // size**2, 1)
        for first in range(start, start + count, batch):
            entries = blocks[first : min(first + batch, start + count)].tocoo()
            dense = np.zeros((entries.shape[0], size))
            dense[entries.row, (entries.col - start) % size] = entries.data
            values = snapped(np.linalg.eigvalsh(dense.reshape(-1, size, size)))
            if matrix.is_laplacian:
                values = with_exact_zeros(values, 1)
            else:
                sizes = np.abs(values)
                values[sizes < NUMERICAL_ZERO * sizes.max(axis=1, keepdims=True)] = 0
            found.append(values.ravel())
        start += count
    return np.concatenate(found)


def with_exact_zeros(values: np.ndarray, zeros: int) -> np.ndarray:
    """Set the first `zeros` of each row of sorted eigenvalues to 0, and make the rest positive."""
    values = np.where(values > 0, values, np.finfo(float).eps * values[..., -1:])
    values[..., :zeros] = 0
    return values


@subroutine
def _find(parent: Any, node: Any) -> Any:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@lean_kernel
def _components(indptr: np.ndarray, indices: np.ndarray, parent: np.ndarray) -> np.ndarray:
    """Run union-find on `parent`, until it holds the lowest node of each node's component.

    Unlike SciPy's search, it copies nothing and stops once the graph is connected.
    """
    count = len(parent)
    for node in range(len(parent)):
        for at in range(np.uint64(indptr[node]), np.uint64(indptr[node + 1])):
            ours, theirs = _find(parent, np.uint32(node)), _find(parent, indices[at])
            parent[max(ours, theirs)] = min(ours, theirs)
            count -= ours != theirs
        if count == 1:
            break
    for node in range(len(parent)):
        parent[node] = parent[parent[node]]
    return parent
