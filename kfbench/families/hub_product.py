"""A Cartesian product with hubs, whose eigenvalues are the sums of those of its two factors."""

import numpy as np
import scipy.sparse as sp

from kfbench.families.base import FAMILIES, family
from kfbench.families.random_graphs import barabasi_albert
from kfbench.matrices.graph import Graph, check_size, unchecked_graph
from kfbench.support.errors import whole_number

# The default base. A larger one has larger hubs, but its dense solve takes time BASE_NODES³.
BASE_NODES, BASE_DEGREE = 1000, 4
MAX_BASE_NODES = 14_000  # The dense solver then needs 3.1 GB.


def _sizes(n: int, base_nodes: int | None) -> tuple[int, int]:
    """Return the numbers of nodes in the base and in the path."""
    if base_nodes is None:
        base_nodes = min(BASE_NODES, max(n // 2, 1))
    base_nodes = whole_number("base_nodes", base_nodes, most=MAX_BASE_NODES)
    return base_nodes, max(round(n / base_nodes), 1)


def _check(n: int, base_nodes: int | None, degree: float) -> None:
    size, length = _sizes(n, base_nodes)
    FAMILIES.get("ba").check_options(size, {"degree": degree})
    check_size(size * length, size * length * (round(degree / 2) + 1))


def _spectrum(
    n: int, rng: np.random.Generator, base_nodes: int | None = None, degree: float = BASE_DEGREE
) -> np.ndarray:
    """Return all sums of an eigenvalue of the base and one of the path, 4·sin²(πk / (2·length))."""
    size, length = _sizes(n, base_nodes)
    base = np.linalg.eigvalsh(barabasi_albert(size, rng, degree).laplacian().toarray())
    base[0] = 0  # The base is connected.
    return np.add.outer(4 * np.sin(np.pi * np.arange(length) / (2 * length)) ** 2, base).ravel()


@family("ba-path", eigenvalues=_spectrum, check=_check)
def ba_times_path(
    n: int, rng: np.random.Generator, base_nodes: int | None = None, degree: float = BASE_DEGREE
) -> Graph:
    """A Barabási–Albert graph times a path: a row of copies, joined node by node."""
    size, length = _sizes(n, base_nodes)
    path = sp.eye_array(length, k=1) + sp.eye_array(length, k=-1)
    adjacency = sp.kronsum(barabasi_albert(size, rng, degree).adjacency(), path, format="csr")
    return unchecked_graph(sp.csr_array(adjacency))
