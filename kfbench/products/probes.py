"""The random vectors from which the recurrences start, in blocks with a column for each probe."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy import uint64

from kfbench.products.edges import Edges
from kfbench.settings import Progress, Settings
from kfbench.support.jit import lean_kernel

MAX_WIDTH = 8  # With this many probes in a block, a node's values fill one cache line.
MAX_COLOURS = 64  # Further probes reuse the colouring, with new signs.
# A node with more neighbours than this couples them only weakly. So the colouring follows no path
# through it, which would cost the square of its degree.
HUB_DEGREE = 24
BATCH_BYTES = 2**26  # Sign probes are drawn in batches of about this size, at a byte an entry.
MAX_REACH = 6  # `widened` joins nodes up to so many steps apart.

# Row b holds the bits of the byte b as signs.
_SIGNS = (1 - 2 * (np.arange(2**MAX_WIDTH)[:, None] >> np.arange(MAX_WIDTH) & 1)).astype(np.int8)


def block_width(count: int) -> int:
    """Return the width of the blocks for `count` probes. The last block may have spare columns.

    All blocks are equally wide, so that one compiled kernel serves them all.
    """
    return -(-count // -(-count // MAX_WIDTH))


def sign_probes(n: int, settings: Settings) -> Iterator[tuple[np.ndarray, Progress]]:
    """Yield `settings.samples` vectors of random signs as columns, in batches that fit in memory.

    Each batch comes with a function that reports progress within it.
    """
    count, generator = settings.samples, np.random.PCG64(settings.seed)
    width = block_width(count)
    blocks = -(-count // width)
    blocks_at_once = max(BATCH_BYTES // (n * width), MAX_WIDTH)  # Then a batch has the same width.
    batches = max(blocks // blocks_at_once, 1)
    for start, end in pairwise(-(-blocks * k // batches) for k in range(batches + 1)):
        words = generator.random_raw((end - start, n // 8 + 1))
        signs = _SIGNS[:, :width].take(words.view(np.uint8)[:, :n].T, axis=0, mode="clip")
        probes = signs.reshape(n, -1)[:, : count - start * width]
        yield probes, partial(_report, settings, start * width, probes.shape[1])


def _report(settings: Settings, first: int, count: int, fraction: float) -> None:
    """Report that a `fraction` of the `count` probes from number `first` on is done."""
    settings.progress(min((first + fraction * count) / settings.samples, 1))


class ColouringProbes:
    """Probes that each have random signs on the nodes of one colour, and zeros elsewhere.

    A trace estimate's noise comes from the entries of f(matrix) between nodes that share a probe,
    and those decay with distance. So nearby nodes get different colours. See Tang and Saad, "A
    probing method for computing the diagonal of a matrix inverse" (2012).

    The probes are made orthogonal to the columns of the matrices in `deflated`, which are
    orthonormal or zero. Iterating yields blocks, each with a function that reports progress within
    it, and fills `weights` with the probes' squared norms: their weights in a trace.
    """

    def __init__(self, edges: Edges | None, deflated: list[Any], settings: Settings) -> None:
        self.edges, self.deflated, self.settings = edges, deflated, settings
        self.weights = np.zeros(settings.samples)

    def __iter__(self) -> Iterator[tuple[np.ndarray, Progress]]:
        rng, count = np.random.default_rng(self.settings.seed), self.settings.samples
        n = self.deflated[0].shape[0]
        # The probes of one round cover every node once. Rounds of equal size share a colouring.
        sizes = [*map(len, np.array_split(range(count), -(-count // MAX_COLOURS)))]
        colourings = {
            size: colour(self.edges, rng.permutation(n), size) if size > 1 else np.zeros(n)
            for size in sorted(set(sizes))
        }
        supports = (np.flatnonzero(colourings[size] == k) for size in sizes for k in range(size))
        for first in range(0, count, width := block_width(count)):
            block = np.zeros((n, width))
            for column, nodes in zip(range(width), supports, strict=False):
                block[nodes, column] = 1 - 2 * rng.integers(2, size=len(nodes))
            for basis in self.deflated:
                block -= basis @ (basis.T @ block)
            squares = np.einsum("ij,ij->j", block, block)
            self.weights[first : first + width] = squares[: count - first]
            yield block, partial(_report, self.settings, first, width)


def widened(edges: Edges) -> Edges:
    """Join the nodes within k steps, for the largest k that keeps the mean degree to HUB_DEGREE.

    On a mesh, a colouring of that graph keeps the nodes of one colour k times as far apart.
    """
    n = len(edges.indptr) - 1
    step = edges.csr().astype(bool) + sp.eye_array(n, dtype=bool, format="csr")
    reach = step
    for _ in range(MAX_REACH - 1):
        # The product's cost is checked first, since one hub would make it dense.
        if np.diff(reach.indptr).astype(float) @ np.diff(step.indptr) > 4 * HUB_DEGREE * n:
            break
        if (further := reach @ step).nnz > (HUB_DEGREE + 1) * n:
            break
        reach = further
    if reach is step:
        return edges
    reach.setdiag(False)
    reach.eliminate_zeros()
    return Edges.of(reach.indptr, reach.indices, None)


def colour(edges: Edges | None, order: np.ndarray, count: int) -> np.ndarray:
    """Give each node in `order` the colour that a random walk of up to 3 steps meets least.

    Ties go to the colour with the fewest nodes. With no `edges`, the colours are random.
    """
    if edges is None:
        return order % count
    n, step = len(order), (1 / np.maximum(np.diff(edges.indptr), 1)).astype(np.float32)
    colours, near = np.empty(n, np.uint8), np.zeros((n, count), np.float32)
    _colour(edges, order, step, near, np.zeros(count), np.empty(count, np.float32), colours)
    return colours


@lean_kernel
def _colour(
    edges: Edges,
    order: np.ndarray,
    step: np.ndarray,
    near: np.ndarray,
    sizes: np.ndarray,
    met: np.ndarray,
    colours: np.ndarray,
) -> None:
    """Fill `colours` by the rule of `colour`. `step` holds the reciprocal degrees.

    `near[i, c]` is the chance of meeting colour c within two steps of i; fewer steps weigh more.
    `sizes` counts each colour's nodes. Both start as zeros. `met` is workspace for a row of `near`.
    """
    indptr, indices, _ = edges
    count = uint64(len(sizes))
    for node in order:
        start, end = uint64(indptr[node]), uint64(indptr[node + 1])
        for c in range(count):
            met[c] = 0
        for at in range(start, end):
            other = indices[at]
            for c in range(count):
                met[c] += near[other, c]
        best, least, fewest = uint64(0), met[0], sizes[0]
        for c in range(uint64(1), count):
            if met[c] <= least and (met[c] < least or sizes[c] < fewest):
                best, least, fewest = uint64(c), met[c], sizes[c]
        colours[node] = best
        sizes[best] += 1
        near[node, best] += 1
        for at in range(start, end):
            other = indices[at]
            near[other, best] += step[other]
            if indptr[other + 1] - indptr[other] <= HUB_DEGREE:
                for beyond in range(uint64(indptr[other]), uint64(indptr[other + 1])):
                    far = indices[beyond]
                    near[far, best] += np.float32(0.5) * step[other] * step[far]
