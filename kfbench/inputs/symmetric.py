"""Symmetric: a user's matrix whose own spectrum is wanted, checked and copied."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.inputs.arrays import float_entries
from kfbench.matrices.base import Operator
from kfbench.matrices.embedding import embedded
from kfbench.matrices.general import GeneralSparse, MatrixFree, allowed_asymmetry, precision_of
from kfbench.matrices.graph import LARGEST_WEIGHT, Graph, check_size, unchecked_graph
from kfbench.matrices.laplacian import Laplacian
from kfbench.matrices.mass import checked_mass, with_mass
from kfbench.support.arrays import frozen
from kfbench.support.errors import InputError

ROW_SUM = 1e-13  # A Laplacian's rows sum to 0 within this fraction of the diagonal entry.


class Symmetric:
    """A real symmetric or complex Hermitian matrix whose own spectrum is wanted.

    Its eigenvalues may be negative. A complex matrix is kept as a real one of twice the size, which
    has each eigenvalue twice. Methods work on that, and their counts are halved.

    Parameters
    ----------
    matrix : SciPy sparse matrix, NumPy array or LinearOperator
        Its entries are copied, and must be finite, and Hermitian up to rounding. An operator is any
        object with `shape` and `matvec`. It is kept, and is checked on random vectors.
    mass : array_like or SciPy sparse matrix, optional
        A positive diagonal matrix M, or its diagonal. The spectrum is then that of the generalised
        problem K·x = λ·M·x, where K is `matrix`.

    Attributes
    ----------
    n : int
        The number of rows.
    graph : Graph or None
        If the matrix is recognised as a Laplacian and has no `mass`, its graph. Every method then
        accepts it.
    notes : tuple of str
        What was dropped, merged or assumed on the way from a file.
    closed_form : ndarray or None
        The eigenvalues in increasing order, if the matrix is diagonal or its family gives them.

    Raises
    ------
    InputError
        If the matrix is not square, finite and Hermitian, or the mass is not diagonal and
        positive.

    Examples
    --------
    >>> import numpy as np, kfbench
    >>> matrix = kfbench.Symmetric(np.array([[0, 2], [2, 0]]))
    >>> kfbench.estimate(matrix).known
    array([-2.,  2.])
    >>> springs = kfbench.Symmetric([[1, -1], [-1, 1]], mass=[1, 4])
    >>> kfbench.estimate(springs).known
    array([0.  , 1.25])
    """

    graph: Graph | None = None
    notes: tuple[str, ...] = ()
    _checked: Operator
    _is_embedded = False

    def __init__(self, matrix: Any, *, mass: Any = None) -> None:
        if isinstance(matrix, Symmetric):
            vars(self).update(vars(matrix))
        elif hasattr(matrix, "matvec"):
            # SciPy's linalg is slow to import.
            from kfbench.matrices.user_operator import checked_operator

            operator, self._is_embedded = checked_operator(matrix)
            self._checked = MatrixFree(operator, operator.precision)
        else:
            entries, precision = _checked_entries(matrix)
            self._is_embedded = np.iscomplexobj(entries)
            entries = embedded(entries) if self._is_embedded else entries
            diagonal = entries.diagonal()
            off = sp.csr_array(sp.diags_array(diagonal) - entries)
            off.sort_indices()
            stored = GeneralSparse.of(off, diagonal, np.ones(len(diagonal)), False)
            self._checked = replace(stored, precision=precision)
            if _is_laplacian(off, diagonal, precision):
                self.graph = unchecked_graph(off)
        if mass is not None and ((mass := checked_mass(mass, self.n)) != 1).any():
            stiffness = self._checked if self.graph is None else Laplacian(self.graph)
            mass = mass.repeat(1 + self._is_embedded)
            self._checked, self.graph = with_mass(stiffness, mass), None

    @property
    def n(self) -> int:
        return self._checked.n // (1 + self._is_embedded)

    def __getattr__(self, name: str) -> Any:
        """Offer what an estimator can read of the matrix, such as `span` and `matrix()`."""
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._checked, name)

    def __repr__(self) -> str:
        return f"<Symmetric: {self.n:,} rows>"


def operator_of(matrix: Symmetric) -> Operator:
    """Return a Symmetric matrix in the form that estimators are given."""
    return matrix._checked


def is_embedded(subject: Any) -> bool:
    """Return whether something is a complex Symmetric, whose methods get its real embedding."""
    return isinstance(subject, Symmetric) and subject._is_embedded


def with_spectrum(matrix: Symmetric, eigenvalues: np.ndarray) -> Symmetric:
    """Return a matrix that shares the data of one that has no graph, and knows its eigenvalues."""
    result = Symmetric(matrix)
    checked: Any = matrix._checked  # Each kind that a Symmetric can hold has the field.
    eigenvalues = np.sort(eigenvalues).repeat(1 + matrix._is_embedded)
    result._checked = replace(checked, spectrum=frozen(eigenvalues))
    return result


def _checked_entries(matrix: Any) -> tuple[sp.csr_array, float]:
    """Return the symmetrised entries, and their precision, which is 0 if none was rounded."""
    _refuse_graph(matrix)
    entries = float_entries(matrix, "a symmetric matrix", may_be_complex=True)
    precision = precision_of((matrix if sp.issparse(matrix) else np.asarray(matrix)).dtype)
    if not (is_finite := np.isfinite(entries.data)).all():
        first = np.argmin(is_finite)
        place = f"({entries.row[first]}, {entries.col[first]}), counting from 0,"
        raise InputError(f"the matrix is not finite: its entry {place} is {entries.data[first]}")
    check_size(entries.shape[0], entries.nnz // 2)
    entries = entries.tocsr()
    sizes = abs(entries).max(axis=1).toarray().ravel()
    if sizes.any() and not 1 / LARGEST_WEIGHT <= sizes.max() <= LARGEST_WEIGHT:
        raise InputError(
            f"the largest entry is {sizes.max():g}, but must lie between {1 / LARGEST_WEIGHT:g} "
            f"and {LARGEST_WEIGHT:g}: rescale the matrix"
        )
    gaps = (entries - entries.T.conj()).tocoo()
    allowed = allowed_asymmetry(precision) * np.sqrt(sizes[gaps.row] * sizes[gaps.col])
    excess = np.abs(gaps.data) - allowed
    if (excess > 0).any():
        i, j = (int(end[np.argmax(excess)]) for end in (gaps.row, gaps.col))
        wanted = "Hermitian" if np.iscomplexobj(entries) else "symmetric"
        raise InputError(
            f"the matrix is not {wanted}: counting from 0, its entry ({i}, {j}) is "
            f"{entries[i, j]:.12g}, but ({j}, {i}) is {entries[j, i]:.12g}"
        )
    # Beyond 2/precision every number of the type is whole, rounded or not.
    if precision and sizes.max() <= 2 / precision and (entries.data == entries.data.round()).all():
        precision = 0.0
    return entries - gaps / 2, precision


def _is_laplacian(off: sp.csr_array, diagonal: np.ndarray, precision: float) -> bool:
    """Return whether the weights `off` are positive, and sum to the diagonal up to rounding."""
    if not (off.data > 0).all():
        return False
    allowed = np.maximum(ROW_SUM, precision * (1 + np.sqrt(np.diff(off.indptr)))) * diagonal
    # Rounding errors grow as the root of a row's length, but faster in a running sum of equal
    # weights. So such a sum is tried too.
    kind = np.float32 if precision else np.float64
    sums = np.array([off.sum(axis=1), off.astype(kind) @ np.ones(len(diagonal), kind)])
    return bool((np.abs(diagonal - sums).min(axis=0) <= allowed).all())


def _refuse_graph(graph: Any) -> None:
    """Refuse a graph, which has several matrices, and say how to get each."""
    networkx, given = sys.modules.get("networkx"), "graph"
    if isinstance(graph, Graph):
        adjacency = "graph.adjacency()"
    elif networkx is not None and isinstance(graph, networkx.Graph):
        adjacency = "networkx.to_scipy_sparse_array(graph)"
    elif hasattr(graph, "get_adjacency_sparse"):  # It is igraph's.
        given = adjacency = f"graph.get_adjacency_sparse({repr('weight') * graph.is_weighted()})"
    else:
        return
    raise InputError(
        f"expected a symmetric matrix; got a graph: use kfbench.estimate({given}) for its "
        f"Laplacian, or kfbench.Symmetric({adjacency}) for its adjacency matrix"
    )
