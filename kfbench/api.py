"""The library's entry points, which check their arguments before any kernel sees them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfbench.estimators.auto import Budget, Plan, plans
from kfbench.estimators.base import (
    ESTIMATORS,
    MAX_SAMPLES,
    check_suits,
    effort,
    options_for,
)
from kfbench.estimators.exact import Exact
from kfbench.estimators.problem import Problem
from kfbench.estimators.resolution import within_resolution
from kfbench.estimators.running import PreparedMethod
from kfbench.estimators.set_up import after_set_up
from kfbench.estimators.tolerance import probes_needed, refine, widest
from kfbench.forests.sampler import MAX_ORDER, Forest, Moments, Sampler
from kfbench.inputs.objects import as_laplacian, as_matrix
from kfbench.inputs.options import check_switch
from kfbench.inputs.symmetric import is_embedded
from kfbench.matrices.base import products_made
from kfbench.products.recurrences import continued_runs
from kfbench.settings import Settings, no_progress
from kfbench.spectra.halving import halved
from kfbench.spectra.spectrum import Spectrum
from kfbench.support.errors import (
    InputError,
    InputWarning,
    Seed,
    finite_list,
    positive,
    seed_from,
    whole_number,
)

AUTO = "auto"
MAX_THREADS = 1024


def estimate(
    graph: Any,
    method: str = AUTO,
    *,
    order: int | None = None,
    samples: int | None = None,
    seed: Seed = None,
    threads: int = 1,
    thresholds: ArrayLike | None = None,
    tolerance: float | None = None,
    normalized: bool = False,
    progress: Callable[[float], None] | None = None,
    reduce: bool | None = None,
    options: Mapping[str, Any] | None = None,
    seconds: float | None = None,
) -> Spectrum:
    """Estimate the distribution of the eigenvalues of a graph's Laplacian.

    Parameters
    ----------
    graph : Graph, SciPy or NumPy adjacency matrix, NetworkX graph, or Symmetric
        The spectrum of a Symmetric matrix is that of the matrix itself.
    method : str
        The paper's "forests", "slq" and "poly"; "slq-deflated", "inertia", "slq-inertia",
        "forests-joint", "exact", "degrees", "degrees-joint"; the literature's "walks",
        "slq-sparsified", "kpm-adaptive", "chebyshev-fit" and "forests-global"; or a plug-in's name.
        "auto" picks the most accurate one that takes about a second, and the result's `method`
        says which.
    order, samples : int, optional
        The paper's l or p, and its s or r. Each method has defaults, and ignores a setting that
        it does not have.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same bits on one machine. By default one is drawn, as it is from a
        Generator, and kept in the result's `info`.
    threads : int
        How many threads to sample on. The result does not depend on it.
    thresholds : array_like, optional
        Where the CDF is wanted; by default the paper's 15. The forest methods add them to their
        grid of q.
    tolerance : float, optional
        Raise the effort until the interval at every threshold is at most this wide. If the method
        cannot get there it warns, and `info["converged"]` is False.
    normalized : bool
        Use the normalised Laplacian.
    progress : callable, optional
        Called during long work with the fraction done.
    reduce : bool, optional
        Whether to take out first the eigenvalues that twins and other structure determine, so that
        the method estimates only the rest. By default "auto", "exact", "slq-deflated" and the
        inertia and joint methods do, and the others do not.
    options : dict, optional
        The method's own options, such as ``{"projection": "sdp"}`` for "forests".
    seconds : float, optional
        The time that "auto" may spend on one thread, to buy more accuracy or to finish sooner. A
        cost model judges it, and not a clock, so the result does not depend on the machine. If
        even the least effort takes longer, it warns at the start.

    Returns
    -------
    Spectrum
        The estimate, with its CDF, intervals, quantiles and traces.

    Raises
    ------
    InputError
        If the graph or an argument cannot be used.

    References
    ----------
    S. Barthelmé, F. Castell, A. Gaudillière, C. Melot, M. Quattropani and N. Tremblay, "Estimating
    a graph's spectrum via random Kirchhoff forests", arXiv:2503.24236.

    Examples
    --------
    >>> import kfbench
    >>> graph = kfbench.make_graph("grid", 2500)
    >>> kfbench.estimate(graph, "forests", seed=0).cdf([1.0, 4.0]).round(1)
    array([0.1, 0.5])
    """
    # Bad settings are refused before a large input is converted.
    kind = ESTIMATORS.get("slq-deflated" if method == AUTO else method)
    effort(kind, order, samples)
    options_for(ESTIMATORS.get("exact") if method == AUTO else kind, options)  # auto has none.
    check_switch("reduce", reduce)
    if progress and not callable(progress):
        raise InputError(f"progress must be a function of the fraction done; got {progress!r:.60}")
    if tolerance is not None:
        tolerance = positive("tolerance", tolerance)
    if seconds is not None and method != AUTO:
        raise InputError(
            f"seconds is the budget of auto; give {method} an order or samples instead"
        )
    budget = Budget.of(None if seconds is None else positive("seconds", seconds))
    if isinstance(graph, Problem):  # `invariants` shares one between its several estimates.
        problem = graph
    else:
        problem = Problem(as_matrix(graph, normalized), reduce)
        problem, budget = after_set_up(problem, budget) if seconds else (problem, budget)
    matrix, made_before = problem.matrix, products_made(problem.matrix)
    asked = matrix.thresholds if thresholds is None else finite_list("thresholds", thresholds)
    grid = np.union1d(matrix.thresholds, asked[(asked > matrix.span[0]) & (asked < matrix.bound)])
    seed, progress = seed_from(seed), progress or no_progress
    shared = Settings(0, 0, seed, _threads(threads), grid, progress, asked, options or {})

    def fewest_probes() -> int:
        return probes_needed(matrix, asked, tolerance) if tolerance else 1

    if method == AUTO:
        n_asked = None if thresholds is None else len(asked)
        chosen = plans(problem, n_asked, order, samples, budget, fewest_probes)
    else:
        if kind.knob == "order" and kind.samples and not matrix.is_diagonal:
            samples = max(samples or kind.samples, fewest_probes())
        chosen = iter([Plan(method, order, samples, can_rise=True)])
    with continued_runs() if tolerance else nullcontext():
        best = _best_of(chosen, problem, shared, tolerance, budget)
    if made_before is not None:  # An operator's count includes finding its bounds.
        best = replace(best, info={**best.info, "products": products_made(matrix) - made_before})
    if tolerance and not best.info["converged"]:
        advice = "exact" if method in (AUTO, "inertia") else "auto"
        warnings.warn(
            f"{best.method} cannot get to a tolerance of {tolerance:g} on this graph: its widest "
            f"interval is {best.info['width']:.3g}. Allow more, move the thresholds, or use "
            f"{advice}",
            InputWarning,
            stacklevel=2,
        )
    return halved(best) if is_embedded(graph) else best


def _best_of(
    chosen: Iterator[Plan],
    problem: Problem,
    shared: Settings,
    tolerance: float | None,
    budget: Budget,
) -> Spectrum:
    """Follow the plans until one meets the tolerance. If none does, return the nearest miss."""
    tried: list[Spectrum] = []
    for plan in chosen:
        if budget.is_strict and len(tried) == 1:
            message = f"within the budget the widest interval is {tried[0].info['width']:.3g}, so "
            warnings.warn(message + "the tolerance needs more time, and gets it", InputWarning, 3)
        tried.append(_follow(plan, problem, shared, tolerance, budget))
        if tolerance is None or tried[-1].info["converged"]:
            return tried[-1]
    return min(tried, key=lambda spectrum: spectrum.info["width"])


def _follow(
    plan: Plan, problem: Problem, shared: Settings, tolerance: float | None, budget: Budget
) -> Spectrum:
    """Make the estimate that `plan` describes, and record its settings in the result."""
    kind, matrix, at, width = ESTIMATORS.get(plan.method), problem.matrix, shared.asked, 0.0
    problem = problem.with_ends(plan.ends) if plan.ends else problem
    order, samples = effort(kind, plan.order, plan.samples)
    options = options_for(kind, plan.options or shared.options)
    asked = at if len(at) <= plan.max_thresholds else matrix.thresholds
    settings = replace(shared, order=order, samples=samples, asked=asked, options=options)
    check_suits(kind, matrix, plan.method)
    if matrix.is_diagonal:  # There is nothing to estimate, and no edge for a method to work on.
        spectrum = PreparedMethod(Exact, problem).estimate(settings)
    elif tolerance is None or not plan.can_rise:
        spectrum = PreparedMethod(kind, problem).estimate(settings)
        width = widest(spectrum, at) if tolerance else 0.0
    else:
        spectrum, settings, width = refine(PreparedMethod(kind, problem), settings, at, tolerance)
    info: dict[str, Any] = {key: getattr(settings, key) for key in ("order", "samples", "seed")}
    info |= {"normalized": matrix.normalized, **spectrum.info}
    if settings.options:
        info["options"] = settings.options
    if tolerance is not None:
        info |= {"width": width, "converged": width <= tolerance}
    spectrum = within_resolution(spectrum, problem, budget.for_proof)
    return replace(spectrum, method=plan.method, thresholds=at, info=info)


def forest_moments(
    graph: Any,
    q: ArrayLike,
    *,
    order: int = 3,
    samples: int = 20,
    seed: Seed = None,
    threads: int = 1,
    normalized: bool = False,
) -> Moments:
    """Estimate the moments h(q, k), the means of (q / (q + λ))^k, from coupled Kirchhoff forests.

    The estimates are unbiased.

    Parameters
    ----------
    graph : Graph, SciPy or NumPy adjacency matrix, or NetworkX graph
    q : array_like
        Positive values, in any order.
    order : int
        The highest k. Each sample takes this many coupled forests.
    samples : int
        The number of independent samples.
    seed, threads, normalized
        As for `estimate`.

    Returns
    -------
    Moments
        Its `mean` and `stderr` have a row for each `q`, and a column for each k from 1.

    References
    ----------
    "Estimating a graph's spectrum via random Kirchhoff forests", arXiv:2503.24236.

    Examples
    --------
    One edge has the eigenvalues 0 and 2, so h(2, 1) = (1 + 1/2)/2.

    >>> import networkx as nx, kfbench
    >>> kfbench.forest_moments(nx.path_graph(2), q=2, order=1, samples=20_000, seed=0).mean.round(2)
    array([[0.75]])
    """
    grid, row_of = np.unique(finite_list("q", q), return_inverse=True)
    positive("q", float(grid[0]))
    order = whole_number("order", order, most=MAX_ORDER)
    samples = whole_number("samples", samples, most=MAX_SAMPLES)
    settings = Settings(order, samples, seed_from(seed), _threads(threads), grid)
    moments = Sampler(as_laplacian(graph, normalized).localised).moments(settings)
    return replace(moments, mean=moments.mean[row_of], stderr=moments.stderr[row_of])


def sample_forest(graph: Any, q: float, *, seed: Seed = None, normalized: bool = False) -> Forest:
    """Sample a Kirchhoff forest by Wilson's algorithm.

    A forest's probability is proportional to q^(number of roots) times the product of its edges'
    weights.

    Parameters
    ----------
    graph : Graph, SciPy or NumPy adjacency matrix, or NetworkX graph
    q : float
        The positive rate at which walks are killed. A larger q gives more trees.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same forest.
    normalized : bool
        Weigh each root by q times its degree, as the normalised Laplacian does.

    Returns
    -------
    Forest
        Each node's parent in `parents` (-1 for a root), and the root of its tree in `roots`.

    References
    ----------
    D. B. Wilson, "Generating random spanning trees more quickly than the cover time", STOC 1996.

    Examples
    --------
    >>> import networkx as nx, kfbench
    >>> forest = kfbench.sample_forest(nx.path_graph(5), q=1e-6, seed=0)
    >>> len(set(forest.roots))
    1
    """
    sampler = Sampler(as_laplacian(graph, normalized))
    parents, roots = sampler.wilson(positive("q", q), seed_from(seed))
    return Forest(parents[0], roots[0])


def _threads(threads: int) -> int:
    return whole_number("threads", threads, most=MAX_THREADS)
