"""Eigenvalues whose eigenvectors vanish outside a small patch of the graph.

Such a *localised* eigenvalue occurs again wherever its patch does. That is the origin of a
lattice's flat bands, and of the atoms of a fractal or of a web graph's repeated branches. A sample
of patches gives their values to rounding, but only a rough idea of their multiplicities.
"""

import numpy as np

from kfbench.matrices.base import StoredMatrix
from kfbench.products.edges import Edges
from kfbench.spectra.measure import Measure, multiplicities
from kfbench.support.jit import lean_kernel

PATCH_NODES = 64  # A larger patch holds larger eigenvectors, in a time that grows as its cube.
MOST_NEIGHBOURS = 256  # A patch grows along no more of a hub's edges than this.
# An eigenvector is localised if its residual outside the patch is below this fraction of the
# patch's largest entry. Its eigenvalue's error is of the order of the square.
LEAK = 1e-9


def localised_eigenvalues(matrix: StoredMatrix, patches: int) -> Measure:
    """Return the localised eigenvalues of so many patches, with counts scaled to the whole matrix.

    The patches are the same for every seed.
    """
    entries, found, rows_seen = matrix.edges.csr(), [], 0
    scales = matrix.mass**-0.5
    links, reached = np.zeros(matrix.n), np.empty(1 + PATCH_NODES * MOST_NEIGHBOURS, np.int64)
    for centre in np.random.default_rng(0).integers(matrix.n, size=patches):
        patch = reached[: _grow(matrix.edges, centre, links, reached)]
        rows = entries[patch]
        columns, place = np.unique(np.append(patch, rows.indices), return_inverse=True)
        inside, dense = place[: len(patch)], np.zeros((len(patch), len(columns)))
        dense[np.arange(len(patch)).repeat(np.diff(rows.indptr)), place[len(patch) :]] = rows.data
        dense *= scales[patch, None] * scales[columns]
        block = np.diag(matrix.diagonal[patch]) - dense[:, inside]
        found.append(_confined(block, np.delete(dense, inside, axis=1)))
        rows_seen += len(patch)
    values, counts = multiplicities(np.sort(np.concatenate(found)))
    return Measure(atoms=values, counts=counts * matrix.n / rows_seen)


def _confined(block: np.ndarray, outward: np.ndarray) -> np.ndarray:
    """Return the eigenvalues of `block` whose eigenvectors `outward`ᵀ maps to 0."""
    scale = max(np.abs(block).max(), np.abs(outward).max(initial=0)) or 1.0
    block, outward = block / scale, outward / scale
    # The penalty moves every eigenvector that reaches outside, and leaves the others as they are.
    values, vectors = np.linalg.eigh(block + outward @ outward.T)
    return scale * values[np.linalg.norm(vectors.T @ outward, axis=1) < LEAK]


@lean_kernel
def _grow(edges: Edges, centre: int, links: np.ndarray, reached: np.ndarray) -> int:
    """List a patch at the start of `reached`, and return its size. Its neighbours follow it.

    The patch grows by the neighbour with the largest share of its edges into it, so it takes a
    branch whole before it begins another. `links` counts those edges. It starts and ends as zeros.
    """
    indptr, indices, _ = edges
    reached[0], links[centre], size, end = centre, 1, 0, 1
    while size < min(PATCH_NODES, end):
        best, largest = size, 0.0
        for i in range(size, end):
            share = links[reached[i]] / (indptr[reached[i] + 1] - indptr[reached[i]])
            if share > largest:
                best, largest = i, share
        node = reached[best]
        for i in range(best, size, -1):  # Ties go to the neighbour that was reached first.
            reached[i] = reached[i - 1]
        reached[size], size = node, size + 1
        first = np.int64(indptr[node])
        for at in range(first, min(np.int64(indptr[node + 1]), first + MOST_NEIGHBOURS)):
            if links[indices[at]] == 0:
                reached[end], end = indices[at], end + 1
            links[indices[at]] += 1
    for i in range(end):
        links[reached[i]] = 0
    return size
