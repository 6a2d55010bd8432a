"""The usual spectral invariants of a graph, each with an interval."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import entr

from kfbench.api import estimate
from kfbench.estimators.end_finder import FACTORS_SECONDS
from kfbench.estimators.problem import Problem
from kfbench.estimators.resolution import least_positive
from kfbench.inputs.objects import as_graph
from kfbench.matrices.base import StoredMatrix
from kfbench.matrices.general import GeneralSparse
from kfbench.matrices.graph import Graph
from kfbench.matrices.laplacian import Laplacian
from kfbench.spectra.measure import SOLVER_ERROR
from kfbench.spectra.spectrum import Spectrum, parts_of
from kfbench.structure.components import count_components
from kfbench.support.errors import InputWarning, Seed, seed_from
from kfbench.support.silence import ignoring

if TYPE_CHECKING:
    import pandas as pd

# If a trace's interval reaches further than GOAL times its value, the spectrum's ends are located,
# and then it is estimated with a budget of SECONDS. If an interval still reaches further than
# USELESS times its value, none is given.
GOAL, SECONDS, USELESS = 0.01, 8.0, 0.1
# The natural connectivity is a logarithm, so it has a finer goal.
CONNECTIVITY_GOAL = 0.001
LOCATING_SECONDS = 4.0  # The time for the ends, where they cannot be had from factors.

Entry = np.ndarray  # A value, and the two ends of its interval.
Function = Callable[[np.ndarray], np.ndarray]


def invariants(graph: Any, seed: Seed = 0) -> pd.DataFrame:
    """Return a table of a graph's usual spectral invariants.

    Weights are conductances, so the Kirchhoff index is NetworkX's
    ``effective_graph_resistance(graph, weight="weight", invert_weight=False)``. As there, a
    disconnected graph has an algebraic connectivity of 0, an infinite Kirchhoff index, and no
    spanning tree.

    ====================== ===========================================================
    components             The number of connected components
    algebraic_connectivity The second eigenvalue λ₂ of the Laplacian L
    largest_eigenvalue     The largest eigenvalue of L
    kirchhoff_index        The sum of the effective resistances of all pairs: n·tr L⁺
    log_spanning_trees     The natural logarithm of the number of spanning trees
    von_neumann_entropy    -tr ρ·log ρ, for ρ = L/tr L
    spectral_radius        The largest eigenvalue of the adjacency matrix A
    natural_connectivity   log(tr exp(A)/n): the logarithm of the Estrada index over n
    energy                 The sum of the absolute values of the eigenvalues of A
    ====================== ===========================================================

    Parameters
    ----------
    graph : Graph, SciPy or NumPy adjacency matrix, or NetworkX graph
    seed : int or numpy.random.Generator
        The same seed gives the same table.

    Returns
    -------
    pandas.DataFrame
        It is indexed by name, and has the columns `value`, `low` and `high`. The ends are those of
        a 95 % interval, which allows for rounding. Those of an extreme eigenvalue are all but sure.

    Warns
    -----
    InputWarning
        If an invariant cannot be had within the budget. Its `value` is then NaN.

    Examples
    --------
    >>> import networkx as nx, kfbench
    >>> table = kfbench.invariants(nx.cycle_graph(4))
    >>> table.loc[["algebraic_connectivity", "kirchhoff_index"], "value"].round(9).tolist()
    [2.0, 5.0]
    """
    import pandas as pd

    graph, seed = as_graph(graph), seed_from(seed)
    with ignoring(InputWarning):  # The intervals tell.
        entries = _of_laplacian(graph, seed) | _of_adjacency(graph, seed)
    table = pd.DataFrame.from_dict(entries, "index", columns=["value", "low", "high"])
    if missing := [*table.index[table["value"].isna()]]:
        message = (
            f"{', '.join(missing)} cannot be had within the budget, or within double precision"
        )
        warnings.warn(f"{message}: see low and high", InputWarning, stacklevel=2)
    return table.rename_axis("name")


class _Estimates:
    """A matrix's spectrum: by the default budget, and by larger ones if a trace needs that."""

    def __init__(self, matrix: StoredMatrix, seed: int) -> None:
        self.matrix, self.seed, self.problem = matrix, seed, Problem(matrix)
        self.default = estimate(self.problem, seed=seed)
        self.is_exact = parts_of(self.default)[1].is_exact

    def trace(
        self, function: Function, finish: Function = np.array, unit: float = 0.0, goal: float = GOAL
    ) -> Entry:
        """Return an increasing function `finish` of a trace.

        The interval is judged against the value's size, or against `unit` if that is more. The
        ends are located if it misses the `goal`.
        """
        entries = [finish(self._trace(self.default, function))]
        has_ends = self.default.info.get("options", {}).get("ends")
        if not (self.is_exact or has_ends) and _reach(entries[-1], unit) > goal:
            entries.append(finish(self._trace(self._located, function)))
        if not self.is_exact and min(_reach(entry, unit) for entry in entries) > GOAL:
            entries.append(finish(self._trace(self._longer, function)))
        return min(entries, key=lambda entry: (_reach(entry, unit), -entry[1]))

    def extreme(self, sign: int, least: float, most: float) -> Entry:
        """Return the least eigenvalue of sign·matrix but for a Laplacian's zero, within bounds."""
        if not self.is_exact:
            return self.problem.end_finder.extreme(sign).clip(least, most)
        n = self.matrix.n
        level = (1.5 if self.matrix.is_laplacian else 0.5) / n if sign > 0 else 1
        rounding = SOLVER_ERROR * self._norm(self.default) * np.array([0, -1, 1])
        return (sign * self.default.quantile(level) + rounding).clip(least, most)

    @cached_property
    def _with_ends(self) -> Problem:
        ends, _ = self.problem.end_finder.within(FACTORS_SECONDS, LOCATING_SECONDS)
        return self.problem.with_ends(ends)

    @cached_property
    def _located(self) -> Spectrum:
        return estimate(self._with_ends, seed=self.seed)

    @cached_property
    def _longer(self) -> Spectrum:
        return estimate(self._with_ends, seed=self.seed, seconds=SECONDS)

    def _trace(self, spectrum: Spectrum, function: Function) -> Entry:
        """Return a trace, with its interval widened by what rounding in the eigenvalues can do."""
        error = SOLVER_ERROR * self._norm(spectrum)

        def rounding(x: np.ndarray) -> np.ndarray:
            moved = function(x + error * (x != 0))
            return np.abs(moved - function(x)) + SOLVER_ERROR * np.abs(moved)

        with np.errstate(over="ignore", invalid="ignore"):
            entry = np.array([spectrum.trace(function), *spectrum.trace_interval(function)])
            nodes, counts = parts_of(spectrum)[0].quadrature()
            return entry + np.nan_to_num(counts @ rounding(nodes)) * np.array([0, -1, 1])

    @staticmethod
    def _norm(spectrum: Spectrum) -> float:
        return parts_of(spectrum)[0].norm


