"""From a matrix, a table, or a NetworkX or igraph graph to a Graph."""

from __future__ import annotations

import os
import sys
import warnings
from typing import Any

import numpy as np
import scipy.sparse as sp

from kfbench.inputs import frames
from kfbench.inputs.arrays import float_entries
from kfbench.inputs.attributes import best_names
from kfbench.inputs.choices import MERGES
from kfbench.inputs.edges import RawEdges, build_graph, each_edge_once
from kfbench.inputs.nodes import bipartite_edges, split_bipartite, with_gaps_noted, with_nodes
from kfbench.inputs.options import check_switch
from kfbench.inputs.symmetric import Symmetric, operator_of
from kfbench.matrices.base import Operator
from kfbench.matrices.graph import Graph
from kfbench.matrices.laplacian import Laplacian
from kfbench.support.errors import InputError, InputWarning

# Below this many entries, cleaning a matrix in NumPy is faster than loading the compiled check.
MANY_ENTRIES = 100_000


def as_graph(
    graph: Any,
    *,
    merge: str = "max",
    abs_weights: bool = False,
    weight: str | None = "weight",
    edges: bool | None = None,
    bipartite: bool = False,
    n_nodes: int | None = None,
) -> Graph:
    """Turn a matrix, a table of edges or another library's graph into a Graph, without changing it.

    Direction, self-loops and zero weights are dropped. One warning says what was dropped or
    merged.

    Parameters
    ----------
    graph : Graph, SciPy sparse matrix, NumPy array, DataFrame, or NetworkX or igraph graph
        A DataFrame may come from pandas, Polars or Arrow. As a matrix, its rows and columns are
        matched by their labels.
    merge : {"max", "sum", "mean", "symmetrize"}
        How several edges of one pair of nodes become one weight. The last is (A + Aᵀ)/2.
    abs_weights : bool
        Take the absolute value of negative weights, which are otherwise refused.
    weight : str or None
        The edge attribute or column that holds the weight. None ignores all weights.
    edges : bool, optional
        Whether it lists edges: as m × 2 or 2 × m, with the weights as a third. By default only
        a DataFrame does, if its columns hold names or are called source and target, or the like.
    bipartite : bool
        Sources and targets, or rows and columns, are two kinds of node, even where names agree.
    n_nodes : int, optional
        How many nodes there are, counting those in no edge.

    Returns
    -------
    Graph

    Examples
    --------
    >>> import numpy as np, kfbench
    >>> kfbench.as_graph(np.array([[0, 2], [2, 0]]))
    <Graph: 2 nodes, 1 edges, weighted>
    >>> kfbench.as_graph(np.array([[0, 1], [1, 2], [2, 3], [3, 0]]), edges=True)
    <Graph: 4 nodes, 4 edges, unweighted>
    """
    check_switch("edges", edges)
    check_switch("bipartite", bipartite)
    if isinstance(graph, Symmetric):
        if graph.graph is None:
            raise InputError("this needs a graph, and the Symmetric matrix is no Laplacian")
        graph = graph.graph
    is_as_given = not (edges or bipartite) and n_nodes is None
    if isinstance(graph, Graph):
        if not is_as_given:
            raise InputError("edges, bipartite and n_nodes do not apply to a Graph")
        return graph
    is_plain = is_as_given and weight is not None and merge in MERGES
    if is_plain and sp.issparse(graph) and graph.nnz >= MANY_ENTRIES:
        from kfbench.inputs.clean import graph_if_valid

        if clean := graph_if_valid(graph):
            return clean
    raw = with_nodes(_raw_edges(graph, weight, edges, bipartite, n_nodes is None), n_nodes)
    built = build_graph(raw, merge, abs_weights)
    if built.notes:
        warnings.warn("; ".join(built.notes), InputWarning, stacklevel=2)
    return built


