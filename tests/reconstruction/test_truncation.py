import numpy as np
import pytest
from scipy.optimize import linprog

from kfbench.reconstruction.fixed_q import cdf_bounds, reconstruct
from kfbench.reconstruction.truncation import truncate, upper_mass_bounds

LOWER = 0.1
# With a point just below 1/2, a mass can sit on either side of the threshold.
POINTS = np.union1d(np.linspace(LOWER, 1, 400), [0.5 - 1e-9, 0.5])
IS_UPPER = (POINTS >= 0.5).astype(float)


def moments_of(a, b, order):
    """Return the moments of a beta distribution on POINTS."""
    weights = (POINTS - LOWER) ** (a - 1) * (1 - POINTS) ** (b - 1)
    return np.array([np.average(POINTS**k, weights=weights) for k in range(1, order + 1)])


def extremes(values, moments, radii=0.0):
    """Return the least and the most mean of `values` on POINTS, by linear programs."""
    # The solver's tolerance is absolute, so the constraints are magnified.
    rows = 1e4 * POINTS ** np.arange(1, len(moments) + 1)[:, None]
    limits = 1e4 * np.append(moments + radii, radii - moments)
    constraints = np.vstack([rows, -rows]), limits, np.ones((1, len(POINTS))), [1]
    return np.array([sign * linprog(sign * values, *constraints).fun for sign in (1, -1)])


@pytest.mark.parametrize("k", range(1, 8))
@pytest.mark.parametrize("end", [0, 1])
def test_a_moment_is_kept_only_a_deviation_inside_its_range(k, end):
    moments, deviations = moments_of(2, 2, 8), np.zeros(8)
    allowed = extremes(POINTS ** (k + 1), moments[:k])
    moments[k] = allowed[end] + 0.2 * (allowed[1 - end] - allowed[end])
    deviations[k] = 0.19 * np.ptp(allowed)
    assert len(truncate(moments[: k + 1], deviations, LOWER)) == k + 1
    deviations[k] = 0.21 * np.ptp(allowed)
    assert np.array_equal(truncate(moments, deviations, LOWER), moments[:k])


def test_the_first_moment_is_always_kept():
    assert truncate(np.array([0.11, 0.02]), np.ones(2), LOWER) == [0.11]


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (5, 1), (3, 4)])
def test_without_noise_the_bounds_are_sharp(shape, order):
    moments = moments_of(*shape, order)
    bounds = upper_mass_bounds(moments, np.zeros(order), LOWER)
    assert bounds == pytest.approx(extremes(IS_UPPER, moments), abs=5e-4)


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("radius", [1e-5, 1e-3, 0.1])
def test_the_bounds_hold_for_all_moments_within_the_radii(radius, order):
    moments, radii = moments_of(2, 3, order), np.full(order, radius)
    least, most = upper_mass_bounds(moments, radii, LOWER)
    sharp = extremes(IS_UPPER, moments, radii)
    assert least <= sharp[0] + 1e-6 and most >= sharp[1] - 1e-6
    # However noisy the higher moments are, they do no harm.
    assert most - least <= np.ptp(extremes(IS_UPPER, moments[:1], radii[:1])) + 1e-6


def test_a_mean_on_the_threshold_puts_a_node_at_infinity():
    moments = np.array([0.5, 0.3125])
    bounds = upper_mass_bounds(moments, np.zeros(2), LOWER)
    assert bounds == pytest.approx(extremes(IS_UPPER, moments), abs=1e-6)


def test_the_estimate_is_the_fit_to_the_moments_that_are_kept():
    q, moments = np.array([1.0]), moments_of(2, 3, 8)[None]
    variances = np.where(np.arange(8) < 3, 1e-12, 1.0)[None]
    terms = {"bound": 9, "n": 1000, "samples": 20}
    result = reconstruct(q, moments, projection="truncate", variances=variances, **terms)
    assert result.cdf == reconstruct(q, moments[:, :3], **terms).cdf
    assert (result.projections, result.fallbacks) == (1, 0)


def test_each_q_bounds_its_neighbours():
    q, moments = np.array([1.0, 2.0, 8.0]), np.array([[0.6], [0.4], [0.9]])
    ends = cdf_bounds(q, moments, np.zeros((3, 1)), bound=8, n=100, samples=1e20)
    # Alone, Markov's inequality gives [0.2, 1] at the first q, and [0, 2/3] at the second.
    assert ends == pytest.approx(np.array([[0.2, 0.2, 1], [2 / 3, 2 / 3, 1]]))
