"""The clauses of the contract that every estimator must satisfy."""

import pickle
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from kfbench.api import estimate
from kfbench.estimators.base import ESTIMATORS, default_options, efforts
from kfbench.estimators.running import NotReducibleError
from kfbench.extending.clauses import NODES, Clause, ContractError, Method, require, weighted_graph
from kfbench.extending.kept_work import keeps_no_work
from kfbench.families.base import make_graph
from kfbench.inputs.objects import as_graph
from kfbench.inputs.symmetric import Symmetric
from kfbench.matrices.graph import Graph
from kfbench.support.child import clock_paused
from kfbench.support.errors import InputWarning
from kfbench.support.silence import ignoring

SEEDS = 6  # More runs make a chance failure less likely, and the check slower.
EFFORTS = (0.1, 2)  # multiples of a method's default order or samples
MAX_ERROR_RATIO = 0.95  # the most that the error at the higher effort may be, relative to the lower
MIN_COVERAGE = 0.85  # below the nominal 95 %, to allow for chance in so few runs
# The reduction may raise the error by this factor plus this amount, to allow for chance.
REDUCED_ERROR_RATIO, REDUCED_ERROR_SLACK = 1.5, 0.005
RESERVED_OPTIONS = ("order", "samples", "reduce")  # A spec gives these keys to every method.


def method_clauses(name: str, options: Mapping[str, Any]) -> dict[str, Clause]:
    """Return the clauses that apply to a method, by their titles."""
    method = Method(name, options)
    clauses: dict[str, Callable[[Method], str | None]] = {}
    if ESTIMATORS.entry(name).dependencies:
        clauses["the files in depends_on exist"] = _dependencies_exist
    clauses |= {
        "options are well formed": _options_well_formed,
        "symbols and line style can be drawn": _can_be_drawn,
        "valid CDF": _valid_cdf,
        "same seed, same answer": _same_answer,
        "graph left unchanged": _graph_unchanged,
        "tiny and disconnected graphs": _degenerate_graphs,
        "error falls with effort": _error_falls,
        "intervals, if any, cover the true CDF": _intervals_cover,
        "known eigenvalues, if any, are right": _known_are_right,
        "the reduction does no harm": _reduction_is_harmless,
        "matrices other than Laplacians": _other_matrices,
        "no work is kept between runs": keeps_no_work,
    }
    return {title: partial(clause, method) for title, clause in clauses.items()}


def _disconnected_graph() -> Graph:
    """Return a graph with a large component, a star, a triangle and an isolated node."""
    star = np.zeros((5, 5))
    star[0, 1:] = star[1:, 0] = 1
    parts = [weighted_graph().adjacency(), star, 1 - np.eye(3), np.zeros((1, 1))]
    return as_graph(sp.block_diag([sp.coo_array(part) for part in parts]))


def _eigenvalues(graph: Graph, normalized: bool = False) -> np.ndarray:
    return np.linalg.eigvalsh(graph.laplacian(normalized).toarray())