def _raw_edges(
    graph: Any, weight: str | None, edges: bool | None, bipartite: bool, notes_gaps: bool
) -> RawEdges:
    for library, list_edges in (("networkx", networkx_edges), ("igraph", _igraph_edges)):
        if isinstance(graph, getattr(sys.modules.get(library), "Graph", ())):
            if bipartite:
                raise InputError(f"bipartite does not apply to a graph from {library}")
            return list_edges(graph, weight)
    is_table = isinstance(graph := frames.as_table(graph), frames.Table)
    if is_table and (edges or (edges is None and frames.is_edge_table(graph))):
        raw = frames.table_edges(graph, weight)
    elif edges and not isinstance(graph, str | os.PathLike):
        raw = frames.array_edges(graph, weighted=weight is not None)
    else:
        return matrix_edges(graph, weight is not None, bipartite)
    if bipartite:
        return split_bipartite(raw)
    # An array of two long rows is an `edge_index`, whose ids count from 0.
    is_index = (
        not is_table and np.shape(getattr(graph, "T", ()))[1:] == (2,) and len(raw.source) > 3
    )
    return with_gaps_noted(raw, counts_from_zero=is_index) if notes_gaps else raw


def as_laplacian(graph: Any, normalized: bool) -> Laplacian:
    """Return the plain or the normalised Laplacian of anything that `as_graph` takes."""
    check_switch("normalized", normalized)
    return Laplacian(as_graph(graph), bool(normalized))


def as_matrix(subject: Any, normalized: bool = False) -> Any:
    """Return the matrix whose spectrum is wanted: a Symmetric one itself, or else a Laplacian.

    The result is an Operator, and a StoredMatrix unless the user gave a LinearOperator.
    """
    check_switch("normalized", normalized)
    if not isinstance(subject, Symmetric | Operator):
        return as_laplacian(subject, normalized)
    if normalized:
        raise InputError("normalized is for graphs: a Symmetric matrix is taken as it is")
    if isinstance(subject, Operator):  # A plug-in may hand its own matrix on to another method.
        return subject
    return operator_of(subject) if subject.graph is None else Laplacian(subject.graph)


def matrix_edges(matrix: Any, weighted: bool, bipartite: bool) -> RawEdges:
    """List a matrix's entries. A symmetric matrix lists each edge once."""
    names = sides = None
    if isinstance(matrix, frames.Table) and bipartite:
        matrix, *sides = frames.labelled_cells(matrix)
    elif isinstance(matrix, frames.Table):
        matrix, names = frames.aligned(matrix)
    entries = float_entries(matrix, square=not bipartite)
    values = entries.data if weighted else (entries.data != 0).astype(np.float64)
    raw = RawEdges(entries.shape[0], entries.row, entries.col, values, names)
    if bipartite:
        return bipartite_edges(raw, *(sides or map(range, entries.shape)))
    return each_edge_once(raw)


def _igraph_edges(graph: Any, weight: str | None) -> RawEdges:
    """List an igraph graph's edges. An edge whose weight is None, as igraph leaves it, weighs 1."""
    values = graph.es[weight] if weight in graph.es.attributes() else []
    if not values and weight not in (None, "weight") and graph.ecount():
        raise InputError(f"no edge has the attribute {weight!r}")
    weights = np.array([1 if w is None else frames.as_number(w) for w in values], dtype=float)
    n, labels = graph.vcount(), graph.vs["name"] if "name" in graph.vs.attributes() else []
    source, target = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2).T
    names, undirected = best_names(range(n), labels), not graph.is_directed()
    return RawEdges(n, source, target, weights if values else None, names, undirected=undirected)


def networkx_edges(graph: Any, weight: str | None) -> RawEdges:
    """List a NetworkX graph's edges. As in NetworkX, an edge without the attribute weighs 1."""
    number = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    if weight not in (None, "weight") and edges and not any(weight in e[2] for e in edges):
        raise InputError(f"no edge has the attribute {weight!r}")
    ends = np.array([(number[u], number[v]) for u, v, _ in edges], dtype=np.int64).reshape(-1, 2)
    values = (frames.as_number(attributes.get(weight, 1)) for *_, attributes in edges)
    weights = None if weight is None else np.fromiter(values, float)
    (source, target), undirected = ends.T, not graph.is_directed()
    return RawEdges(len(number), source, target, weights, list(number), undirected=undirected)
