"""Products, Chebyshev moments and Lanczos matrices, for one block of probes after another.

Both recurrences run on the matrix shifted and scaled to have its eigenvalues in [0, 1]. They are
split into *phases*, each a pass over the block that yields two inner products for each probe:
one phase for a Chebyshev step, and two for a Lanczos step.
"""

import copy
import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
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
from kfbench.support.machine import cores, memory

CHUNK_ENTRIES = 40_000  # A chunk of rows with fewer entries is not worth handing to a thread.
MAX_CHUNKS = 64
CALL_ENTRIES = 30_000_000  # After this much work a kernel returns to Python, so Ctrl-C can act.
CORES = cores()  # Threads wait for each other at every phase, so more than this would be slower.
KEPT_SHARE = 0.25  # The runs that may be continued take at most this share of the memory.


@dataclass
class _Run:
    """A recurrence on a block: the probes' `norms`, its `state`, and `sums` by phase and chunk."""

    norms: np.ndarray
    state: Any
    sums: np.ndarray


_kept: ContextVar[dict[Any, _Run] | None] = ContextVar("kept", default=None)


@contextmanager
def continued_runs() -> Iterator[None]:
    """Within this block, a longer run from the same probes continues the shorter one.

    The results are the same to the bit, so any method gains that is asked again for more.
    """
    token = _kept.set({})
    try:
        yield
    finally:
        _kept.reset(token)


class Recurrences:
    """The recurrences of any `product` whose eigenvalues lie within `span`, by NumPy."""

    def __init__(self, product: Product, span: tuple[float, float]) -> None:
        self.product, self.low, self.range = product, span[0], span[1] - span[0]

    def over(self, span: tuple[float, float]) -> "Recurrences":
        """Return the same matrix's recurrences, with another `span` mapped onto [-1, 1]."""
        return Recurrences(self.product, span)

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
            run = self._run_from(recurrence, self._block(probes[:, first : first + width], width))
            if (done := len(run.sums)) < n_phases:
                sums = np.zeros((n_phases, *run.sums.shape[1:]))
                sums[:done], run.sums = run.sums, sums
                for reached in self._advance(recurrence, run, done, threads):
                    progress(min((first + width * reached / n_phases) / count, 1))
            norms.append(run.norms)
            totals.append(run.sums[:n_phases].sum(axis=1))
        if len(totals) == 1:
            return totals[0], norms[0]
        return np.concatenate(totals, axis=2)[:, :, :count], np.concatenate(norms)[:count]

    def _run_from(self, recurrence: str, block: np.ndarray) -> _Run:
        """Return a new run from a block, which it overwrites, or the one that was kept for it."""
        if (kept := _kept.get()) is None:
            return self._start(recurrence, block, normalise(block))
        key = self, recurrence, hashlib.sha256(block.data).digest()
        run = kept.get(key) or self._start(recurrence, block, normalise(block))
        if 3 * block.nbytes * len(kept) < KEPT_SHARE * memory():
            kept[key] = run
        return run

    def _block(self, columns: np.ndarray, width: int) -> np.ndarray:
        """Return a C-ordered copy in double precision, filled up with zeros to the `width`."""
        if columns.shape[1] < width:
            columns = np.pad(columns, [(0, 0), (0, width - columns.shape[1])])
        return np.array(columns, float, order="C")

    def _scaled_product(self, x: np.ndarray) -> np.ndarray:
        return (np.asarray(self.product(x)) - self.low * x) / self.range

    def _start(self, recurrence: str, block: np.ndarray, norms: np.ndarray) -> _Run:
        # A column of zeros must not cost the operator a product.
        used = block if norms.all() else block[:, norms > 0]
        phases = getattr(in_numpy, recurrence)(self._scaled_product, used)
        return _Run(norms, phases, np.zeros((0, 1, 2, len(norms))))

    def _advance(self, recurrence: str, run: _Run, done: int, threads: int) -> Iterator[int]:
        """Fill a run's sums from the phase `done` on, and yield how many phases are done."""
        for phase in range(done, len(run.sums)):
            run.sums[phase, 0][:, run.norms > 0] = next(run.state) if run.norms.any() else 0
            yield phase + 1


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
        n, self.number, self.diagonal = len(diagonal), number, diagonal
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
        self.scaled = kernels.ScaledMatrix(
            *edges, diagonal, mass, mass, chunks.astype(np.uint64), tiles
        )
        self._scale_to(span)

    def over(self, span: tuple[float, float]) -> "CompiledRecurrences":
        other = copy.copy(self)
        other._scale_to(span)  # noqa: SLF001
        return other

    def _scale_to(self, span: tuple[float, float]) -> None:
        self.low, self.range = span[0], span[1] - span[0]
        diagonal, scale = (self.diagonal - self.low) / self.range, 1 / self.scaled.mass / self.range
        self.scaled = self.scaled._replace(diagonal=diagonal, row_scale=scale)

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
        run = self._start("chebyshev", self._block(block, block.shape[1]), np.ones(block.shape[1]))
        run.sums = np.zeros((order, *run.sums.shape[1:]))
        kernel, blocks = self._kernel("chebyshev", run), run.state
        rows, n_chunks = rows if self.number is None else self.number[rows], run.sums.shape[1]
        scale = None if self.root_mass is None else _rows_of(self.root_mass, rows)
        for k in range(order + 1):
            if k:
                run_items(kernel, (k - 1) * n_chunks, k * n_chunks, 1, None)
            term = _rows_of(blocks[k % 2], rows)
            yield term if scale is None else np.multiply(term, scale, out=term)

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

    def _start(self, recurrence: str, block: np.ndarray, norms: np.ndarray) -> _Run:
        sums = np.zeros((0, len(self.scaled.chunks) - 1, 2, len(norms)))
        return _Run(norms, (self._unweighted(block), np.zeros_like(block)), sums)

    def _advance(self, recurrence: str, run: _Run, done: int, threads: int) -> Iterator[int]:
        kernel, (n_phases, n_chunks) = self._kernel(recurrence, run), run.sums.shape[:2]
        threads = min(threads, n_chunks, CORES)
        stride = max(1, threads * CALL_ENTRIES // self.entries)
        with ThreadPoolExecutor(threads - 1) if threads > 1 else nullcontext() as pool:
            for first in range(done, n_phases, stride):
                last = min(first + stride, n_phases)
                run_items(kernel, first * n_chunks, last * n_chunks, threads, pool)
                yield last

    def _kernel(self, recurrence: str, run: _Run) -> Any:
        """Return a kernel for `run_items`, which writes the run's pair of blocks and its sums."""
        width = (0,) * len(run.norms)
        compiled = partial(getattr(kernels, recurrence), self.scaled, run.state, run.sums)

        def kernel(counters: np.ndarray, item: int) -> int:
            return compiled(counters, item, np.empty((2, len(width))), width)

        return kernel


def _rows_of(block: np.ndarray, rows: Any) -> np.ndarray:
    """Return a copy of some rows. For an array of them, `take` is several times faster than []."""
    return block[rows].copy() if isinstance(rows, slice) else block.take(rows, axis=0, mode="clip")
