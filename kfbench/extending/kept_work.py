"""The clause that a method does its work in every run, and while that run is timed.

It compares times, and so finds only a large saving. It guards against honest mistakes.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kfbench.estimators.base import effort, options_for
from kfbench.estimators.problem import Problem
from kfbench.estimators.running import PreparedMethod
from kfbench.extending.clauses import ContractError, Method, weighted_graph
from kfbench.matrices.laplacian import Laplacian
from kfbench.settings import Settings
from kfbench.spectra.spectrum import Spectrum, parts_of
from kfbench.spectra.uncertainty import SuppliedTrace
from kfbench.support.child import restart_clock
from kfbench.support.compilation import COMPILER
from kfbench.support.silence import ignoring

# The first graph only warms the method up. The sizes differ, since a cache may go by the size.
SIZES = (400, 410, 420, 430)
# A saving counts only if it passes both limits on every graph. Lower ones would find smaller
# caches, but could mistake a processor's own cache, or a busy machine, for one.
MIN_RATIO, MIN_SECONDS = 4, 0.001

IN_MODULE = (
    "on a graph that it has seen, a new instance took {fast} in place of {slow}, so a module, a "
    "class or a file keeps a result. Do that work every time, in setup() or in sample()"
)
ON_INSTANCE = (
    "a second run took {fast}, and the first {slow}, so a result is kept, as by a cached_property. "
    "Do that work in setup(), or in every run"
)
# What each comparison of times means. The first that holds is reported.
FAULTS = {
    "whole estimate": IN_MODULE,
    "set-up": IN_MODULE,
    "run": ON_INSTANCE,
    "reading": "a run took {fast}, but reading its Spectrum took {slow}, so a subclass or trace= "
    "puts the work off. Do that work in sample() or in reconstruct()",
}


def keeps_no_work(method: Method) -> None:
    """Raise a ContractError if the same comparison of times is suspect on every graph."""
    suspects = list(FAULTS)
    with threadpool_limits(1), ignoring():
        _compare_times(method, SIZES[0])
        for n in SIZES[1:]:
            times = _compare_times(method, n)
            suspects = [name for name in suspects if name in times and _is_saving(*times[name])]
            if not suspects:
                return
    slow, fast = (f"{1000 * seconds:.2f} ms" for seconds in times[suspects[0]])
    fault = FAULTS[suspects[0]].format(slow=slow, fast=fast)
    raise ContractError(f"{fault}: the benchmark charges for it anyway")


def _is_saving(slow: float, fast: float) -> bool:
    return slow > MIN_RATIO * fast and slow - fast > MIN_SECONDS


def _compare_times(method: Method, n: int) -> dict[str, tuple[float, float]]:
    """Return pairs of seconds on a new graph, of which the first should not be much the longer."""
    # The weights are unseeded, so that not even a cache on disk has seen them.
    matrix = Laplacian(weighted_graph(n, seed=None))
    at, options = matrix.thresholds, options_for(method.kind, method.options)
    settings = Settings(*effort(method.kind, None, None), thresholds=at, asked=at, options=options)
    problem, same_problem = _problem(matrix), _problem(matrix)
    uses = COMPILER.uses

    prepared, setup = _timed(PreparedMethod, method.kind, problem)
    spectrum, run = _timed(prepared.estimate, settings)
    _, reading = _timed(_read, spectrum, at)
    problem.matrix.derived.clear()  # What kfbench keeps there is not the method's doing.
    _, second_run = _timed(prepared.estimate, replace(settings, seed=1))
    another, its_setup = _timed(PreparedMethod, method.kind, same_problem)
    _, its_run = _timed(another.estimate, settings)
    if COMPILER.uses > uses:  # Compilation is rightly done once, and is never charged.
        return {}
    return {
        "whole estimate": (setup + run, its_setup + its_run),
        "set-up": (setup, its_setup),
        "run": (run, second_run),
        "reading": (reading, run),
    }


def _problem(matrix: Laplacian) -> Problem:
    """Return a Problem on a copy of the matrix, whose kernels are built already."""
    copy = matrix.uncached()
    _ = copy.recurrences
    return Problem(copy)


def _read(spectrum: Spectrum, thresholds: np.ndarray) -> None:
    """Run whatever code of a method's own stands behind the CDF and the traces."""
    if type(spectrum) is not Spectrum:
        spectrum.cdf(thresholds)
    if isinstance(rule := parts_of(spectrum)[1].trace, SuppliedTrace):
        rule.total(lambda values: np.ones((len(values), 1)))
    elif type(spectrum).trace is not Spectrum.trace:
        spectrum.trace(np.ones_like)


def _timed(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return a call's result and this thread's CPU time, which other processes hardly affect."""
    restart_clock()
    start = time.thread_time()
    result = function(*arguments)
    return result, time.thread_time() - start
