"""The built-in metrics. Each is declared as a user's would be."""

import numpy as np

from kfbench.metrics.base import metric
from kfbench.spectra.measure import Measure
from kfbench.spectra.spectrum import Spectrum, parts_of
from kfbench.support.errors import InputWarning
from kfbench.support.silence import ignoring

BULK_LEVELS = np.arange(1, 40) / 40
# The densities are smoothed by a Gaussian with this share of the spectrum's width as its standard
# deviation. A narrower one shows more of the steps that single eigenvalues make.
SMOOTHING = 0.01
CELLS_PER_DEVIATION = 40  # On so fine a grid, the distance is right to about 1e-4 of itself.
LOW_COUNT, LOW_POINTS = 40, 10  # The low end runs from LOW_COUNT eigenvalues to n / LOW_COUNT.


@metric("bulk_error", targets=[0.02, 0.005, 0.001], title="bulk error")
def bulk_error(estimate: Spectrum, truth: Spectrum) -> float:
    """The mean error of the CDF at 39 quantiles of the true spectrum."""
    # A reference made of exact counts is exact only at the points for which it was made.
    at = truth.info["bulk"] if "bulk" in truth.info else bulk_points(truth, parts_of(truth)[0].norm)
    return float(np.abs(estimate.cdf(at) - truth.cdf(at)).mean())


def bulk_points(truth: Spectrum, norm: float) -> np.ndarray:
    """Return the points of `bulk_error`, for a matrix whose eigenvalues are within `norm` of 0."""
    # A quantile is an eigenvalue, where the CDF jumps. Move it slightly up, onto a grid that is
    # coarse enough for rounding errors rarely to change the point.
    step = (norm or 1.0) * 2.0**-30
    return (np.round(truth.quantile(BULK_LEVELS) / step) + 1) * step


@metric("w1", targets=[0.01, 0.001, 0.0001], title="Wasserstein-1 error")
def w1(estimate: Spectrum, truth: Spectrum) -> float:
    """The Wasserstein-1 distance, over the true spectrum's width."""
    return estimate.distance(truth) / _extent(truth)[1]


@metric("density_error", targets=[0.1, 0.03, 0.01], title="density error")
def density_error(estimate: Spectrum, truth: Spectrum) -> float:
    """The L¹ distance of the densities, both smoothed by a Gaussian of 1 % of the width."""
    from scipy.ndimage import gaussian_filter1d

    low, width = _extent(truth)
    cells = 2 * round(CELLS_PER_DEVIATION / SMOOTHING)
    grid = np.linspace(low - width / 2, low + 3 * width / 2, cells + 1)
    ours, theirs = (_masses(parts_of(spectrum)[0], grid) for spectrum in (estimate, truth))
    smoothed = gaussian_filter1d(ours - theirs, CELLS_PER_DEVIATION, mode="constant", truncate=6)
    return float(np.abs(smoothed).sum() + abs(1 - ours.sum()))  # Mass off the grid is all error.


@metric("low_error", targets=[0.3, 0.1, 0.03], title="low-end error")
def low_error(estimate: Spectrum, truth: Spectrum) -> float:
    """The mean relative error in the number of nonzero eigenvalues, where that is 40 to n/40."""
    at = np.array(truth.info["low"]) if "low" in truth.info else low_points(truth)
    return float((np.abs(estimate.cdf(at) - truth.cdf(at)) / nonzero_share(truth, at)).mean())


def nonzero_share(truth: Spectrum, at: np.ndarray) -> np.ndarray:
    """Return the share of the eigenvalues that are nonzero and up to each point: at least 1/n."""
    n, zeros = truth.n_nodes, _zeros(truth) * (at >= 0)
    return np.maximum(n * truth.cdf(at) - zeros, 1) / n


def low_points(truth: Spectrum) -> np.ndarray:
    """Return the points of `low_error`, each halfway between two distinct eigenvalues."""
    n, zeros = truth.n_nodes, _zeros(truth)
    most = max(n / LOW_COUNT, 1)
    ranks = np.geomspace(min(LOW_COUNT, most), most, LOW_POINTS).round()
    ranks += zeros * (ranks > n * truth.cdf(0) - zeros + 0.5)
    below = truth.quantile(np.minimum((ranks - 0.5) / n, 1))
    above = truth.quantile(np.minimum(truth.cdf(below) + 0.5 / n, 1))
    return np.unique((below + above) / 2)


def _zeros(truth: Spectrum) -> float:
    """Return the number of eigenvalues at 0, with no warning if it is only an estimate."""
    with ignoring(InputWarning):
        return truth.count(0, 0)


def _extent(truth: Spectrum) -> tuple[float, float]:
    """Return the lowest eigenvalue and the spectrum's width, which is 1 if all are equal."""
    lows, highs, _ = parts_of(truth)[0].pieces
    return float(lows[0]), float(highs[-1] - lows[0]) or 1.0


def _masses(measure: Measure, grid: np.ndarray) -> np.ndarray:
    """Share a measure linearly among a grid's inner points, by differencing the CDF's integral."""
    corners = measure.corners[0]
    points = np.union1d(grid, corners[(grid[0] < corners) & (corners < grid[-1])])
    heights = measure.count_up_to(points[:-1]) + measure.count_up_to(points[1:], closed=False)
    areas = np.add.reduceat(heights / 2 * np.diff(points), points.searchsorted(grid[:-1]))
    return np.diff(areas / np.diff(grid)) / measure.total
