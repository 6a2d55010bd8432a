"""The exact spectra that ship with kfbench, for the graphs of the bundled specs.

speed/ship_spectra.py writes them. They serve only as the benchmark's reference: no method reads
them, so they never shorten a measured time.
"""

import csv
import hashlib
import warnings
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import scipy.sparse as sp

from kfbench.bench.tasks.truth import decode
from kfbench.matrices.base import StoredMatrix
from kfbench.support.errors import InputWarning
from kfbench.support.jit import count_ones, kernel

FOLDER = Path(__file__).parents[1] / "exact_spectra"
SUFFIX = ".spectrum"
# The relative error that is allowed in a trace. A dense solver's own error is below 1e-13.
TRACE_TOLERANCE = 1e-10
# From this fraction of non-zero entries, dense products are faster than sparse ones.
DENSE_FRACTION = 0.2
BLOCK = 256  # The inner dimension of a dense product: enough for BLAS to reach its full speed.

T = TypeVar("T")


def file_name(matrix: StoredMatrix) -> str:
    """Return the name of a matrix's spectrum: a hash that ignores the last bits of its entries.

    The pattern is hashed exactly. Each array of values enters by a weighted sum, rounded to nine
    digits. If each value were rounded instead, one among millions would round differently.
    """
    indptr, indices, weights = matrix.edges
    digest = hashlib.sha256()
    for pattern in (indptr, indices):
        digest.update(pattern.astype("<u4", copy=False).data)
    for values in (weights, matrix.diagonal, matrix.mass):
        factors = 1 + np.arange(1, len(values) + 1) * 2**0.5 % 1  # They depend on the position.
        digest.update(f"{(values * factors).sum():.8e} ".encode())
    return digest.hexdigest()[:32] + SUFFIX


def shipped_eigenvalues(matrix: StoredMatrix) -> np.ndarray | None:
    """Return a matrix's shipped eigenvalues, or None. A faulty file gives a warning, and None."""
    return read_checked(FOLDER / file_name(matrix), decode, partial(mismatch, matrix))


def read_checked(
    path: Path, parse: Callable[[bytes], T], fault_of: Callable[[T], str | None]
) -> T | None:
    """Return what a shipped file holds. Return None if it is absent or, with a warning, faulty."""
    try:
        contents = parse(path.read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, OverflowError, csv.Error, zlib.error):
        fault: str | None = "cannot be read"
    else:
        if not (fault := fault_of(contents)):
            return contents
    message = f"the shipped file {path} {fault}, so the reference is computed instead"
    warnings.warn(message, InputWarning, stacklevel=3)
    return None


def mismatch(matrix: StoredMatrix, eigenvalues: np.ndarray) -> str | None:
    """Return a phrase that says how the eigenvalues contradict the matrix, if they do."""
    if len(eigenvalues) != matrix.n:
        return f"has {len(eigenvalues):,} eigenvalues for {matrix.n:,} nodes"
    if not (np.abs(eigenvalues) <= 2 * matrix.norm).all() or (np.diff(eigenvalues) < 0).any():
        return "is out of order or out of bounds"
    traces = (*matrix.power_sums[1:], trace_of_cube(matrix))
    for power, (name, trace) in enumerate(zip(("L", "L²", "L³"), traces, strict=True), 1):
        terms = eigenvalues**power
        if abs(terms.sum() - trace) > TRACE_TOLERANCE * np.abs(terms).sum():
            return f"does not match tr {name}"
    return None


def trace_of_cube(matrix: StoredMatrix) -> float:
    """Return tr L³ = Σ dᵢ³ + 3·Σ dᵢ·(B²)ᵢᵢ - tr B³, where L = diag(d) - B.

    tr B³ is six times the sum, over the triangles, of the product of their three entries.
    """
    (indptr, indices, weights), diagonal = matrix.edges, matrix.diagonal
    if len(weights) == 0 and (matrix.mass == 1).all():
        squares, triangles = np.diff(indptr), _count_triangles(indptr, indices)
    else:
        scale = sp.diags_array(matrix.mass**-0.5)
        off = scale @ matrix.edges.csr() @ scale
        squares, triangles = off.power(2).sum(axis=1), _weigh_triangles(off)
    return float((diagonal**3).sum() + 3 * diagonal @ squares - 6 * triangles)


def _weigh_triangles(off: sp.csr_array) -> float:
    """Return the sum of off[i, j]·off[j, k]·off[i, k] over i > j > k."""
    n = off.shape[0]
    if off.nnz < DENSE_FRACTION * n**2:
        lower = sp.tril(off, format="csr")
        return (lower @ lower).multiply(lower).sum()
    lower, total = np.tril(off.toarray()), 0.0
    for start in range(0, n, BLOCK):  # The range of j.
        end = start + BLOCK
        paths = lower[start:, :end] @ lower[start:end, :end].T
        total += (paths * lower[start:, start:end]).sum()
    return total


@kernel
def _count_triangles(indptr: np.ndarray, indices: np.ndarray) -> int:
    """Count the triangles i > j > k, with each node's lower neighbours held as a set of bits."""
    n, count = len(indptr) - 1, 0
    lower = np.zeros((n, n // 64 + 1), np.uint64)
    for i in range(n):
        neighbours = indices[indptr[i] : indptr[i + 1]]
        for j in neighbours:
            if j < i:
                lower[i, j // 64] |= np.uint64(1) << np.uint64(j % 64)
        for j in neighbours:
            if j < i:
                for word in range(j // 64 + 1):
                    count += count_ones(lower[i, word] & lower[j, word])
    return count
