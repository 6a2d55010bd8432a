"""The admissible moments nearest to noisy ones, by a semidefinite program."""

import threading
from functools import cache

import numpy as np

from kfbench.moments.admissibility import hankel_maps

# A compiled program holds its parameters' values, so it serves one caller at a time.
_LOCK = threading.Lock()


def project(moments: np.ndarray, deviations: np.ndarray, lower: float) -> np.ndarray | None:
    """Return the moments m′ on [lower, 1] that minimise Σ ((m′ − m) / deviations)².

    The moments m must be positive. The answer is None if the solver fails.
    """
    order = len(moments)
    if order == 1:
        return np.clip(moments, lower, 1.0)

    sequence = np.append(1.0, moments)
    pencils = []
    for hankel in hankel_maps(order, lower):
        # Moments span many decades and the solver's tolerance is absolute. Scaling rows and
        # columns alike brings the entries near 1 and keeps a matrix semidefinite.
        scale = np.sqrt(np.abs(hankel).diagonal().T @ sequence)
        entries = (hankel / np.outer(scale, scale)[..., None]).reshape(-1, order + 1)
        pencils.append(np.column_stack([entries @ sequence, entries[:, 1:] * deviations]))

    with _LOCK:
        shift = _program(order).solve(pencils)
    return None if shift is None else moments + deviations * shift


class _Program:
    """Find the shortest shift for which each `pencil @ (1, shift)` is a semidefinite matrix."""

    def __init__(self, order: int) -> None:
        import cvxpy as cp

        self.shift = cp.Variable(order)
        self.pencils = []
        constraints = []
        for size in map(len, hankel_maps(order, 0.0)):
            pencil = cp.Parameter((size * size, order + 1))
            entries = pencil[:, 0] + pencil[:, 1:] @ self.shift
            constraints.append(cp.reshape(entries, (size, size), order="C") >> 0)
            self.pencils.append(pencil)
        self.problem = cp.Problem(cp.Minimize(cp.norm(self.shift)), constraints)

    def solve(self, pencils: list[np.ndarray]) -> np.ndarray | None:
        import cvxpy as cp

        for parameter, pencil in zip(self.pencils, pencils, strict=True):
            parameter.value = pencil
        # These are the stages of Problem.solve, less its warning about an inaccurate answer,
        # which no thread can silence safely. A warm start would tie the result to earlier calls.
        options = {"max_threads": 1}
        data, chain, inverse = self.problem.get_problem_data(cp.CLARABEL, solver_opts=options)
        try:
            answer = chain.solve_via_data(self.problem, data, warm_start=False, solver_opts=options)
        except cp.SolverError:
            return None
        solution = chain.invert(answer, inverse)
        if solution.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        return solution.primal_vars[self.shift.id]


@cache
def _program(order: int) -> _Program:
    return _Program(order)
