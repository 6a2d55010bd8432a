from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL
from scipy.optimize import nnls

from kfbench.moments import projection
from kfbench.moments.admissibility import is_admissible
from kfbench.moments.projection import project

LOWER = 0.1


def noisy_moments(order, seed):
    """Return the moments of an atom, with noise that makes them inadmissible."""
    exact = (0.6 if order > 1 else LOWER) ** np.arange(1, order + 1)
    deviations = np.sqrt(exact / 1000)
    rng = np.random.default_rng(seed)
    while True:
        moments = exact + deviations * rng.standard_normal(order)
        if moments.min() > 0 and not is_admissible(moments, LOWER):
            return moments, deviations


def nearest_mixture(moments, deviations):
    """Project by non-negative least squares on a fine grid of atoms, with no Hankel matrix."""
    powers = np.linspace(LOWER, 1, 4001) ** np.arange(len(moments) + 1)[:, None]
    weights = np.append(1e6, 1 / deviations)
    masses, _ = nnls(weights[:, None] * powers, weights * np.append(1, moments))
    return powers[1:] @ masses


@pytest.mark.parametrize("order", range(1, 9))
def test_agrees_with_least_squares_over_atoms(order):
    moments, deviations = noisy_moments(order, seed=order)
    gap = project(moments, deviations, LOWER) - nearest_mixture(moments, deviations)
    assert np.abs(gap / deviations).max() < 0.01


def test_bits_depend_on_neither_history_nor_threads():
    cases = [noisy_moments(3, seed) for seed in range(8)]

    def solve(case):
        return project(*case, LOWER)

    fresh = []
    for case in cases:
        projection._program.cache_clear()
        fresh.append(solve(case))
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(solve, cases[::-1] * 4)), fresh[::-1] * 4)


def test_a_solver_that_gives_up_yields_none(monkeypatch):
    solve = CLARABEL.solve_via_data

    def one_iteration(self, data, warm_start, verbose, options, cache=None):
        return solve(self, data, warm_start, verbose, {"max_iter": 1}, cache)

    monkeypatch.setattr(CLARABEL, "solve_via_data", one_iteration)
    assert project(*noisy_moments(3, seed=0), LOWER) is None