def _twin_graph() -> Graph:
    """Return a graph in which half of the nodes are twins: leaves, or the tips of triangles."""
    core = NODES // 2
    adjacency = np.zeros((NODES, NODES))
    adjacency[:core, :core] = make_graph("ba", core, degree=6, seed=0).adjacency().toarray()
    twins = np.arange(core, NODES)
    adjacency[(twins - core) // 6, twins] = 1
    tips = twins[: len(twins) // 3 : 2]
    adjacency[tips, tips + 1] = 1
    return as_graph(np.maximum(adjacency, adjacency.T))


def _dependencies_exist(method: Method) -> str | None:
    missing = [each for each in ESTIMATORS.entry(method.name).dependencies if each.content is None]
    files = ", ".join(str(each.path) for each in missing if each.looks_like_file)
    require(not files, f"there is no file {files}: build it, or correct the name")
    return f"not taken for files: {', '.join(each.name for each in missing)}" if missing else None


def _options_well_formed(method: Method) -> None:
    options = method.kind.options
    require(isinstance(options, Mapping), f"options must be a dict of defaults: {options!r:.60}")
    for name in default_options(method.kind):
        require(isinstance(name, str), f"an option's name must be a string; got {name!r}")
        require(name not in RESERVED_OPTIONS, f"the name {name!r} is taken by kfbench itself")


@clock_paused()  # Matplotlib's first import can be slow, and none of the method's code runs.
def _can_be_drawn(method: Method) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    symbols, style = method.kind.symbols, method.kind.line_style
    is_pair = _has_length(symbols, 2) and all(isinstance(symbol, str) for symbol in symbols)
    require(is_pair, f"symbols must be a pair of strings; got {symbols!r:.60}")
    is_triple = style is None or _has_length(style, 3)
    require(is_triple, f"line_style must be (colour, dashes, marker); got {style!r:.60}")
    figure = Figure(figsize=(1, 1))
    axes = figure.add_axes((0, 0, 1, 1), xticks=[], yticks=[])
    keywords: dict[str, Any] = dict(
        zip(("color", "linestyle", "marker"), style or (), strict=False)
    )
    try:
        axes.plot([0, 1], **keywords)
        axes.text(0, 0, ", ".join(f"{symbol} = 1" for symbol in symbols))
        FigureCanvasAgg(figure).draw()
    except (ValueError, TypeError) as error:
        raise ContractError(f"Matplotlib says: {' '.join(str(error).split())}") from None


def _has_length(value: object, length: int) -> bool:
    return isinstance(value, tuple | list) and len(value) == length


def _valid_cdf(method: Method, graph: Graph | None = None) -> None:
    # Spectrum's constructor already refuses a CDF that is not finite, monotone and in [0, 1].
    graph = graph or weighted_graph()
    for normalized in (False, True):
        spectrum = method.estimate(graph, seed=0, normalized=normalized)
        require(spectrum.n_nodes == graph.n_nodes, "n_nodes is not the graph's")
        top = spectrum.thresholds[-1]
        above, kind = 1 - spectrum.cdf(top), "normalised" if normalized else "plain"
        require(
            above < 0.1,
            f"{above:.0%} of the mass lies above self.laplacian.bound = {top:g}, for the {kind} "
            f"Laplacian of {graph.n_nodes} nodes: an eigenvalue may equal it, so clip to it",
        )


def _same_answer(method: Method) -> None:
    graph = weighted_graph()
    first, again, threaded = (method.estimate(graph, seed=1, threads=t).cdf() for t in (1, 1, 2))
    require(np.array_equal(first, again), "two runs differ: draw only from settings.seed")
    require(np.array_equal(first, threaded), "the answer depends on the number of threads")
    if not method.kind.random:
        other = method.estimate(graph, seed=2).cdf()
        require(np.array_equal(first, other), "the seed matters, although random is False")


def _graph_unchanged(method: Method) -> None:
    graph = weighted_graph()

    def content() -> bytes:
        arrays = (graph.indptr, graph.indices, graph.weights, graph.degrees)
        return pickle.dumps([np.array(array) for array in arrays])

    before = content()
    method.estimate(graph, seed=0)
    require(content() == before, "the graph's arrays were written to")


def _degenerate_graphs(method: Method) -> None:
    edge, triangle, isolated = 1 - np.eye(2), 2 - 2 * np.eye(3), np.zeros((2, 2))
    for parts in ([edge], [triangle], [edge, isolated], [edge, triangle, isolated]):
        _valid_cdf(method, as_graph(sp.block_diag(parts).toarray()))


def _error_falls(method: Method) -> None:
    tried = efforts(method.kind, EFFORTS)
    if len(tried) == 1:
        return
    graph = weighted_graph()
    truth = estimate(graph, "exact").cdf()

    def error(order: int, samples: int, seeds: int) -> float:
        arguments: dict[str, Any] = {"order": order or None, "samples": samples or None}
        runs = [method.estimate(graph, seed=seed, **arguments).cdf() for seed in range(seeds)]
        return float(np.abs(runs - truth).mean())

    rough, fine = (error(*effort, SEEDS) for effort in tried)
    if fine > rough / 2:  # A small improvement needs more runs to be significant.
        rough, fine = (error(*effort, 10 * SEEDS) for effort in tried)
    went = f"the error went from {rough:.2%} to {fine:.2%}, as (order, samples) went from"
    require(fine <= MAX_ERROR_RATIO * rough + 1e-9, f"{went} {tried[0]} to {tried[1]}")


def _intervals_cover(method: Method) -> None:
    graph = weighted_graph()
    for normalized in (False, True):
        values = _eigenvalues(graph, normalized)
        below = np.arange(10, NODES, 20)
        at, truth = (values[below - 1] + values[below]) / 2, below / NODES
        covered = []
        for seed in range(SEEDS):
            spectrum = method.estimate(graph, seed=seed, normalized=normalized)
            if not spectrum.has_interval:
                return
            low, high = spectrum.interval(at)
            covered.append((low - 1e-9 <= truth) & (truth <= high + 1e-9))
        require(np.mean(covered) >= MIN_COVERAGE, f"only {np.mean(covered):.0%} cover it")


def _known_are_right(method: Method) -> None:
    graph = _disconnected_graph()
    for normalized in (False, True):
        spectrum = method.estimate(graph, seed=0, normalized=normalized)
        values = _eigenvalues(graph, normalized)
        for value in np.unique(spectrum.known):
            low, high = value - 1e-9, value + 1e-9
            claimed, true = (((low < x) & (x < high)).sum() for x in (spectrum.known, values))
            claim = f"{value:.6g} is listed {claimed} times"
            is_right = claimed == true if value == 0 else claimed <= true
            require(is_right, f"{claim}, and occurs {true} times")
            with ignoring(InputWarning):
                require(spectrum.count(low, high) >= claimed, f"{claim}, but the CDF lacks it")


def _reduction_is_harmless(method: Method) -> str | None:
    graph = _twin_graph()
    for normalized in (False, True):
        # The CDF is read between eigenvalues, so that rounding cannot move a jump across a point.
        values = _eigenvalues(graph, normalized)
        below = np.flatnonzero(np.diff(values) > 1e-6)[::5] + 1
        at, truth = (values[below - 1] + values[below]) / 2, below / NODES
        errors = []
        for reduce in (True, False):
            run = partial(method.estimate, graph, normalized=normalized, reduce=reduce)
            try:
                runs = [
                    run(seed=seed).cdf(at) for seed in range(SEEDS if method.kind.random else 1)
                ]
            except NotReducibleError as error:
                return f"refused: {error}"
            errors.append(np.abs(runs - truth).mean())
        reduced, plain = errors
        require(
            reduced <= REDUCED_ERROR_RATIO * plain + REDUCED_ERROR_SLACK,
            f"the error is {reduced:.2%} with reduce=True, and {plain:.2%} without: work from "
            "self.laplacian.matrix() alone, or set reducible = False",
        )
    return None


def _other_matrices(method: Method) -> str | None:
    if method.kind.needs == "graph":
        return 'refused: it needs a graph, unless its class sets needs = "entries" or "products"'
    adjacency = weighted_graph().adjacency()
    matrices = [Symmetric(adjacency)]
    if method.kind.needs == "products":
        matrices.append(Symmetric(aslinearoperator(adjacency)))
    for matrix in matrices:
        # The trace is 0, so about half of the eigenvalues are negative.
        spectrum = method.estimate(matrix, seed=0)
        negative, advice = spectrum.cdf(-1e-3), "" if spectrum.signed else ": pass signed=True"
        require(
            0.3 < negative < 0.7,
            f"{negative:.0%} of an adjacency matrix's eigenvalues are negative, not half{advice}",
        )
    return None
