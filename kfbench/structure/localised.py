"""Eigenvalues whose eigenvectors vanish outside a small patch of the graph.

Such a *localised* eigenvalue occurs again wherever its patch does. That is the origin of a
lattice's flat bands, and of the atoms of a fractal or of a web graph's repeated branches. A sample
of patches gives their values to rounding, but only a rough idea of their multiplicities.
"""

import numpy as np
from numpy import uint64

from kfbench.matrices.base import StoredMatrix
from kfbench.products.edges import Edges
from kfbench.spectra.measure import Measure, multiplicities
from kfbench.support.jit import lean_kernel

PATCH_NODES = 64  # A larger patch holds larger eigenvectors, in a time that grows as its cube.
MOST_NEIGHBOURS = 256  # A patch grows along no more of a hub's edges than this.
# An eigenvector is localised if the square of its residual outside the patch is below this, in
# units of the largest entry. Its eigenvalue's error is of the same order.
LEAK = 1e-14


def localised_eigenvalues(matrix: StoredMatrix, patches: int) -> Measure:
    """Return the localised eigenvalues of so many patches, with counts scaled to the whole matrix.

    The patches are the same for every seed.
    """
    found, rows_seen, scales, workspace = [], 0, matrix.mass**-0.5, np.zeros(matrix.n)
    reached = np.empty(1 + PATCH_NODES * MOST_NEIGHBOURS, np.int64)
    for centre in np.random.default_rng(0).integers(matrix.n, size=patches):
        patch = reached[: _grow(matrix.edges, centre, workspace, reached)]
        block, outward = np.diag(matrix.diagonal[patch]), np.zeros((len(patch), len(patch)))
        _fill(matrix.edges, scales, patch, workspace, block, outward)
        unit = max(np.abs(block).max(), outward.max() ** 0.5)
        block, outward = block / unit, outward / unit / unit
        # The penalty moves every eigenvector that reaches outside, and leaves the others alone.
        values, vectors = np.linalg.eigh(block + outward)
        found.append(unit * values[(outward @ vectors * vectors).sum(axis=0) < LEAK])
        rows_seen += len(patch)
    values, counts = multiplicities(np.sort(np.concatenate(found)))
    return Measure(atoms=values, counts=counts * matrix.n / rows_seen)


@lean_kernel
def _fill(
    edges: Edges,
    scales: np.ndarray,
    patch: np.ndarray,
    row: np.ndarray,
    block: np.ndarray,
    outward: np.ndarray,
) -> None:
    """Add a patch's entries off the diagonal to `block`, and B·Bᵀ to `outward`.

    B is the rest of the patch's rows. `scales` is M^-½, and `row` starts and ends as zeros.
    """
    indptr, indices, weights = edges
    for i in range(len(patch)):
        start, end = uint64(indptr[patch[i]]), uint64(indptr[patch[i] + 1])
        for at in range(start, end):
            weight = weights[at] if len(weights) else 1.0
            row[indices[at]] = scales[patch[i]] * weight * scales[indices[at]]
        for j in range(len(patch)):
            block[i, j] -= row[patch[j]]
            row[patch[j]] = 0
        for j in range(i + 1):
            total = 0.0
            for at in range(uint64(indptr[patch[j]]), uint64(indptr[patch[j] + 1])):
                weight = weights[at] if len(weights) else 1.0
                total += row[indices[at]] * weight * scales[indices[at]]
            outward[i, j] = outward[j, i] = total * scales[patch[j]]
        for at in range(start, end):
            row[indices[at]] = 0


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