def _of_laplacian(graph: Graph, seed: int) -> dict[str, Entry]:
    laplacian, n, degrees = Laplacian(graph), graph.n_nodes, graph.degrees
    spectra, count = _Estimates(laplacian, seed), count_components(laplacian)
    second, kirchhoff, trees = _certain(0), _certain(np.inf), _certain(-np.inf)
    if count == 1:  # The traces come first, since the ends that they locate serve the extremes too.
        kirchhoff = spectra.trace(lambda x: n / np.where(x > 0, x, np.inf)).clip(0)
        trees = spectra.trace(lambda x: np.log(np.where(x > 0, x, 1 / n)), unit=1)
        if n > 1:  # The upper bound is Fiedler's.
            most = degrees.min() * n / (n - 1) * (1 + SOLVER_ERROR)
            second = spectra.extreme(1, least_positive(laplacian, most), most)
    largest = _negated(spectra.extreme(-1, -2 * degrees.max(), -degrees.max()))
    entropy = spectra.trace(lambda x: entr(x / (degrees.sum() or 1)), unit=1)
    return {
        "components": _certain(count),
        "algebraic_connectivity": _if_useful(second),
        "largest_eigenvalue": _if_useful(largest),
        "kirchhoff_index": _if_useful(kirchhoff),
        "log_spanning_trees": _if_useful(trees, unit=1),
        "von_neumann_entropy": _if_useful(entropy, unit=1),
    }


def _of_adjacency(graph: Graph, seed: int) -> dict[str, Entry]:
    """The spectrum is that of -A, since the ends and the traces take most care of the lower end."""
    n, degrees = graph.n_nodes, graph.degrees
    spectra = _Estimates(GeneralSparse.of(graph.adjacency(), np.zeros(n), np.ones(n), False), seed)
    least, most = degrees.mean() * (1 - SOLVER_ERROR), degrees.max() * (1 + SOLVER_ERROR)
    radius = _negated(spectra.extreme(1, -most, -least))
    return {
        "spectral_radius": _if_useful(radius),
        "natural_connectivity": _if_useful(_natural_connectivity(spectra, radius)),
        "energy": _if_useful(spectra.trace(np.abs)),
    }


def _natural_connectivity(spectra: _Estimates, radius: Entry) -> Entry:
    """Return log(tr exp(A)/n), as log(1 + tr(exp(A) - I - A)/n), to keep a small value's digits.

    The function is scaled by exp(-ρ), so that it cannot overflow.
    """
    shift, n = radius[2], spectra.matrix.n

    def function(negated: np.ndarray) -> np.ndarray:
        x = np.minimum(-negated, shift)
        series = x**2 / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6)))) * np.exp(-shift)
        small = (np.expm1(x.clip(max=1)) - x) * np.exp(-shift)
        large = np.exp(x - shift) - (1 + x) * np.exp(-shift)
        return np.select([np.abs(x) < 0.01, x < 1], [series, small], large)

    def finish(traces: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            entry = np.logaddexp(0, shift + np.log(traces.clip(0) / n))
        # The largest eigenvalue is one term of the sum, and no term is larger.
        least = radius[1] - np.log(n)
        entry[2] = entry[2] if entry[2] >= least else np.inf  # Lanczos has not resolved the top.
        entry = entry.clip(least, radius[2])
        return entry * (1 + 100 * SOLVER_ERROR * np.array([0, -1, 1]))

    return spectra.trace(function, finish, goal=CONNECTIVITY_GOAL)


def _if_useful(entry: Entry, unit: float = 0.0) -> Entry:
    """Return an entry, with NaN for its value if its interval is too wide."""
    is_certain = entry[1] == entry[2]
    return entry if is_certain or _reach(entry, unit) <= USELESS else np.append(np.nan, entry[1:])


def _negated(entry: Entry) -> Entry:
    return 0 - entry[[0, 2, 1]]


def _reach(entry: Entry, unit: float) -> float:
    """Return how far an interval reaches from its value, relative to that or to `unit`."""
    with np.errstate(all="ignore"):
        reach = np.abs(entry[1:] - entry[0]).max()
        return float(np.nan_to_num(reach and reach / max(abs(entry[0]), unit), nan=np.inf))


def _certain(value: float) -> Entry:
    return np.full(3, float(value))
