"""Joining several estimates of the same positive eigenvalues into one, by their errors."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from kfbench.spectra.measure import Measure

GRID_RATIO = 1.25  # An estimate's error is taken at thresholds that are this factor apart.
LEAST_ERROR = 0.1  # No estimate is taken to count more exactly than this.


class Part(NamedTuple):
    """A `measure`, and the typical `errors` of its counts on a `grid`: infinite where it has none.

    Beyond the grid's ends, the errors are those at the ends.
    """

    measure: Measure
    grid: np.ndarray
    errors: np.ndarray


def log_grid(low: float, high: float) -> np.ndarray:
    """Return a grid for a Part."""
    return np.geomspace(low, high, 2 + int(max(np.log(high / low), 0) / np.log(GRID_RATIO)))


def joined(parts: list[Part], span: tuple[float, float]) -> Measure:
    """Return the mean of the counts, weighted by their inverse variances, and made monotone.

    The first part must have all the eigenvalues, which lie within `span`, and finite errors.
    """
    corners = np.concatenate([part.measure.corners[0] for part in parts])
    points, total = np.unique(corners.clip(*span)), parts[0].measure.total
    counts, weights = np.zeros((len(points), 2)), np.zeros((len(points), 1))
    for measure, grid, errors in parts:
        weight = np.interp(points, grid, np.maximum(errors, LEAST_ERROR) ** -2.0)[:, None]
        sides = measure.count_up_to(points, closed=False), measure.count_up_to(points)
        counts, weights = counts + weight * np.column_stack(sides), weights + weight
    cdf = counts / weights / total
    is_corner = np.column_stack([cdf[:, 0] < cdf[:, 1], np.ones(len(points), bool)])
    knots = points.repeat(2)[is_corner.ravel()]
    return Measure.from_cdf(knots, isotonic_regression(cdf[is_corner]).x, total)
