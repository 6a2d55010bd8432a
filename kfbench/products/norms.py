"""Scaling the columns of a block of probes to unit vectors."""

import numpy as np

from kfbench.products.lanes import Width, load, store
from kfbench.support.errors import InputError
from kfbench.support.jit import lean_kernel


def normalise(block: np.ndarray) -> np.ndarray:
    """Scale each column of a block to a unit vector, unless it is 0. Return the columns' norms."""
    squares = _squares(block)
    if all(1e-200 < square < 1e200 for square in squares.tolist()):
        _divide(block, norms := np.sqrt(squares), (0,) * len(norms))
        return norms
    # Some column is 0, or its squares do not fit in a double.
    sizes = np.where((squares > 1e-200) & (squares < 1e200), 1, np.abs(block).max(axis=0))
    if not np.isfinite(sizes).all():
        raise InputError("probes must be finite")
    block /= np.where(sizes > 0, sizes, 1)
    norms = np.sqrt(_squares(block))
    block /= np.where(norms > 0, norms, 1)
    return sizes * norms


def _squares(block: np.ndarray) -> np.ndarray:
    _add_squares(block, squares := np.zeros(block.shape[1]), (0,) * len(squares))
    return squares


@lean_kernel
def _add_squares(block: np.ndarray, squares: np.ndarray, width: Width) -> None:
    for row in range(len(block)):
        for column in range(len(width)):
            squares[column] += block[row, column] * block[row, column]


@lean_kernel
def _divide(block: np.ndarray, divisors: np.ndarray, width: Width) -> None:
    lanes = load(divisors, 0, width)
    for row in range(len(block)):
        store(block, row, load(block, row, width) / lanes)
