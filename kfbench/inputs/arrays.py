"""Validation and conversion of the entries of a NumPy or SciPy matrix, or a data frame."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.inputs.frames import AS_EDGES, Table, aligned, as_table, not_square, real_if_possible
from kfbench.matrices.graph import check_csr_structure, check_size
from kfbench.support.errors import InputError

ADJACENCY = "an adjacency matrix"


def float_entries(
    matrix: Any, what: str = ADJACENCY, square: bool = True, may_be_complex: bool = False
) -> sp.coo_array:
    """Return a float copy of the entries. `what` describes the matrix in error messages."""
    if isinstance(matrix, str) or hasattr(matrix, "__fspath__"):
        raise InputError(f"got the path {str(matrix)!r}: call read_graph or read_matrix")
    original, matrix = matrix, as_table(matrix)
    matrix = aligned(matrix)[0] if isinstance(matrix, Table) else matrix
    if not sp.issparse(matrix):
        try:
            matrix = np.ma.filled(matrix, 0) if np.ma.isMA(matrix) else np.asarray(matrix)
        except ValueError:
            raise InputError(f"the rows of {what} differ in length") from None
        except (TypeError, RuntimeError):  # Sparse tensors and arrays on a GPU refuse conversion.
            matrix = np.asarray(None)
    if matrix.ndim == 0:
        kind = f"{type(original).__module__}.{type(original).__name__}".removeprefix("builtins.")
        advice = "convert it to a SciPy or NumPy matrix" + f"; {AS_EDGES}" * (what == ADJACENCY)
        advice = "kfbench.Symmetric takes an operator" if hasattr(original, "matvec") else advice
        graphs = ", or a graph of kfbench, NetworkX or igraph" * (what == ADJACENCY)
        raise InputError(f"expected {what}{graphs}; got {kind}: {advice}")
    if matrix.ndim != 2 or (square and matrix.shape[0] != matrix.shape[1]):
        plain = f"{what} must be square; got shape {matrix.shape}"
        raise InputError(not_square(matrix.shape) if what == ADJACENCY else plain)
    if matrix.dtype.kind not in "biufc":
        raise InputError(f"{what} must hold real numbers; got {matrix.dtype}")
    check_size(matrix.shape[0])
    if not sp.issparse(matrix):
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    else:
        if matrix.format in ("csr", "csc", "bsr"):
            check_csr_structure(matrix.indptr, matrix.indices, matrix.shape[matrix.format != "csc"])
        matrix = matrix.tocoo()
        rows, columns, values = matrix.row, matrix.col, matrix.data
    if (is_complex := np.iscomplexobj(values := real_if_possible(values))) and not may_be_complex:
        raise InputError(
            f"{what} must hold real numbers; got {matrix.dtype} with imaginary parts: "
            "kfbench.Symmetric takes a Hermitian matrix"
        )
    values = values.astype(complex if is_complex else float)
    try:
        entries = sp.coo_array((values, (rows, columns)), shape=matrix.shape)
    except ValueError as error:
        raise InputError(f"the sparse matrix is damaged: {error}") from None
    # SciPy defines an entry that is stored twice as the sum.
    return entries.tocsr().tocoo()
