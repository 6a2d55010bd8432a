"""The real embedding of a complex Hermitian matrix, in which a + ib becomes [[a, -b], [b, a]].

It is symmetric and twice as large, and has each of the matrix's eigenvalues twice. Rows 2i and
2i + 1 of a function of it both have that function's i-th diagonal entry.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp


def embedded(entries: sp.csr_array) -> sp.csr_array:
    """Return the embedding of a complex matrix."""
    real = sp.kron(entries.real, np.eye(2), "csr") + sp.kron(entries.imag, [[0, -1], [1, 0]], "csr")
    real.eliminate_zeros()
    return sp.csr_array(real)


class EmbeddedOperator:
    """The embedding of a complex operator. It has a `matmat` only if that `has_matmat`."""

    def __init__(self, given: Any, has_matmat: bool) -> None:
        self.given, self.shape = given, (2 * given.shape[0],) * 2
        is_single = getattr(given, "dtype", None) == np.complex64
        self.dtype = np.dtype(np.float32 if is_single else float)
        if has_matmat:
            self.matmat = lambda block: self._product("matmat", block)

    def matvec(self, vector: np.ndarray) -> np.ndarray:
        return self._product("matvec", vector)

    def _product(self, name: str, x: np.ndarray) -> np.ndarray:
        image = np.reshape(getattr(self.given, name)(x[::2] + 1j * x[1::2]), x[::2].shape)
        return np.stack([image.real, image.imag], axis=1).reshape(x.shape)
