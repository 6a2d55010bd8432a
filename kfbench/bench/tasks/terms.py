"""The matrix that a method is given in the benchmark, which shows nothing of the true spectrum."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kfbench.inputs.symmetric import Symmetric, operator_of
from kfbench.matrices.base import Operator, StoredMatrix
from kfbench.matrices.general import MatrixFree
from kfbench.matrices.graph import bare, unchecked_graph
from kfbench.matrices.laplacian import Laplacian

# A method is warmed up on a graph of this size. It is too large for the reduction to solve.
WARM_UP_NODES = 199
NO_ENTRIES = (
    'a method that declares needs = "products" cannot read the entries of the matrix where products'
    " are counted"
)


class ProductLimitError(BaseException):
    """A run has asked for more products than it may make. `except Exception` does not catch it."""


class CountedOperator(LinearOperator):
    """A matrix that gives only products, and counts them."""

    def __init__(self, matrix: Any) -> None:
        super().__init__(np.float64, matrix.shape)
        self._multiply, self.products_made, self.limit = matrix.__matmul__, 0, np.inf

    def _matmat(self, block: Any) -> np.ndarray:
        block = block.toarray() if sp.issparse(block) else np.asarray(block)
        self.products_made += block.shape[1] * (2 if np.iscomplexobj(block) else 1)
        if self.products_made > self.limit:
            raise ProductLimitError
        return np.asarray(self._multiply(block))

    @contextmanager
    def at_most(self, products: float) -> Iterator[None]:
        """Raise a ProductLimitError inside the block, if it asks for more `products` than this."""
        self.limit = self.products_made + products
        try:
            yield
        finally:
            self.limit = np.inf

    def _adjoint(self) -> Self:
        return self

    _transpose = _adjoint

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"the operator has no {name!r}: {NO_ENTRIES}")

    def __getitem__(self, index: Any) -> NoReturn:
        raise TypeError(f"the operator cannot be indexed: {NO_ENTRIES}")


@dataclass(frozen=True, eq=False)
class CountedMatrix(MatrixFree):
    """An operator whose bounds and thresholds are given, so that they cost no product."""

    given_span: tuple[float, float] = (0.0, 1.0)
    given_thresholds: Any = None

    @property
    def span(self) -> tuple[float, float]:
        return self.given_span

    @property
    def extent(self) -> tuple[float, float]:
        return self.given_span

    @property
    def thresholds(self) -> np.ndarray:
        return self.given_thresholds

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"self.laplacian has no {name!r}: {NO_ENTRIES}")


def counted(matrix: Operator) -> CountedMatrix:
    """Return a matrix as every method gets it when the cost is a count of products."""
    operator = CountedOperator(matrix.matrix())
    return CountedMatrix(
        operator, matrix.precision, given_span=matrix.span, given_thresholds=matrix.thresholds
    )


def fresh(matrix: Any) -> Operator:
    """Return a copy with no closed form and no lift, and nothing that was computed from it."""
    if isinstance(matrix, Laplacian):
        return Laplacian(bare(matrix.graph), matrix.normalized)
    return replace(matrix, spectrum=None)


def like(matrix: Operator) -> Operator:
    """Return another, small matrix of the same kind, on which to warm a method up."""
    n, rng = WARM_UP_NODES + (matrix.n == WARM_UP_NODES), np.random.default_rng(0)
    upper = np.triu(rng.random((n, n)) < 4 / n, 2) + np.eye(n, k=1)
    if not isinstance(matrix, StoredMatrix) or len(matrix.edges.weights):
        upper *= rng.uniform(0.5, 2, (n, n))
    adjacency = sp.csr_array(upper + upper.T)
    if isinstance(matrix, Laplacian):
        return Laplacian(unchecked_graph(adjacency), matrix.normalized)
    if not isinstance(matrix, StoredMatrix):
        return operator_of(Symmetric(aslinearoperator(adjacency)))
    entries = unchecked_graph(adjacency).laplacian() if matrix.is_laplacian else adjacency
    has_mass = matrix.is_laplacian or (matrix.mass != 1).any()
    return operator_of(Symmetric(entries, mass=rng.uniform(1, 2, n) if has_mass else None))
