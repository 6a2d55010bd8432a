"""Intervals for the eigenvalues themselves, by inverting the bounds on their counts."""

from collections.abc import Callable

import numpy as np

MOST_HALVINGS = 64
SHARPNESS = 1e-3  # An end is found to this share of the interval's width, and rounded outwards.
SLACK = 1e-6  # A bound on a count may be off by so many eigenvalues, through rounding.


def rank_interval(
    bounds: Callable[[np.ndarray], np.ndarray], ranks: np.ndarray, least: float, most: float
) -> np.ndarray:
    """Return two rows that enclose the eigenvalues of these `ranks`, which count from 1.

    `bounds` gives two rows for the count up to each point. The k-th eigenvalue is above any point
    whose count is surely less than k, and no more than one whose count is surely over k - 1. An end
    that does not lie between `least` and `most` is infinite.
    """

    def is_reached(points: np.ndarray) -> np.ndarray:
        low, high = bounds(points.ravel()).reshape(2, *points.shape)
        return np.array([high[0] >= ranks - SLACK, low[1] > ranks - 1 + SLACK])

    below, above = np.full((2, len(ranks)), least), np.full((2, len(ranks)), most)
    is_bounded = np.array([~is_reached(below)[0], is_reached(above)[1]])
    for _ in range(MOST_HALVINGS):
        if (above - below <= SHARPNESS * (above[1] - below[0])).all():
            break
        middle = (below + above) / 2
        is_above = is_reached(middle)
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return np.where(is_bounded, [below[0], above[1]], [[-np.inf], [np.inf]])
