"""Products, Chebyshev moments and Lanczos matrices, for one block of probes after another.

Both recurrences run on the matrix shifted and scaled to have its eigenvalues in [0, 1]. They are
split into *phases*, each a pass over the block that yields two inner products for each probe:
one phase for a Chebyshev step, and two for a Lanczos step.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from kfbench.products import in_numpy, kernels
from kfbench.products.edges import Edges
from kfbench.products.in_numpy import BREAKDOWN, Product
from kfbench.products.norms import normalise
from kfbench.products.probes import block_width
from kfbench.products.scheduling import run_items
from kfbench.products.tiles import NO_TILES, TILE_SIDE, tiles_of
from kfbench.settings import Progress
from kfbench.support.machine import cores

CHUNK_ENTRIES = 40_000  # A chunk of rows with fewer entries is not worth handing to a thread.
MAX_CHUNKS = 64
CALL_ENTRIES = 30_000_000  # After this much work a kernel returns to Python, so Ctrl-C can act.
CORES = cores()  # Threads wait for each other at every phase, so more than this would be slower.

Phases = Iterator[tuple[int, np.ndarray]]  # How many are done, and the sums by phase and chunk.


class Recurrences:
    """The recurrences of any `product` whose eigenvalues lie within `span`, by NumPy."""

    def __init__(self, product: Product, span: tuple[float, float]) -> None:
        self.product, self.low, self.range = product, span[0], span[1] - span[0]

    def chebyshev(
        self, probes: np.ndarray, degree: int, threads: int, progress: Progress
    ) -> np.ndarray:
        """Return zᵀ·T_k(X)·z, with a row for each probe z, for k from 0 to the `degree`.

        X is the matrix with its span mapped onto [-1, 1]. Each product gives two moments, since
        T_{j+k} = 2·T_j·T_k - T_{j-k}.
        """
        sums, norms = self._run("chebyshev", (degree + 1) // 2, probes, threads, progress)
        moments = np.ones((len(norms), 1 + 2 * len(sums)))
        moments[:, 1::2] = (2 * sums[:, 0] - sums[:1, 0]).T
        moments[:, 2::2] = (2 * sums[:, 1] - 1).T
        return moments[:, : degree + 1] * norms[:, None] ** 2

    def lanczos(
        self, probes: np.ndarray, steps: int, threads: int, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the diagonals and the off-diagonals, with a row for each probe."""
        sums, _ = self._run("lanczos", 2 * steps - 1, probes, threads, progress)
        norms = np.ones((steps, probes.shape[1]))
        norms[1:] = np.sqrt(sums[1::2, 1])
        alphas = sums[::2, 0] / np.maximum(norms, BREAKDOWN) * self.range + self.low
        betas = np.where(norms > BREAKDOWN, norms * self.range, 0)
        return alphas.T.copy(), betas[1:].T.copy()

    def chebyshev_terms(
        self, block: np.ndarray, order: int, rows: Any = slice(None)
    ) -> Iterator[np.ndarray]:
        """Yield some `rows` of T_k(X)·block, for k from 0 to `order`."""
        terms = in_numpy.chebyshev_terms(self._scaled_product, block)
        return (term[rows] for term in islice(terms, order + 1))

    def _run(
        self, recurrence: str, n_phases: int, probes: np.ndarray, threads: int, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the probes' inner products, by phase, by which of two, and by probe; and norms."""
        count, width = probes.shape[1], block_width(probes.shape[1])
        totals, norms = [], []
        for first in range(0, count, width):
            block = self._block(probes[:, first : first + width], width)
            norms.append(normalise(block))
            sums = np.zeros((0, 1, 2, width))
            for done, sums in self._phases(recurrence, block, n_phases, threads):  # noqa: B007
                progress(min((first + width * done / n_phases) / count, 1))
            totals.append(sums.sum(axis=1))
        if len(totals) == 1:
            return totals[0], norms[0]
        return np.concatenate(totals, axis=2)[:, :, :count], np.concatenate(norms)[:count]

    def _block(self, columns: np.ndarray, width: int) -> np.ndarray:
        """Return a C-ordered copy in double precision, filled up with zeros to the `width`."""
        if columns.shape[1] < width:
            columns = np.pad(columns, [(0, 0), (0, width - columns.shape[1])])
        return np.array(columns, float, order="C")

    def _scaled_product(self, x: np.ndarray) -> np.ndarray:
        return (np.asarray(self.product(x)) - self.low * x) / self.range

    def _phases(self, recurrence: str, block: np.ndarray, n_phases: int, threads: int) -> Phases:
        sums = np.zeros((n_phases, 1, 2, block.shape[1]))
        is_used = block.any(axis=0)  # A column of zeros must not cost the operator a product.
        used = block if is_used.all() else block[:, is_used]
        phases = getattr(in_numpy, recurrence)(self._scaled_product, used)
        for phase in range(n_phases):
            sums[phase, 0][:, is_used] = next(phases) if used.size else 0
            yield phase + 1, sums


class CompiledRecurrences(Recurrences):
    """The recurrences of diag(`diagonal`) - M^-½·A·M^-½, by compiled kernels that threads share.

    A is `edges`, and M is diag(`mass`). If the matrix has been renumbered, `number` gives the row
    here of each of the caller's rows. Arguments and results are always in the caller's order.
    """

    def __init__(
        self,
        edges: Edges,
        diagonal: np.ndarray,
        mass: np.ndarray,
        span: tuple[float, float],
        is_tiled: bool,
        number: np.ndarray | None = None,
    ) -> None:
        self.low, self.range = span[0], span[1] - span[0]
        n, self.number = len(diagonal), number
        if number is not None:
            self.order = np.empty(n, np.intp)
            self.order[number] = np.arange(n)
        # The kernels multiply by M^-½·matrix·M^½, which needs no scaling of the neighbours.
        self.root_mass = None if (mass == 1).all() else np.sqrt(mass)[:, None]
        work = edges.indptr + np.arange(n + 1)
        self.entries = int(work[-1])
        n_chunks = min(2 ** (self.entries // CHUNK_ENTRIES // 2).bit_length(), MAX_CHUNKS)
        if is_tiled:
            chunks, tiles = np.append(np.arange(0, n, TILE_SIDE), n), tiles_of(edges)
        else:
            chunks = work.searchsorted(np.arange(n_chunks + 1) * self.entries // n_chunks)
            tiles = NO_TILES
        diagonal, scale = (diagonal - self.low) / self.range, 1 / mass / self.range
        self.scaled = kernels.ScaledMatrix(
            *edges, diagonal, scale, mass, chunks.astype(np.uint64), tiles
        )

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """Return the matrix's product with the columns of `vectors`."""
        count, width = vectors.shape[1], block_width(vectors.shape[1])
        factors, parts = np.zeros((2, width)), []
        factors[0], shift = self.range, -self.low / self.range
        for first in range(0, count, width):
            x = self._unweighted(self._block(vectors[:, first : first + width], width))
            y, sums = np.zeros(x.shape), np.empty((2, width))
            kernels.product(self.scaled, x, y, factors, shift, sums, (0,) * width)
            parts.append(self._result(y)[:, : count - first])
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def chebyshev_terms(
        self, block: np.ndarray, order: int, rows: Any = slice(None)
    ) -> Iterator[np.ndarray]:
        kernel, blocks, sums = self._start("chebyshev", self._block(block, block.shape[1]), order)
        rows, n_chunks = rows if self.number is None else self.number[rows], sums.shape[1]
        scale = 1.0 if self.root_mass is None else self.root_mass[rows]
        yield blocks[0][rows] * scale
        for k in range(order):
            run_items(kernel, k * n_chunks, (k + 1) * n_chunks, 1, None)
            yield blocks[1 - k % 2][rows] * scale

    def _block(self, columns: np.ndarray, width: int) -> np.ndarray:
        if self.number is not None:
            columns = columns.take(self.order, axis=0, mode="clip")
        return super()._block(columns, width)

    def _unweighted(self, block: np.ndarray) -> np.ndarray:
        """Multiply a block by M^-½, in place."""
        if self.root_mass is not None:
            block /= self.root_mass
        return block

    def _result(self, block: np.ndarray) -> np.ndarray:
        """Multiply a block by M^½, and return it with its rows in the caller's order."""
        if self.root_mass is not None:
            block *= self.root_mass
        return block if self.number is None else block.take(self.number, axis=0, mode="clip")

    def _phases(self, recurrence: str, block: np.ndarray, n_phases: int, threads: int) -> Phases:
        kernel, _, sums = self._start(recurrence, block, n_phases)
        n_chunks = sums.shape[1]
        threads = min(threads, n_chunks, CORES)
        stride = max(1, threads * CALL_ENTRIES // self.entries)
        with ThreadPoolExecutor(threads - 1) if threads > 1 else nullcontext() as pool:
            for first in range(0, n_phases, stride):
                last = min(first + stride, n_phases)
                run_items(kernel, first * n_chunks, last * n_chunks, threads, pool)
                yield last, sums

    def _start(self, recurrence: str, block: np.ndarray, n_phases: int) -> tuple[Any, Any, Any]:
        """Return a kernel for `run_items`, with the pair of blocks and the sums that it writes."""
        width, blocks = (0,) * block.shape[1], (self._unweighted(block), np.zeros_like(block))
        sums = np.zeros((n_phases, len(self.scaled.chunks) - 1, 2, len(width)))
        compiled = partial(getattr(kernels, recurrence), self.scaled, blocks, sums)

        def kernel(counters: np.ndarray, item: int) -> int:
            return compiled(counters, item, np.empty((2, len(width))), width)

        return kernel, blocks, sums
